from dataclasses import replace

import numpy as np
from hypothesis import given, strategies as st
from scipy.optimize import least_squares

from probelab.analysis.branches.least_squares import fit_waves
from probelab.analysis.branches.shapes import Shapes
from tests.support import PAPER_BASELINES

BASELINES = PAPER_BASELINES / 5e-3
PLANE = Shapes.plane(BASELINES)
TERMS = np.array([0.4, 0.3, 0.2, 0.002, 3e-5, 2e-4, 0.02])
REAL = replace(PLANE, terms=TERMS[None])
TRUE = np.array([[3.0, 40.0, 0.5, 1.0], [-20.0, 75.0, 0.3, 0.5]])


def coherence(k, v, terms=TERMS):
    """The formula of the module's docstring, for waves that travel along z."""
    (a0, b0, c0, a1, b1, c1, bend), (t, s) = terms, BASELINES.T
    bent = BASELINES * (1 + bend * s[:, None])
    along, across = bent @ k, bent @ [-k[1], k[0]]
    decay = (a0 + a1 * np.hypot(*k)) * np.hypot(s, t) + ((v + b0) * s**2 + c0 * t**2) / 2
    return np.exp(-1j * along - decay - (b1 * along**2 + c1 * across**2) / 2)


def model(waves, gain, view):
    phase, ratio, *forgiven = view
    values = gain * np.exp(1j * phase) * sum(w[2] * coherence(w[:2], w[3]) for w in waves)
    parts = np.array([values.real, ratio * values.imag])
    parts -= np.outer(forgiven * (parts @ gain), gain) / (gain @ gain)
    return parts[0] + 1j * parts[1]


@given(st.integers(0, 2**32 - 1), st.sampled_from([(0, 1, 0, 0), (0.4, 0.3, 0.9, 0.6)]))
def test_fit_reaches_the_minimum_that_scipy_finds(seed, view):
    rng = np.random.default_rng(seed)
    gain, ray_penalties = rng.uniform(60, 120, 25), rng.normal(0, 0.02, (2, 2))
    value = model(TRUE, gain, view) + rng.standard_normal(25) + 1j * rng.standard_normal(25)

    def residuals(flat):
        waves = flat.reshape(2, 4)
        pulls = np.sum(ray_penalties * waves[:, :2], axis=1), waves[:, 3] / REAL.own_variance
        return np.concatenate([(value - model(waves, gain, view)).view(float), *pulls])

    waves = (TRUE + rng.uniform(-1, 1, (2, 4)) * [0.5, 0.5, 0.1, 0.4])[None]
    views = np.array([view], dtype=float)
    residual, _ = fit_waves(value[None], gain[None], views, REAL, ray_penalties[None], 20, waves)
    lowest = np.tile([-np.inf, -np.inf, 0, 0], 2), np.inf
    best = least_squares(residuals, TRUE.ravel(), bounds=lowest)
    assert np.sum(residuals(waves[0]) ** 2) < 2 * best.cost + 0.2
    np.testing.assert_allclose(residual[0], value - model(waves[0], gain, view), atol=1e-2)


def test_wave_that_needs_negative_power_leaves_its_slot_and_empty_slots_stay_empty():
    gain, view = np.full((1, 25), 20.0), np.array([[0.0, 1, 0, 0]])
    value = model(TRUE * [[1, 1, 1, 1], [1, 1, -1, 1]], gain[0], view[0])[None]
    waves = np.array([[TRUE[0], [7.0, 7.0, 0.0, 0.0], TRUE[1] * [1, 1, 0.1, 1]]])
    fit_waves(value, gain, view, REAL, np.zeros((1, 3, 2)), 1, waves)
    assert (waves[0, :, 2] > 0).tolist() == [True, False, False]


def test_a_shapes_derivatives_are_those_of_its_formula():
    k, step = TRUE[1, :2], 1e-7
    np.testing.assert_allclose(REAL.coherence(k, 0.5), coherence(k, 0.5))
    by_k = [np.log(coherence(k + step * e, 0) / coherence(k, 0)) / step for e in np.eye(2)]
    np.testing.assert_allclose(REAL.by_wave_vector(k), by_k, atol=1e-5)
    changed = [coherence(k, 0, TERMS + step * e) for e in np.eye(7)]
    by_terms = np.log(changed / coherence(k, 0)) / step
    np.testing.assert_allclose(REAL.by_terms(k)[:6], by_terms[:6], rtol=1e-3, atol=1e-5)
    np.testing.assert_allclose(REAL.by_terms(k)[6].imag, by_terms[6].imag, rtol=1e-3, atol=1e-5)
