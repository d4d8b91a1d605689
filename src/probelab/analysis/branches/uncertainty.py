"""The curvature of a fit, which gives its uncertainties."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from probelab.analysis.branches.models import Models, Posterior
from probelab.common import Array

_BATCH = 256


@dataclass(frozen=True)
class Linearised:
    """Some bins that have the same number of waves M, near their best fit."""

    bin: Array
    slots: Array
    """(P, M) where the waves are in their models."""
    waves: Array
    """(P, M, 3)"""
    signals: Array
    """(P, M, N) what each wave adds to the observed values."""
    slopes: Array
    """(P, 3M, N) derivatives of the model by k and A of each wave."""
    covariance: Array
    """(P, 3M, 3M) for noise of unit variance."""


def linearised(posterior: Posterior, models: Models) -> Iterator[Linearised]:
    """Yield every bin that has a wave, in batches."""
    observed = posterior.observed
    counts = models.count
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        for rows in np.split(alike, range(_BATCH, len(alike), _BATCH)):
            slots = np.nonzero(models.share[rows])[1].reshape(len(rows), count)
            bins, waves = models.bin[rows], models.waves[rows[:, None], slots]
            shapes = observed.gain[bins, None] * np.exp(
                -1j * (waves[..., :2] @ observed.baselines.T)
            )
            signals = waves[..., 2:] * shapes
            by_k = -1j * signals[:, :, None] * observed.baselines.T
            slopes = np.concatenate([by_k, shapes[:, :, None]], axis=2)
            slopes = slopes.reshape(len(bins), 3 * count, -1)
            normal = products(slopes, slopes)
            diagonal = np.arange(3 * count)
            normal[:, diagonal, diagonal] *= 1 + 1e-9
            normal[:, diagonal, diagonal] += 1e-3
            yield Linearised(bins, slots, waves, signals, slopes, np.linalg.inv(normal))


def products(first: Array, second: Array) -> Array:
    """Return Re Σ a·conj(b) between the rows of (P, A, N) and (P, B, N), as (P, A, B)."""
    left, right = (np.ascontiguousarray(rows).view(float) for rows in (first, second))
    return np.asarray(left @ right.transpose(0, 2, 1))


def error_variance(posterior: Posterior, models: Models) -> Array:
    """Return each bin's variance of the noise: what the segments imply, or what is left over."""
    observed = posterior.observed
    fitted = (observed.dimensions + 1) * models.count
    spare = np.maximum(2 * len(observed.baselines) - fitted, 0)
    # Model error is allowed for in full until enough spare numbers show that it is absent.
    doubt = 2 * np.exp(-spare / 2)
    measured = (models.misfit + doubt) / (spare + doubt)
    return np.asarray(np.maximum(measured, observed.noise_share))
