from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from probelab.analysis import Status, invert
from probelab.analysis.quality import rivals_in_bin
from probelab.analysis.spectra import Capture, Segmenting, Statistics, measure, wrap
from probelab.common import AbortedError, AnalysisError
from probelab.physics import true_modes
from probelab.settings import AnalysisSettings, Simulation
from probelab.synthetic import band_errors, match_scores, simulate_statistics
from tests.analysis.plane_waves import inverted, observe, scattered, train
from tests.support import PAPER_BASELINES

BDOT_MHZ = np.arange(60, 85, 4)
BDOT_RAD_M = [48.5, 52.0, 56.0, 59.7, 64.5, 68.1, 71.3]


def simulated(duration_s, **changes):
    world = Simulation(seed=31).changed(**changes)
    segmenting = Segmenting(100e6, 2000, 10e6)
    return simulate_statistics(world, PAPER_BASELINES, duration_s, segmenting), true_modes(world)


@pytest.fixture(scope="module")
def bdot(shared_data):
    field = np.load(shared_data / "bdot-scan" / "scan.npz")["By"]

    def pairs_apart(cm):
        captures = [Capture([field[[row, row + cm]]]) for row in range(len(field) - cm)]
        return measure(lambda: captures, Segmenting(5e9, 2500, 100e6), np.array([0, cm / 100]), cm)

    return Statistics.join([pairs_apart(cm) for cm in (11, 13, 17, 19, 23)])


def test_the_papers_signal_gives_nearly_every_branch_in_20_ms():
    statistics, modes = simulated(0.02)
    result = inverted(statistics)
    scores = match_scores(result.points, modes)
    assert scores.recall >= 88
    assert scores.precision >= 95
    assert np.all(band_errors(result.points, modes) < 10)
    assert result.verdict.converged
    assert result.notes == ()


def test_a_short_dwell_is_precise_in_what_it_resolves_and_is_not_called_converged():
    statistics, modes = simulated(0.002)
    result = inverted(statistics)
    assert match_scores(result.points, modes).precision >= 97
    assert not result.verdict.converged


def test_a_thruster_with_oblique_backward_waves_is_withstood():
    thruster = {"power_drift": 0.5, "gain_ratio": 3, "breathing_power": 10, "breathing_depth": 0.5}
    statistics, modes = simulated(
        0.005,
        snr=40,
        plasma={"drift_velocity_m_s": -6e5},
        waves={"direction_deg": 290},
        thruster=thruster | {"pickup_hz": [3.31e6]},
    )
    points = inverted(statistics).points
    scores = match_scores(points, modes)
    assert scores.recall >= 85
    assert scores.precision >= 95
    assert 3.3e6 in points.frequency_hz[points.pickup]


@pytest.mark.parametrize("estimator", ["branches", "paper"])
def test_measured_wavenumbers_are_within_two_percent(bdot, estimator):
    points = inverted(bdot, estimator=estimator, k_max_rad_m=300).points
    rows = np.isin(points.frequency_hz, 1e6 * BDOT_MHZ) & (points.rank == 1)
    np.testing.assert_allclose(points.k_along_rad_m[rows], BDOT_RAD_M, rtol=0.02)
    assert np.all(points.status[rows] == Status.RESOLVED)


@pytest.mark.parametrize("estimator", ["branches", "paper"])
def test_the_default_range_on_long_baselines_resolves_nothing_and_says_why(bdot, estimator):
    result = inverted(bdot, estimator=estimator)
    assert not np.any(result.points.status == Status.RESOLVED)
    assert any("±314 rad/m, set k_max_rad_m" in note for note in result.notes)
    assert any("too coarse" in note for note in result.notes) == (estimator == "paper")


def test_the_measured_phases_are_those_that_the_fit_follows(bdot):
    result = inverted(bdot, k_max_rad_m=300)
    bins = np.flatnonzero(np.isin(bdot.frequency_hz, 1e6 * BDOT_MHZ))
    shown = [rivals_in_bin(result, index) for index in bins]
    sigmas = [wrap(each.measured_phase - each.joint_phase) / each.phase_sigma for each in shown]
    assert abs(np.mean(sigmas)) < 0.7


