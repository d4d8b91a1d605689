from functools import cache

import numpy as np
import pytest

from probelab.analysis import Advice, Status
from probelab.analysis.spectra import Segmenting
from probelab.common import AnalysisError
from probelab.physics import true_modes
from probelab.settings import Simulation
from probelab.synthetic import match_scores, simulate_statistics
from tests.analysis.plane_waves import inverted, observe, tally, train
from tests.support import PAPER_BASELINES

WORLD = Simulation(seed=7, snr=100)
ERRORS = {"offset_y_mm": 0.05, "offset_z_mm": -0.2, "skew_s": 30e-9}


@cache
def measured(**thruster):
    world = WORLD.changed(thruster=thruster)
    return simulate_statistics(world, PAPER_BASELINES, 2e-3, Segmenting(100e6, 2000, 10e6))


def assert_as_good_as_clean(result):
    clean, scores = (
        match_scores(r.points, true_modes(WORLD)) for r in (inverted(measured()), result)
    )
    assert scores.recall > clean.recall - 3
    assert scores.precision > clean.precision - 3


@pytest.mark.parametrize("estimator", ["branches", "paper"])
def test_declared_errors_are_taken_out_with_the_simulators_signs(estimator):
    statistics = measured(**ERRORS, gain_ratio=-1)
    result = inverted(statistics, estimator=estimator, calibration=ERRORS | {"inverted": True})
    clean = inverted(measured(), estimator=estimator).points
    best, clean_best = (p.kz_rad_m[(p.rank == 1) & (p.bin < 60)] for p in (result.points, clean))
    assert np.median(np.abs(best - clean_best)) < 30
    assert result.notes == ()


@pytest.mark.parametrize("gain_ratio", [1, -1])
def test_self_calibration_finds_undeclared_errors_and_says_what_it_cannot_know(gain_ratio):
    result = inverted(measured(**ERRORS, gain_ratio=gain_ratio), self_calibrate=True)
    fitted = result.fitted_calibration
    assert fitted.offset_direction_deg == pytest.approx(90, abs=1)
    assert abs(fitted.offset_mm + 0.2) < 4 * fitted.offset_sigma_mm < 0.06
    assert abs(fitted.skew_s - 30e-9) < 4 * fitted.skew_sigma_s < 20e-9
    assert np.isnan(fitted.cross_offset_mm)
    assert fitted.inverted == (gain_ratio < 0)
    assert "(90°): -" in str(fitted)
    assert "across them: cannot be known" in str(fitted)
    assert_as_good_as_clean(result)


def test_self_calibration_leaves_a_clean_run_as_it_was():
    result = inverted(measured(), self_calibrate=True)
    assert abs(result.fitted_calibration.offset_mm) < 0.03
    assert_as_good_as_clean(result)


@pytest.mark.parametrize(("thruster", "words"), [(ERRORS, "is off by 0."), ({}, "sign reversed")])
def test_undeclared_errors_are_allowed_for_and_only_the_paper_needs_calibration(thruster, words):
    statistics = measured(**thruster, gain_ratio=1 if thruster else -1)
    result = inverted(statistics)
    assert any(words in note for note in result.notes)
    assert_as_good_as_clean(result)
    published = inverted(statistics, estimator="paper").verdict
    assert not published.converged
    assert Advice.CALIBRATION in published.bands[3].advice


def test_waves_in_two_directions_reveal_the_whole_offset():
    waves = train(range(60), 90, power=2) + train(range(60), -10, (2000, 12_000), power=2)
    statistics = observe(waves, 60, true_baselines=PAPER_BASELINES + np.array([1e-4, -1.5e-4]))
    result = inverted(statistics, self_calibrate=True)
    fitted = result.fitted_calibration
    turn = np.exp(1j * np.radians(fitted.offset_direction_deg))
    offset = (fitted.offset_mm + 1j * fitted.cross_offset_mm) * turn
    assert offset == pytest.approx(0.1 - 0.15j, abs=0.02)
    assert tally(result.points, waves) == (120, 0)


def test_one_phase_velocity_cannot_part_offset_from_skew_but_is_still_corrected():
    waves = [(b, 0, 300 * (b + 1), 3) for b in range(60)]
    statistics = observe(waves, 60, true_baselines=PAPER_BASELINES + np.array([0, 1e-4]))
    result = inverted(statistics, self_calibrate=True)
    assert np.isnan([result.fitted_calibration.offset_mm, result.fitted_calibration.skew_s]).all()
    assert tally(result.points, waves, tolerance=60) == (60, 0)


def test_noise_gives_no_calibration():
    result = inverted(observe([], 30), self_calibrate=True)
    assert np.isnan(result.fitted_calibration.skew_s)
    assert np.all(result.points.status == Status.NO_SIGNAL)


def test_an_offset_that_joins_the_probes_is_refused():
    with pytest.raises(AnalysisError, match="same place"):
        inverted(observe([], 4, [(3e-3, 0)]), calibration={"offset_y_mm": -3})
