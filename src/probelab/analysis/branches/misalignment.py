"""A search for a large probe offset, cable skew or inverted channel.

An offset δ and a skew τ add the phase −(k·δ + 2πfτ) to every baseline alike, which no plane wave
can imitate. Here δ is in longest baselines and τ in radians at the highest bin, so the phase is
−x·(k, f/f_max) with one vector x of three errors. It may span several turns, so that no local fit
would find it.
"""

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.branches.matched_filter import Grid
from probelab.analysis.branches.observed import Observed
from probelab.common import Array

LARGEST = np.array([tuning.LARGEST_OFFSET, tuning.LARGEST_OFFSET, tuning.LARGEST_SKEW])


def search_errors(
    observed: Observed, baselines: Array, bins: Array, grid: Grid
) -> tuple[Array, bool] | None:
    """Return the errors, and the sign of the channels, that most bins' common phases agree on."""
    if len(bins) < tuning.FEWEST_FOR_ERRORS:
        return None
    k, phase, variance = _common_phases(observed, baselines, bins, grid)
    votes = np.exp(1j * phase) / (variance + tuning.PHASE_SCATTER**2)
    levers = np.column_stack([k, (bins + 1) / len(observed.value)])
    turns = LARGEST * np.sqrt(np.mean(levers**2, axis=0))
    halves = np.minimum(np.ceil(turns / tuning.ERROR_STEP), tuning.MOST_ERROR_STEPS)
    axes = [top * np.arange(-n, n + 1) / max(n, 1) for top, n in zip(LARGEST, halves, strict=True)]
    first, second, third = (np.exp(1j * np.outer(axes[n], levers[:, n])) for n in range(3))
    agreement = np.real((first[:, None] * second * votes) @ third.T)
    places = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    # Small errors are likelier than large ones, and an inverted channel is rare.
    penalty = tuning.LARGE_ERROR * np.linalg.norm(places / LARGEST, axis=-1)
    merit = np.stack([agreement, -agreement - tuning.SURPRISE]) - penalty
    sign, *at = np.unravel_index(merit.argmax(), merit.shape)
    if merit.max() < agreement[tuple(halves.astype(int))] + tuning.SURPRISE:
        return None
    return places[tuple(at)], bool(sign)


def _common_phases(
    observed: Observed, baselines: Array, bins: Array, grid: Grid
) -> tuple[Array, Array, Array]:
    """Fit A·exp(i(φ − k·d)) to each bin, with φ free. Return k, φ and the variance of φ."""
    gain, weights = observed.gain[bins, None], (observed.gain * observed.value)[bins, None]
    turned = weights * np.exp(2j * np.pi * np.arange(tuning.TURNS) / tuning.TURNS)[:, None]
    k = grid.peaks(turned.reshape(tuning.TURNS * len(bins), -1), 1)
    k = k.reshape(len(bins), tuning.TURNS, 2)
    design = np.column_stack([-baselines, np.ones(len(baselines))])
    covariance = np.linalg.inv((gain**2 * design.T) @ design + 1e-6 * np.eye(3))
    for _ in range(tuning.PHASE_ROUNDS):
        aligned = weights * np.exp(1j * k @ baselines.T)
        total = aligned.sum(axis=2, keepdims=True)
        lags = np.imag(aligned * total.conj()) / (np.abs(total) ** 2 + 1e-300)
        step = observed.weight[bins, None, None] * lags @ design @ covariance
        k = k + np.clip(step[..., :2], -1, 1)
    totals = np.sum(weights * np.exp(1j * k @ baselines.T), axis=2)
    best = np.arange(len(bins)), np.abs(totals).argmax(axis=1)
    share = np.abs(totals[best]) / observed.weight[bins]
    return k[best], np.angle(totals[best]), covariance[:, 2, 2] / share**2
