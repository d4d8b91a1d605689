"""From the fitted waves to a table of branches, in physical units."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import SEPARATION
from probelab.analysis.branches.observed import Frame
from probelab.analysis.branches.passes import Fit
from probelab.analysis.branches.uncertainty import Linearised, error_variance, linearised, products
from probelab.analysis.spectra import Statistics, wrap
from probelab.common import Array


@dataclass(frozen=True)
class Branches:
    """One row for each branch of each bin, sorted by bin. A bin may have none."""

    bin: Array
    k_rad_m: Array
    """(rows, 2). With collinear baselines, the wavenumber along their line times that line."""
    sigma_rad_m: Array
    """(rows, 2) of k_y and k_z."""
    share: Array
    """Of the bin's power, noise included."""
    significance: Array
    probability: Array
    """That a wave is here."""
    presence: Array
    """That a wave is here or at one of its rivals."""
    rival_k_rad_m: Array
    """(rows, 2) NaN where no rival has a chance."""

    def __getitem__(self, rows: Array) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))


def branches_of(fit: Fit) -> Branches:
    """Return the branches. Waves closer than the separation are one branch that has a width."""
    observed, models, odds = fit.posterior.observed, fit.models, fit.odds
    centre, covariance = np.zeros(models.k.shape), np.zeros((*models.k.shape, 2))
    share = np.zeros(models.share.shape)
    for batch in linearised(fit.posterior, models):
        at = batch.bin[:, None], batch.slots
        share[at], centre[at], covariance[at] = _merged(batch)
        if batch.slots.shape[1] == 1:
            centre[at] += _without_prior(batch, models.residual[batch.bin])
    bins, slots = np.nonzero(share)
    at = bins, slots
    frame, variance = observed.frame, error_variance(fit.posterior, models)[bins]
    spread = np.einsum("ay,rab,by->ry", frame.axes, covariance[at], frame.axes)
    noise = fit.posterior.noise_variance(models.misfit)[bins]
    return Branches(
        bin=bins,
        k_rad_m=frame.k_rad_m(centre[at]),
        sigma_rad_m=np.sqrt(spread * variance[:, None]) / frame.length_m,
        share=share[at],
        significance=share[at] * np.sqrt(observed.weight[bins] / noise),
        probability=odds.probability[at],
        presence=odds.presence[at],
        rival_k_rad_m=frame.k_rad_m(odds.rival_k[at]),
    )


def mean_power(statistics: Statistics) -> Array:
    """Return the (B,) density that a branch's share is a share of: √(P₁P₂), averaged."""
    return np.asarray(np.mean(np.sqrt(statistics.power.prod(axis=1)), axis=0))


def time_averaged(branches: Branches, statistics: Statistics) -> Branches:
    """Give a lone, coherent branch the mean of its wavenumber over the segments.

    A cross spectrum weighs each segment by its power, and the circular mean weighs all alike.
    For a steady signal their phases agree. If they do not, k changes with the power; the branch
    then moves to the even mean, and the distance is added to its uncertainty.
    """
    total = np.bincount(branches.bin, branches.share)[branches.bin]
    lone = np.flatnonzero(
        (branches.share > tuning.LONE * total) & (branches.share > tuning.COHERENT)
    )
    bins, frame = branches.bin[lone], Frame.of(statistics.baselines_m)
    baselines = frame.baselines(statistics.baselines_m)
    lag = wrap(np.angle(statistics.cross[:, bins]) - statistics.mean_phase[:, bins]).T
    weight = (statistics.segments[:, None] / (statistics.phase_variance[:, bins] + 1e-4)).T
    pull = (weight * lag) @ baselines
    normal = (weight[:, None] * baselines.T) @ baselines + 1e-6 * np.eye(2)
    shift = np.linalg.solve(normal, pull[..., None])[..., 0]
    # Only what exceeds two standard errors counts, so a steady wave keeps the better estimate.
    beyond_chance = 1 - 2**2 / np.maximum(np.sum(shift * pull, axis=1), 2**2)
    moved = np.zeros_like(branches.k_rad_m)
    moved[lone] = frame.k_rad_m(shift * beyond_chance[:, None])
    return replace(
        branches,
        k_rad_m=branches.k_rad_m + moved,
        sigma_rad_m=np.hypot(branches.sigma_rad_m, moved),
    )


def _without_prior(batch: Linearised, residual: Array) -> Array:
    """Return the step that frees a lone wave from its ray, so that its k is its bin's own."""
    step = (batch.covariance @ products(batch.slopes, residual[:, None]))[:, None, :2, 0]
    return np.asarray(step * (np.linalg.norm(step, axis=2, keepdims=True) < SEPARATION))


def _merged(batch: Linearised) -> tuple[Array, Array, Array]:
    """Return the share, centre of power and its covariance of the branch that each wave leads."""
    k, share = batch.waves[..., :2], batch.waves[..., 2]
    close = np.linalg.norm(k[:, :, None] - k[:, None], axis=3) < SEPARATION
    leader = np.argmax(close * share[:, None], axis=2)
    leader = np.take_along_axis(leader, leader, axis=1)
    member = leader[:, None] == np.arange(share.shape[1])[:, None]
    total = np.sum(member * share[:, None], axis=2)
    pull = member / np.where(total > 0, total, 1)[..., None]
    centre = (pull * share[:, None]) @ k
    slopes = np.zeros((*share.shape, 2, share.shape[1], 3))
    for axis in range(2):
        slopes[:, :, axis, :, axis] = pull * share[:, None]
        slopes[:, :, axis, :, 2] = pull * (k[:, None, :, axis] - centre[:, :, None, axis])
    slopes = slopes.reshape(*share.shape, 2, -1)
    return total, centre, slopes @ batch.covariance[:, None] @ slopes.swapaxes(2, 3)
