import numpy as np
import pytest

from probelab.analysis.paper import baseline_planes, diagnose, likelihood_plane, paper_peaks
from probelab.common import AbortedError, AnalysisError
from probelab.settings import AnalysisSettings
from tests.analysis.likelihoods import axis_of, exhaustive, noise, waves
from tests.support import PAPER_BASELINES

SMALL = AnalysisSettings(k_max_rad_m=2500, grid_points=201)


def test_profiles_are_the_projection_of_the_whole_plane():
    statistics, axis = noise(150), axis_of(SMALL)
    found = diagnose(statistics, SMALL)
    assert found.profile_k_rad_m == pytest.approx(axis)
    for index in (0, 70, 149):
        expected = exhaustive(statistics, index, axis, axis).max(axis=0)
        absolute = found.profile[index] + found.max_log_likelihood[index]
        assert absolute == pytest.approx(expected, rel=1e-6)
    assert np.array_equal(diagnose(statistics, SMALL, only=[70]).profile[0], found.profile[70])


def test_peaks_and_rival_gap_agree_with_the_estimator():
    found, peaks = diagnose(noise(5), SMALL), paper_peaks(noise(5), SMALL.changed(top=3))
    heights = peaks.log_likelihood.reshape(5, 3)
    assert found.peak_k_rad_m.ravel() == pytest.approx(peaks.k_rad_m[:, 1])
    assert found.peak_drop == pytest.approx(heights[:, :1] - heights)
    alone = diagnose(noise(5), SMALL.changed(top=1))
    assert alone.rival_gap == pytest.approx(heights[:, 0] - heights[:, 1])


@pytest.mark.parametrize("variance", [0.05, 1.0])
def test_width_of_a_lone_wave_is_four_standard_deviations(variance):
    sigma = np.sqrt(variance * np.linalg.inv(PAPER_BASELINES.T @ PAPER_BASELINES)[1, 1])
    found = diagnose(waves([[0, 300]], variance), AnalysisSettings(k_max_rad_m=2500))
    assert 0 <= found.peak_width_rad_m[0] - 4 * sigma <= 2


def test_a_peak_without_a_rival_has_no_gap_and_is_as_wide_as_the_range():
    found = diagnose(waves([[0, 10]], 3.0), AnalysisSettings(k_max_rad_m=100, grid_points=21))
    assert np.isnan([found.rival_gap[0], *found.peak_k_rad_m[0, 1:]]).all()
    assert found.peak_width_rad_m[0] == pytest.approx(200)


def test_planes_follow_the_formula_in_any_window():
    statistics, ky, kz = noise(3), np.linspace(-900, 50, 150), np.geomspace(1, 28e3, 37)
    expected = exhaustive(statistics, 2, ky, kz)
    assert likelihood_plane(statistics, 2, ky, kz) == pytest.approx(expected, rel=1e-5)
    planes = baseline_planes(statistics, 2, ky, kz)
    assert planes.sum(axis=0) == pytest.approx(expected, rel=1e-5)
    assert planes[7] == pytest.approx(exhaustive(statistics.select([7]), 2, ky, kz), abs=1e-5)


def test_more_than_fits_in_memory_is_refused():
    with pytest.raises(AnalysisError, match="30,000 bins"):
        diagnose(noise(30_000), AnalysisSettings())
    axis = np.zeros(5001)
    with pytest.raises(AnalysisError, match="fewer points or configurations"):
        baseline_planes(noise(1), 0, axis, axis)


def test_the_progress_callback_can_end_the_work():
    def abort(doing, share):
        raise AbortedError(doing)

    with pytest.raises(AbortedError):
        diagnose(noise(5), SMALL, abort)
