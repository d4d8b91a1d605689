import numpy as np

from probelab.analysis.quality import rivals_in_bin, separating_power
from probelab.analysis.spectra import wrap
from tests.analysis.plane_waves import inverted, observe, train
from tests.support import PAPER_BASELINES

WAVES = train(range(10), 60, power=20)


def test_the_true_peak_fits_the_measured_phases_and_its_rivals_do_not():
    rivals = rivals_in_bin(inverted(observe(WAVES, 10)), 6, others=4)
    assert rivals.rank.tolist() == [1, 0, 0, 0, 0]
    np.testing.assert_allclose(rivals.k_rad_m[0], WAVES[6][1:3], atol=20)
    misses = np.abs(wrap(rivals.fitted_phase - rivals.measured_phase)) / rivals.phase_sigma
    assert misses[0].max() < 4 < misses[1:].max(axis=1).min()
    assert np.all(rivals.height[1:] < 0.75 * rivals.height[0])


def test_the_joint_phase_follows_a_bin_of_two_waves():
    result = inverted(observe([(0, 0, 5000, 3), (0, 9000, -2000, 1.5)], 1, segments=1000))
    rivals = rivals_in_bin(result, 0)
    assert np.abs(wrap(rivals.joint_phase - rivals.measured_phase)).max() < 0.2


def test_a_resolved_result_has_no_rivalries():
    rivalries = inverted(observe(WAVES, 10)).rivalries
    assert not len(rivalries.weight)
    assert not separating_power(rivalries, PAPER_BASELINES).any()


def test_another_look_at_a_lattice_separates_nothing_but_a_baseline_off_it_does():
    lattice = 1e-3 * np.array([(y, z) for y in range(3) for z in range(1, 4)])
    rivalries = inverted(observe(WAVES, 10, lattice)).rivalries
    assert np.all(rivalries.weight > 0.5)
    on, off = separating_power(rivalries, np.array([[4e-3, 2e-3], [3.37e-3, 2.21e-3]]))
    assert on < 0.01
    assert off > 0.3
