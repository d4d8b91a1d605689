import numpy as np
import pytest

from probelab.analysis import Advice, Status
from probelab.analysis.paper import paper_peaks
from probelab.settings import AnalysisSettings
from tests.analysis.plane_waves import inverted, observe, scattered, tally, train
from tests.support import PAPER_BASELINES

both_estimators = pytest.mark.parametrize("estimator", ["branches", "paper"])
SHUFFLED = PAPER_BASELINES[np.random.default_rng(3).permutation(25)]
LATTICE = 1e-3 * np.array([(y, z) for y in range(4) for z in range(1, 5)])


@both_estimators
@pytest.mark.parametrize(("configurations", "segments"), [(1, 2), (3, 2), (25, 2), (25, 100)])
def test_noise_alone_is_not_resolved(estimator, configurations, segments):
    result = inverted(observe([], 200, SHUFFLED[:configurations], segments), estimator=estimator)
    assert np.mean(result.points.status == Status.NO_SIGNAL) > 0.98
    assert not np.any(result.points.status == Status.RESOLVED)
    assert not result.verdict.converged


@both_estimators
@pytest.mark.parametrize("configurations", [1, 2, 3])
def test_strong_waves_stay_ambiguous_with_so_few_configurations(estimator, configurations):
    statistics = observe(train(range(40), 80, power=100), 40, SHUFFLED[:configurations])
    result = inverted(statistics, estimator=estimator)
    assert np.all(result.points.status == Status.AMBIGUOUS)
    assert all(band.advice == (Advice.OTHER_BASELINES,) for band in result.verdict.bands)


@pytest.mark.parametrize("configurations", [5, 8, 12])
@pytest.mark.parametrize("power", [0.3, 10])
def test_more_waves_than_the_baselines_can_part_raise_few_ghosts(configurations, power):
    waves = [wave for seed in range(3) for wave in scattered(range(100), power, seed=seed)]
    result = inverted(observe(waves, 100, SHUFFLED[:configurations]))
    assert tally(result.points, waves)[1] <= 2
    assert not result.verdict.converged


@both_estimators
def test_exact_aliases_are_never_resolved_until_the_range_shuts_them_out(estimator):
    waves = train(range(30), 70, (200, 2900), power=10)
    statistics = observe(waves, 30, LATTICE)
    wide = inverted(statistics, estimator=estimator)
    assert np.all(wide.points.status == Status.AMBIGUOUS)
    assert any("within ±3,141 rad/m" in note for note in wide.notes)
    assert tally(inverted(statistics, estimator=estimator, k_max_rad_m=3000).points, waves) == (
        30,
        0,
    )


@both_estimators
@pytest.mark.parametrize("k_max_rad_m", [2000, 28_600])
def test_waves_beyond_the_range_are_not_resolved_and_call_for_a_wider_search(
    estimator, k_max_rad_m
):
    statistics = observe(train(range(30), 70, (32_000, 50_000), power=3), 30)
    result = inverted(statistics, estimator=estimator, k_max_rad_m=k_max_rad_m)
    assert np.all(result.points.status == Status.AMBIGUOUS)
    assert np.abs(result.points.kz_rad_m).max() <= k_max_rad_m * (1 + 1e-9)
    assert all(band.advice[0] == Advice.WIDER_SEARCH for band in result.verdict.bands)
    assert any("Raise k_max_rad_m" in note for note in result.notes)


def test_two_segments_are_enough_for_a_strong_wave():
    waves = scattered(range(40), power=20)
    result = inverted(observe(waves, 40, segments=2))
    assert tally(result.points, waves) == (40, 0)
    assert any("as few as 2 segments" in note for note in result.notes)


@pytest.mark.parametrize("top", [1, 3])
def test_paper_rows_are_exactly_its_peaks_and_only_true_ones_are_resolved(top):
    waves = train(range(12), 90, power=0.5)
    statistics = observe(waves, 16)
    settings = {"estimator": "paper", "top": top, "grid_points": 1001}
    points = inverted(statistics, **settings).points
    peaks = paper_peaks(statistics, AnalysisSettings(**settings))
    np.testing.assert_array_equal(
        np.column_stack([points.ky_rad_m, points.kz_rad_m]), peaks.k_rad_m
    )
    np.testing.assert_array_equal(points.rank, peaks.rank)
    assert tally(points, waves) == (12, 0)


def test_coherence_that_is_no_wave_is_ambiguous():
    rng = np.random.default_rng(0)
    places = PAPER_BASELINES + rng.normal(0, 2e-3, (25, 2))
    statistics = observe(scattered(range(20), power=10), 20, true_baselines=places)
    assert np.all(inverted(statistics).points.status == Status.AMBIGUOUS)


@pytest.mark.parametrize(("angle_deg", "known"), [(0, "ky"), (90, "kz"), (40, None)])
@both_estimators
def test_collinear_baselines_give_only_the_component_along_them(estimator, angle_deg, known):
    line = np.array([np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))])
    baselines = np.outer([1.13, 1.71, 2.32, 2.87, 3.61, 4.17, 5.0], 1e-3 * line)
    waves = train(range(20), 235, power=10)
    result = inverted(observe(waves, 20, baselines), estimator=estimator, top=1)
    points, along = result.points, np.array(waves)[:, 1:3] @ line
    assert np.all(points.status == Status.RESOLVED)
    np.testing.assert_allclose(points.k_along_rad_m, along, atol=30)
    for name in ("ky", "kz"):
        expected = points.k_along_rad_m if name == known else np.nan
        np.testing.assert_allclose(getattr(points, f"{name}_rad_m"), expected)
    assert any(f"one line, at {angle_deg}°" in note for note in result.notes)
