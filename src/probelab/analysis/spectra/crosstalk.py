"""Crosstalk: each channel carries a share of the other probe's signal.

That makes the channels' power follow the coherence γ, as √(P₁P₂) ∝ 1/(1 − Re κ̄γ), which no wave
does. It also adds the constant κ to γ. For a share c both ways, κ is 2c/(1 + c²). To first order
one complex κ holds any shares, and it may change smoothly with frequency and spacing.
"""

from functools import partial

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from probelab.analysis import tuning
from probelab.analysis.spectra.statistics import Statistics
from probelab.common import Array

_STRONGEST = 0.9
_STEPS = 3


def crosstalk_of(statistics: Statistics, phase: Array, usable: Array) -> Array:
    """Return κ of shape (B, N), from the `usable` bins of channels with this phase difference."""
    coherence, turn = statistics.complex_coherence.T, np.exp(1j * phase)[:, None]
    power, count = np.sqrt(statistics.power.prod(axis=1)).T, len(statistics.segments)
    # Where γ hardly changes from place to place, only its noise would follow that of the power.
    least = np.maximum(
        tuning.CROSSTALK_HEIGHT * np.mean(1 / statistics.segments),
        tuning.CROSSTALK_TURNING * np.mean(np.abs(coherence) ** 2, axis=1),
    )
    bins = np.flatnonzero(usable & (power.min(axis=1) > 0) & (coherence.var(axis=1) > least))
    if min(len(bins), count) < tuning.FEWEST_FOR_COMMON:
        return np.zeros(coherence.shape)
    spacing = np.linalg.norm(statistics.baselines_m, axis=1)
    by_bin, by_place = _terms(np.arange(len(power)), bins, spacing)
    bins = bins[:: len(bins) // tuning.CROSSTALK_BINS + 1]
    levers = np.real((by_bin[:, bins, None] * by_place[:, None]).conj() * (coherence / turn)[bins])[
        : count // 2
    ]

    fitted = partial(_fitted, np.log(power[bins]), spacing)
    significant = fitted(levers)[1]
    significant[0] |= fitted(levers[:1])[1][0]
    if not len(kept := np.flatnonzero(significant)):
        return np.zeros(coherence.shape)
    values = fitted(levers[kept])[0]
    kappa = (values * by_bin[kept].T) @ by_place[kept] * turn
    return np.asarray(kappa / np.maximum(np.abs(kappa) / _STRONGEST, 1))


def share_of(kappa: Array) -> Array:
    """Return the size of the share c that gives κ."""
    return np.asarray(np.abs(kappa) / (1 + np.sqrt(1 - np.abs(kappa) ** 2)))


def unmixed(power: Array, cross: Array, kappa: Array) -> tuple[Array, Array]:
    """Undo what crosstalk does to the power, its constant, and the image that it gives at −k."""
    c, turn = share_of(kappa), np.exp(1j * np.angle(kappa))
    cross, stretch = cross / turn, (1 + c**2) / (1 - c**2)
    power = stretch**2 * (power - np.abs(kappa) * cross.real)
    return power, (cross.real - np.abs(kappa) * power + 1j * stretch * cross.imag) * turn


def _terms(every: Array, bins: Array, spacing: Array) -> tuple[Array, Array]:
    """Return the two factors of each term of κ, the usual terms first: (K, B) and (K, N)."""
    curves = chebvander(np.interp(every, bins[[0, -1]], [-1, 1]), 2).T[[0, 1, 2, 0]]
    nearness = 1 / np.maximum(spacing, spacing.max() / 10 + 1e-300)
    places = np.vstack([np.ones((3, len(spacing))), nearness / nearness.mean() - 1])
    parts = np.tile([1, 1j], len(curves))[:, None]
    return parts * np.repeat(curves, 2, axis=0), np.repeat(places, 2, axis=0)


def _fitted(level: Array, spacing: Array, levers: Array) -> tuple[Array, Array]:
    """Fit level = −ln(1 − Σ x·lever) by Gauss–Newton steps. Return x, and which are significant."""
    values = np.zeros(len(levers))
    for _ in range(_STEPS):
        rest = np.maximum(1 - np.tensordot(values, levers, 1), 1 - _STRONGEST)
        slopes, left = _centred(levers / rest, spacing), _centred(level + np.log(rest), spacing)
        inverse = np.linalg.pinv(np.tensordot(slopes, slopes, ((1, 2), (1, 2))), hermitian=True)
        pulls = inverse @ np.sum(slopes * left, axis=1)
        values = values + pulls.sum(axis=1)
    # Configurations are independent of each other, but their bins are not.
    spare = len(spacing) - len(levers) - 2
    sigmas = np.sqrt(np.sum(pulls**2, axis=1) * len(spacing) / spare)
    least = np.maximum(tuning.CROSSTALK_SIGMAS * sigmas, 2 * tuning.LEAST_CROSSTALK)
    return values, np.abs(values) > least


def _centred(cells: Array, spacing: Array) -> Array:
    """Take out each configuration's mean, and each bin's mean and its fall with distance."""
    trend = np.column_stack([np.ones(len(spacing)), spacing - spacing.mean()])
    cells = cells - cells @ trend @ np.linalg.pinv(trend, rcond=1e-9)
    return np.asarray(cells - cells.mean(axis=-2, keepdims=True))
