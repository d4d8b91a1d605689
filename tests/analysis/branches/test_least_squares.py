import numpy as np
from hypothesis import given, strategies as st
from scipy.optimize import least_squares

from probelab.analysis.branches.least_squares import fit_waves
from tests.support import PAPER_BASELINES

BASELINES = PAPER_BASELINES / 5e-3
TRUE = np.array([[3.0, 40.0, 0.5], [-20.0, 75.0, 0.3]])


def model(waves, gain):
    return gain * (waves[:, 2] @ np.exp(-1j * waves[:, :2] @ BASELINES.T))


@given(st.integers(0, 2**32 - 1))
def test_fit_reaches_the_minimum_that_scipy_finds(seed):
    rng = np.random.default_rng(seed)
    gain, ray_penalties = rng.uniform(10, 30, 25), rng.normal(0, 0.02, (2, 2))
    value = model(TRUE, gain) + rng.standard_normal(25) + 1j * rng.standard_normal(25)

    def residuals(flat):
        waves = flat.reshape(2, 3)
        pulls = np.sum(ray_penalties * waves[:, :2], axis=1)
        return np.concatenate([(value - model(waves, gain)).view(float), pulls])

    waves = (TRUE + rng.uniform(-1, 1, (2, 3)) * [0.5, 0.5, 0.1])[None]
    residual = fit_waves(value[None], gain[None], BASELINES, ray_penalties[None], 10, waves)
    assert np.sum(residuals(waves[0]) ** 2) < 2 * least_squares(residuals, TRUE.ravel()).cost + 0.1
    np.testing.assert_allclose(residual[0], value - model(waves[0], gain), atol=1e-3)


def test_wave_that_needs_negative_power_leaves_its_slot_and_empty_slots_stay_empty():
    gain = np.full((1, 25), 20.0)
    value = model(TRUE * [[1, 1, 1], [1, 1, -1]], gain)
    waves = np.array([[TRUE[0], [7.0, 7.0, 0.0], TRUE[1] * [1, 1, 0.1]]])
    fit_waves(value, gain, BASELINES, np.zeros((1, 3, 2)), 1, waves)
    assert (waves[0, :, 2] > 0).tolist() == [True, False, False]
