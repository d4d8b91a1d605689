import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.signal import find_peaks

from probelab.analysis.paper import heat_map, local_peaks, paper_peaks
from probelab.analysis.paper.exact_search import GridSearch
from probelab.common import Position, baselines_of
from probelab.settings import AnalysisSettings
from tests.analysis.likelihoods import noise, waves

PAPER = AnalysisSettings()
STEP = 11.44


def test_waves_of_every_direction_are_found_on_the_grid():
    k = np.random.default_rng(0).integers(-2400, 2400, (60, 2)) * STEP
    peaks = paper_peaks(waves(k), PAPER)
    assert peaks.k_rad_m == pytest.approx(k)
    assert peaks.bin.tolist() == list(range(60))
    assert (peaks.rank == 1).all()
    assert not peaks.on_edge.any()


def test_a_wave_just_beyond_the_range_is_flagged_on_the_edge():
    peaks = paper_peaks(waves([[0, 28_700], [-28_700, 0], [0, 28_500]]), PAPER)
    assert peaks.on_edge.tolist() == [True, True, False]


def test_collinear_baselines_give_the_part_along_their_line():
    baselines_m = baselines_of(Position(spacing, 30) for spacing in (3, 3.37, 4.11, 4.6, 5))
    line, k = Position(1000, 30).baseline_m, np.array([-9000, 2000])
    peaks = paper_peaks(waves([k], baselines_m=baselines_m), PAPER.changed(top=2))
    assert peaks.k_rad_m[0] == pytest.approx(k @ line * line, abs=STEP)
    assert not peaks.on_edge[0]


def test_further_ranks_are_lower_peaks_well_apart():
    statistics = noise(9)
    peaks = paper_peaks(statistics, PAPER.changed(top=5))
    assert peaks.rank.tolist() == [1, 2, 3, 4, 5] * 9
    assert peaks.bin.tolist() == sorted(list(range(9)) * 5)
    assert np.array_equal(peaks.k_rad_m[::5], paper_peaks(statistics, PAPER).k_rad_m)
    assert (np.diff(peaks.log_likelihood.reshape(9, 5)) < 0).all()
    assert np.diff(np.sort(peaks.k_rad_m[:, 1].reshape(9, 5))).min() >= 500


def test_a_profile_with_one_peak_gives_one_row():
    narrow = AnalysisSettings(k_max_rad_m=200, grid_points=41, top=3)
    assert paper_peaks(waves([[0, 50]]), narrow).rank.tolist() == [1]


@given(st.integers(0, 1000), st.floats(1, 30))
def test_local_peaks_are_those_of_scipy(seed, separation):
    profile = np.random.default_rng(seed).normal(size=300).cumsum()
    expected = find_peaks(np.pad(profile, 1, constant_values=-np.inf), distance=separation)[0] - 1
    found = local_peaks(profile[None], np.arange(300.0), separation, 300)[0]
    assert found[found >= 0].tolist() == sorted(expected, key=lambda j: -profile[j])


def test_heat_map_keeps_peaks_much_narrower_than_its_columns():
    kz = np.array([-2222, 3, 1017]) * STEP
    picture = heat_map(waves(np.outer(kz, [0, 1]), variance=1e-4), PAPER, columns=50)
    assert np.abs(picture.k_rad_m[picture.log_likelihood.argmax(axis=1)] - kz).max() <= 572
    assert (np.sort(picture.log_likelihood)[:, -2] < -100).all()


def test_heat_map_is_within_one_of_the_exact_profile():
    profile = GridSearch(noise(3), PAPER).profile(slice(None)).log_likelihood
    exact = np.transpose([profile[:, j : j + 11].max(axis=1) for j in range(0, 5000, 10)])
    relative = exact - exact.max(axis=1, keepdims=True)
    assert np.abs(heat_map(noise(3), PAPER).log_likelihood - relative).max() <= 1


@pytest.mark.parametrize(("bins", "points", "columns"), [(2, 11, 10), (2500, 131, 125)])
def test_heat_map_has_fewer_columns_for_a_small_grid_or_many_bins(bins, points, columns):
    picture = heat_map(noise(bins), AnalysisSettings(grid_points=points, k_max_rad_m=500))
    assert picture.log_likelihood.shape == (bins, columns)
    assert picture.k_rad_m[0] == pytest.approx(-picture.k_rad_m[-1])


@pytest.mark.parametrize("columns", [125, 500])
def test_a_heat_map_shortens_the_search_and_changes_no_peak(columns):
    k = np.random.default_rng(1).uniform(-29_000, 29_000, (60, 2))
    for statistics in noise(60), waves(k):
        guided = paper_peaks(statistics, PAPER, heat_map(statistics, PAPER, columns))
        for name, values in vars(paper_peaks(statistics, PAPER)).items():
            assert np.array_equal(getattr(guided, name), values)
