"""Places worth trying for one more wave in a bin."""

from collections.abc import Callable

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.branches.aliases import Aliases
from probelab.analysis.branches.matched_filter import Grid, WaveList, highest_peaks
from probelab.analysis.branches.models import Models, Posterior
from probelab.common import Array

Propose = Callable[[Models], Array]
"""Returns (P, M, 2) wave vectors that may explain each model's residual."""


def anywhere(posterior: Posterior, grid: Grid) -> Propose:
    """Propose the highest peaks of the whole search range."""
    observed = posterior.observed
    envelope = np.abs(posterior.shapes.coherence(np.zeros(2)))
    return lambda models: grid.peaks(
        observed.filter_weights(models.bin, models.residual) * envelope, 2
    )


def where_expected(posterior: Posterior, aliases: Aliases) -> Propose:
    """Propose the best places on the rays, and the waves of neighbouring bins."""
    observed, shapes, prior = posterior.observed, posterior.shapes, posterior.prior
    # Rays go on beyond the search range, because waves do. On a lattice they would only repeat it.
    farthest = 2 * prior.reach + tuning.RAY_OVERSHOOT
    if len(aliases.exact):
        farthest = min(farthest, max(prior.reach, np.linalg.norm(aliases.exact, axis=1).min()))
    lines = [
        np.outer(np.arange(0, min(tuning.RAY_LENGTHS * length, farthest), tuning.RAY_STEP), [u, v])
        for u, v, _, length, _ in prior.rays
    ]
    if not lines and shapes.decays:
        lines = [np.outer(np.arange(0, prior.reach, tuning.RAY_STEP), u) for u in shapes.directions]
    places = np.concatenate([np.zeros((1, 2)), *lines])
    on_rays = WaveList(shapes.baselines, places, _of_unit_size(shapes.coherence(places)))
    handicap = np.float32(tuning.OUTSIDE_SIGMAS) * (np.abs(places).max(axis=1) > prior.reach)
    y, z = shapes.baselines.T

    def propose(models: Models) -> Array:
        scale = np.sqrt(observed.weight[models.bin] * posterior.noise_variance(models.misfit))
        weights = observed.filter_weights(models.bin, models.residual) / scale[:, None]
        weights = weights.astype(np.complex64)
        best = highest_peaks(on_rays.heights(weights)[:, 0] - handicap, tuning.ON_RAYS)
        nearby = prior.nearest_patches(models.bin, tuning.NEARBY)
        # Of the neighbours' waves, those that this bin's residual favours get a trial.
        turns = (nearby[..., :1] * y + nearby[..., 1:] * z).astype(np.float32)
        support = np.einsum("pmi,pi->pm", np.cos(turns), weights.real)
        support -= np.einsum("pmi,pi->pm", np.sin(turns), weights.imag)
        liked = np.argsort(-support, axis=1, kind="stable")[:, :2, None]
        return np.concatenate([places[best], np.take_along_axis(nearby, liked, 1)], axis=1)

    return propose


def _of_unit_size(coherence: Array) -> Array:
    return np.asarray(coherence / np.sqrt(np.mean(np.abs(coherence) ** 2, axis=1, keepdims=True)))
