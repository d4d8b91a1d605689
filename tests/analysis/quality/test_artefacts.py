from dataclasses import replace

import numpy as np
import pytest

from probelab.analysis import Convergence, Status
from probelab.analysis.spectra import Segmenting
from probelab.physics import true_modes
from probelab.settings import Simulation
from probelab.synthetic import match_scores, simulate_statistics
from tests.analysis.plane_waves import inverted, observe, tally, train
from tests.support import PAPER_BASELINES


@pytest.mark.parametrize("estimator", ["branches", "paper"])
def test_the_skirts_of_strong_lines_are_not_waves(estimator):
    lines = {"dispersion": "ion_acoustic", "modes": 4, "k_min_rad_m": 800, "k_max_rad_m": 9000}
    world = Simulation(snr=1000).changed(waves=lines)
    statistics = simulate_statistics(world, PAPER_BASELINES, 2e-3, Segmenting(100e6, 2000, 10e6))
    result = inverted(statistics, estimator=estimator)
    scores = match_scores(result.points, true_modes(world))
    assert (scores.recall, scores.precision) == (100, 100)
    assert result.verdict.converged


def test_a_weak_wave_beside_a_strong_one_is_kept_if_its_wave_vector_differs():
    waves = [(5, 0, 3000, 1000), (7, 0, 3400, 1)]
    assert tally(inverted(observe(waves, 12)).points, waves, tolerance=100) == (2, 0)


def test_pickup_that_lags_on_one_channel_is_still_pickup():
    statistics = observe([*train(range(20)), (30, 0, 0, 20)], 40)
    lag = np.exp(0.9j * (np.arange(40) == 30))
    result = inverted(replace(statistics, cross=statistics.cross * lag))
    rows = result.points.bin == 30
    assert result.points.pickup[rows].all()
    assert np.all(result.points.status[rows] == Status.NO_SIGNAL)
    assert result.verdict.bands[3].state == Convergence.NO_SIGNAL


def test_pickup_is_marked_ranked_last_and_not_counted_as_a_wave():
    waves = train(range(30), 90, power=2)
    result = inverted(observe([*waves, (10, 0, 0, 6), (11, 0, 0, 1), (35, 0, 0, 50)], 40))
    points = result.points
    assert points.bin[points.pickup].tolist() == [10, 11, 35]
    assert points.rank[points.pickup].tolist() == [2, 2, 1]
    assert tally(points, waves) == (30, 0)
    assert result.verdict.converged
    assert any("0.55 and 1.8 MHz" in note for note in result.notes)


def test_one_probe_wired_to_both_channels_is_no_dispersion():
    statistics = observe(train(range(30)), 30)
    teed = replace(statistics, cross=statistics.power[:, 0] + 0j, power=statistics.power[:, [0, 0]])
    result = inverted(replace(teed, mean_phase=0 * teed.mean_phase))
    assert result.points.pickup.all()
    assert not result.verdict.converged
