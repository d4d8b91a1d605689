from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, strategies as st

from probelab.analysis import Points, Status
from probelab.physics import Modes
from probelab.synthetic import band_errors, coverage, match_scores, median_offset_rad_m
from probelab.synthetic.scores import mode_errors

WIDTH_HZ = 1e6


def modes_of(*rows):
    """Each row is (MHz, k_y, k_z)."""
    table = np.array(rows, dtype=float)
    return Modes(table[:, 0] * 1e6, table[:, 1:], *np.ones((3, len(table))))


def points_of(*rows):
    """Each row is (bin, rank, k_y, k_z, status)."""
    index, rank, ky, kz, status = np.array(rows, dtype=float).T
    columns = {"rank": rank, "ky_rad_m": ky, "kz_rad_m": kz, "k_along_rad_m": kz, "status": status}
    columns |= {"frequency_hz": (index + 1) * WIDTH_HZ, "bin": index.astype(int)}
    return Points(**{field.name: columns.get(field.name) for field in fields(Points)})


POINTS = points_of((0, 1, 0, 1000, 2), (1, 1, 0, -4000, 0), (1, 2, 0, 4000, 2), (2, 1, 0, 9000, 1))
MODES = modes_of((0.2, 0, 800), (1.4, 0, 1250), (1.6, 0, 4000), (3.4, 0, 9300), (3.6, 0, 9000))


def test_errors_use_the_best_guess_of_the_nearest_bin_whatever_its_status():
    expected = [25, 20, 200, 300 / 93, np.nan]
    assert mode_errors(POINTS, MODES) == pytest.approx(expected, nan_ok=True)


def test_a_band_has_the_median_of_its_analysed_modes():
    expected = [22.5, (200 + 300 / 93) / 2, np.nan, np.nan, np.nan]
    assert band_errors(POINTS, MODES) == pytest.approx(expected, nan_ok=True)


def test_coverage_and_offset_leave_out_modes_above_the_last_bin():
    assert coverage(POINTS, MODES) == 75
    assert median_offset_rad_m(POINTS, MODES) == pytest.approx(300)


def test_a_neighbours_mode_makes_a_row_right_but_is_not_found_by_it():
    points = points_of((0, 1, 0, 5000, 2), (1, 1, 0, 0, 0), (2, 1, 0, 0, 0), (3, 1, 0, 5000, 2))
    scores = match_scores(points, modes_of((2, 0, 5000)))
    assert (scores.recall, scores.precision) == (0, 50)


def test_collinear_baselines_are_scored_along_their_line():
    points, modes = points_of((0, 1, np.nan, 5000, 2)), modes_of((1, 3000, 5000))
    assert match_scores(points, modes, line=np.array([0, 1])).recall == 100


def test_precision_without_a_resolved_row_is_not_a_number():
    scores = match_scores(points_of((0, 1, 0, 1000, 1)), modes_of((1, 0, 1000)))
    assert scores.recall == 0
    assert np.isnan(scores.precision)


@given(st.integers(0, 10_000))
def test_recall_and_precision_follow_their_definitions(seed):
    rng = np.random.default_rng(seed)

    def vector():
        return rng.uniform(-500, 500), rng.uniform(9000, 14_000)

    modes = [(rng.uniform(0.6, 8.4), *vector()) for _ in range(30)]
    rows = [(b, rank, *vector(), rng.integers(1, 3)) for b in range(8) for rank in (1, 2, 3)]
    resolved = [row for row in rows if row[4] == Status.RESOLVED]

    def match(mode, row, bins_apart):
        near = np.hypot(mode[1] - row[2], mode[2] - row[3]) <= max(500, 0.05 * np.hypot(*mode[1:]))
        return near and abs(round(mode[0]) - 1 - row[0]) <= bins_apart

    scores = match_scores(points_of(*rows), modes_of(*modes))
    found = [any(match(mode, row, 0) for row in resolved) for mode in modes]
    right = [any(match(mode, row, 1) for mode in modes) for row in resolved]
    assert scores.recall == pytest.approx(100 * np.mean(found))
    assert scores.precision == pytest.approx(100 * np.mean(right))
