"""The curvature of a fit, which gives its uncertainties."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from probelab.analysis.branches.least_squares import PARAMETERS
from probelab.analysis.branches.models import Models, Posterior
from probelab.common import Array

_VAGUEST = 1e-2  # Keeps a component that no baseline sees from making the matrix singular.


@dataclass(frozen=True)
class Linearised:
    """P bins with up to M waves each, near their best fit."""

    bin: Array
    slots: Array
    """(P, M) where the waves are in their models. Those with A = 0 only pad the arrays."""
    waves: Array
    """(P, M, 4)"""
    coherences: Array
    """(P, M, N) A·z of each wave."""
    slopes: Array
    """(P, 4M, N) derivatives of the values by the parameters of each wave."""
    information: Array
    """(P, 4M, 4M) from the bin's own data, for noise of unit variance."""
    ray_information: Array
    """(P, 4M, 4M) from the rays that the waves lie on."""

    @classmethod
    def of(cls, posterior: Posterior, models: Models) -> Self:
        """Return the derivatives of these models."""
        count = max(models.count.max(initial=0), 1)
        slots = np.argsort(-models.share, axis=1, kind="stable")[:, :count]
        waves = np.take_along_axis(models.waves, slots[..., None], axis=1)
        k, share, shapes = waves[..., :2], waves[..., 2:3], posterior.shapes
        unit = shapes.coherence(k, waves[..., 3:]) * (share > 0)
        by_k = (share * unit)[:, :, None] * shapes.by_wave_vector(k)
        by_v = -(share * unit * shapes.profiles[shapes.family(k), 1] * (waves[..., 3:] > 0))[
            :, :, None
        ]
        slopes = np.concatenate([by_k, unit[:, :, None], by_v], axis=2).reshape(
            len(k), PARAMETERS * count, -1
        )
        slopes = posterior.observed.weigh(models.bin, slopes)
        information = products(slopes, slopes)
        diagonal = np.arange(PARAMETERS * count)
        information[:, diagonal, diagonal] *= 1 + 1e-9
        information[:, diagonal, diagonal] += _VAGUEST
        if posterior.observed.dimensions == 1:
            information[:, diagonal[::PARAMETERS], diagonal[::PARAMETERS]] = 1 / _VAGUEST**3
        penalties = np.pad(
            posterior.prior.at(models.bin, k, share[..., 0] > 0)[1], ((0, 0), (0, 0), (0, 2))
        )
        variances = diagonal[PARAMETERS - 1 :: PARAMETERS]
        information[:, variances, variances] += shapes.own_variance**-2
        penalties = penalties.reshape(len(k), -1)
        same_wave = diagonal[:, None] // PARAMETERS == diagonal // PARAMETERS
        rays = penalties[:, :, None] * penalties[:, None] * same_wave
        return cls(
            models.bin,
            slots,
            waves,
            share * unit,
            slopes,
            information,
            rays,
        )


def products(first: Array, second: Array) -> Array:
    """Return Re Σ a·conj(b) between the rows of (P, A, N) and (P, B, N), as (P, A, B)."""
    left, right = (np.ascontiguousarray(rows).view(float) for rows in (first, second))
    return np.asarray(left @ right.transpose(0, 2, 1))


def error_variance(posterior: Posterior, models: Models) -> Array:
    """Return each bin's variance of the noise: what the segments imply, or what is left over."""
    observed, spare = posterior.observed, spare_numbers(posterior, models)
    # Model error is allowed for in full until enough spare numbers show that it is absent.
    doubt = 2 * np.exp(-spare / 2)
    measured = (models.misfit + doubt) / (spare + doubt)
    return np.asarray(np.maximum(measured, observed.noise_share[models.bin]))


def spare_numbers(posterior: Posterior, models: Models) -> Array:
    """Return the degrees of freedom that each model leaves."""
    observed = posterior.observed
    fitted = (
        (observed.dimensions + 1) * models.count
        + np.sum((models.waves[..., 3] > 0) & (models.share > 0), axis=1)
        + observed.views[models.bin, 2:].sum(axis=1)
    )
    return np.asarray(np.maximum(observed.numbers - fitted, 0))
