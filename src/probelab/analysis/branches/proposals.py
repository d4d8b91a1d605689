"""Places worth trying for one more wave in a bin."""

from collections.abc import Callable

import numpy as np

from probelab.analysis.branches.models import Models, Posterior
from probelab.analysis.branches.search import Grid, Points, highest, local_maxima
from probelab.arrays import Array

Propose = Callable[[Models], Array]
"""Returns (P, M, 2) wave vectors that may explain each model's residual."""

_RAY_STEP = 0.8


def anywhere(posterior: Posterior, grid: Grid) -> Propose:
    """Propose the highest peaks of the whole search range."""
    return lambda models: grid.peaks(posterior.observed.gain[models.bin] * models.residual, 3)


def where_expected(posterior: Posterior) -> Propose:
    """Propose the best places on the rays, and the waves of neighbouring bins that lie on none."""
    observed, prior = posterior.observed, posterior.prior
    # Rays go on beyond the search range, because waves do.
    lines = [
        np.outer(np.arange(0, min(3 * length, 2 * prior.reach + 100), _RAY_STEP), [u, v])
        for u, v, _, length in prior.rays
    ]
    on_rays = Points(observed.baselines, np.concatenate([np.zeros((1, 2)), *lines]))
    shape = len(observed.value), len(on_rays.k)
    expected = prior.at(
        np.arange(shape[0]), np.broadcast_to(on_rays.k, (*shape, 2)), np.ones(shape, bool)
    )[0].astype(np.float32)

    def propose(models: Models) -> Array:
        scale = np.sqrt(observed.weight[models.bin] * posterior.noise_variance(models.misfit))
        height = on_rays.heights(observed.gain[models.bin] * models.residual / scale[:, None])[:, 0]
        merit = np.maximum(height, 0) ** 2 / 2 + expected[models.bin]
        best = highest(np.where(local_maxima(merit), merit, -np.inf), 3)
        return np.concatenate([on_rays.k[best], prior.nearest_loose_patches(models.bin, 4)], axis=1)

    return propose
