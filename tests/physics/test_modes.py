import numpy as np
import pytest

from probelab.physics import true_modes
from probelab.settings import Simulation


def test_default_modes_are_the_papers():
    modes = true_modes(Simulation())
    assert modes.k_rad_m == pytest.approx(np.outer(11.0 * np.arange(1, 2001), [0, 1]))
    assert modes.frequency_hz[0] == pytest.approx(7.5e3, rel=0.01)
    assert np.sum(modes.amplitude**2) / 2 == pytest.approx(1)
    assert np.ptp(modes.amplitude * modes.frequency_hz) < 1e-8
    assert (modes.growth_rate_1_s > 0).all()


def test_a_wave_that_the_beam_carries_backwards_is_seen_reversed():
    waves = {"dispersion": "ion_acoustic", "direction_deg": 180, "modes": 5}
    modes = true_modes(Simulation(plasma={"ion_velocity_m_s": 2e4}, waves=waves))
    assert (modes.frequency_hz > 0).all()
    assert (modes.k_rad_m[:, 0] > 0).all()


def test_trains_without_power_are_left_out():
    more = {"modes": 3, "power": 0}, {"modes": 2, "direction_deg": -90, "power": 0.5}
    modes = true_modes(Simulation(waves={"modes": 4}, more_waves=more))
    assert modes.train.tolist() == [0, 0, 0, 0, 2, 2]
    assert (modes.k_rad_m[4:, 1] < 0).all()
    assert np.sum(modes.amplitude**2) / 2 == pytest.approx(1.5)