@pytest.mark.parametrize("fixed", [0, 2, 21, 23])
@pytest.mark.parametrize(("name", "band_hz"), [("oysand", (8, 30)), ("wghs", (16, 32))])
def test_geophones_give_their_main_curve_and_nothing_else(shared_data, name, band_hz, fixed):
    folder = shared_data / "arrays" / name
    with np.load(folder / "recording.npz") as file:
        shots, places, rate_hz = file["samples"], file["positions_m"], file["sample_rate_hz"]

    def pair(other):
        captures = [Capture([shot[[fixed, other]]]) for shot in shots]
        segmenting = Segmenting(float(rate_hz), 1000, 60)
        return measure(lambda: captures, segmenting, places[other] - places[fixed], other + 1)

    statistics = Statistics.join([pair(n) for n in range(24) if abs(n - fixed) >= 5])
    points = inverted(statistics, k_max_rad_m=1.55).points
    f_true, mode, k_true = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1).T[:3]
    resolved = points.status == Status.RESOLVED
    assert np.all(points.ky_rad_m[resolved & (points.frequency_hz > band_hz[1])] > 0)
    rows = resolved & (np.abs(points.frequency_hz - np.mean(band_hz)) <= np.ptp(band_hz) / 2)
    tolerance = np.maximum(2.5 / np.abs(statistics.baselines_m).max(), 0.05 * np.abs(k_true))
    match = np.abs(points.ky_rad_m[rows, None] - k_true) <= tolerance
    match &= np.abs(points.frequency_hz[rows, None] - f_true) <= 1
    assert match.any(axis=1).mean() >= 0.95
    assert len(set(points.bin[rows][match[:, mode == 0].any(axis=1)])) >= np.ptp(band_hz)


def test_a_range_too_wide_for_the_baselines_is_narrowed_with_a_note():
    result = inverted(observe([(0, 30, 70, 5)], 1, 40 * PAPER_BASELINES))
    assert result.points.kz_rad_m[0] == pytest.approx(70, abs=1)
    assert any("within ±3,000 rad/m only" in note for note in result.notes)


@given(
    seed=st.integers(0, 999),
    bins=st.integers(1, 12),
    configurations=st.integers(1, 9),
    segments=st.sampled_from([2, 30]),
    k_max_rad_m=st.sampled_from([1e-3, 900, 28_600]),
    estimator=st.sampled_from(["branches", "paper"]),
    self_calibrate=st.booleans(),
)
@pytest.mark.filterwarnings("error")
def test_any_scan_gives_each_bin_ranked_rows_within_the_range(
    seed, bins, configurations, segments, k_max_rad_m, estimator, self_calibrate
):
    rng = np.random.default_rng(seed)
    baselines = rng.integers(1, 6, (configurations, 2)) * rng.choice([1e-3, -7e-4], 2)
    statistics = observe(scattered(range(0, bins, 2), 5, seed=seed), bins, baselines, segments)
    settings = {"estimator": estimator, "self_calibrate": self_calibrate, "grid_points": 201}
    result = inverted(statistics, k_max_rad_m=k_max_rad_m, **settings)
    points = result.points
    assert points.bin[points.rank == 1].tolist() == list(range(bins))
    assert np.all(np.diff(points.bin) == (points.rank[1:] == 1))
    k = [points.ky_rad_m, points.kz_rad_m] if result.line is None else points.k_along_rad_m
    assert np.all(np.abs(k) <= k_max_rad_m * (1 + 1e-9))
    assert sum(b.resolved + b.ambiguous + b.no_signal for b in result.verdict.bands) == bins


@pytest.mark.filterwarnings("error")
def test_silent_channels_give_no_signal():
    statistics = observe([], 6)
    silent = replace(statistics, cross=0 * statistics.cross, power=0 * statistics.power)
    assert inverted(silent).points.status.tolist() == [Status.NO_SIGNAL] * 6


def test_equal_inputs_give_equal_numbers_and_are_left_unchanged():
    statistics = observe(train(range(40), power=0.2), 40)
    before = statistics.cross.copy()
    first, second = (invert(statistics, AnalysisSettings(self_calibrate=True)) for _ in range(2))
    np.testing.assert_equal(vars(first.points), vars(second.points))
    np.testing.assert_equal(statistics.cross, before)
    assert first.heat_map.log_likelihood.shape[0] == 40


def test_top_limits_the_rows_of_a_bin():
    statistics = observe(train(range(12), 10) + train(range(12), 100), 12)
    assert [inverted(statistics, top=top).points.rank.max() for top in (None, 1)] == [2, 1]


def test_excluding_every_configuration_is_refused():
    with pytest.raises(AnalysisError, match="1 and 2 leaves nothing"):
        inverted(observe([], 4, PAPER_BASELINES[:2]), exclude=(1, 2))


def test_progress_can_end_an_inversion():
    def abort(doing, share):
        if share > 0:
            raise AbortedError

    with pytest.raises(AbortedError):
        invert(observe([], 4), AnalysisSettings(), on_progress=abort)
