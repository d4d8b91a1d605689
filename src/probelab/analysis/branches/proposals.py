"""Places worth trying for one more wave in a bin."""

from collections.abc import Callable

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.branches.matched_filter import Grid, WaveList, highest_peaks
from probelab.analysis.branches.models import Models, Posterior
from probelab.common import Array

Propose = Callable[[Models], Array]
"""Returns (P, M, 2) wave vectors that may explain each model's residual."""

_RAY_STEP = 1.0


def anywhere(posterior: Posterior, grid: Grid) -> Propose:
    """Propose the highest peaks of the whole search range."""
    return lambda models: grid.peaks(posterior.observed.gain[models.bin] * models.residual, 2)


def where_expected(posterior: Posterior) -> Propose:
    """Propose the best places on the rays, and the waves of neighbouring bins."""
    observed, prior = posterior.observed, posterior.prior
    # Rays go on beyond the search range, because waves do.
    lengths, margin = tuning.RAY_REACH
    lines = [
        np.outer(np.arange(0, min(lengths * length, 2 * prior.reach + margin), _RAY_STEP), [u, v])
        for u, v, _, length in prior.rays
    ]
    on_rays = WaveList(observed.baselines, np.concatenate([np.zeros((1, 2)), *lines]))
    y, z = observed.baselines.T
    handicap = np.float32(tuning.OUTSIDE_SIGMAS) * (np.abs(on_rays.k).max(axis=1) > prior.reach)

    def propose(models: Models) -> Array:
        scale = np.sqrt(observed.weight[models.bin] * posterior.noise_variance(models.misfit))
        weights = (observed.gain[models.bin] * models.residual / scale[:, None]).astype(
            np.complex64
        )
        height = on_rays.heights(weights)[:, 0]
        best = highest_peaks(height - handicap, tuning.ON_RAYS)
        nearby = prior.nearest_patches(models.bin, tuning.NEARBY)
        # Of the neighbours' waves, those that this bin's residual favours get a trial.
        turns = (nearby[..., :1] * y + nearby[..., 1:] * z).astype(np.float32)
        support = np.einsum("pmi,pi->pm", np.cos(turns), weights.real)
        support -= np.einsum("pmi,pi->pm", np.sin(turns), weights.imag)
        liked = np.argsort(-support, axis=1, kind="stable")[:, :2, None]
        return np.concatenate([on_rays.k[best], np.take_along_axis(nearby, liked, 1)], axis=1)

    return propose
