"""From the fitted waves to a table of branches, in physical units."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import SEPARATION
from probelab.analysis.branches.fit import Fit
from probelab.analysis.branches.least_squares import PARAMETERS
from probelab.analysis.branches.models import Models
from probelab.analysis.branches.observed import Frame
from probelab.analysis.branches.shapes import DECAYS, TERMS
from probelab.analysis.branches.uncertainty import Linearised, error_variance, products
from probelab.analysis.kernels import in_parallel
from probelab.analysis.spectra import Statistics, window, wrap
from probelab.common import Array

_BATCH = 128


@dataclass(frozen=True)
class Branches:
    """One row for each branch of each bin. A bin may have none."""

    bin: Array
    k_rad_m: Array
    """(rows, 2). With collinear baselines, the wavenumber along their line times that line."""
    sigma_rad_m: Array
    """(rows, 2) of k_y and k_z."""
    width_rad_m: Array
    """(rows, 2) along k and across it."""
    decay_rad_m: Array
    """The part of both widths that is Lorentzian, from coherence that falls exponentially."""
    coherence_length_m: Array
    bend_1_m: Array
    """β, by which a wave has the phase −k·d(1 + βs) at the distance s along it."""
    power_v2_hz: Array
    significance: Array
    placed: Array
    """Its place is known well enough to be called a measurement."""
    probability: Array
    """That a wave is here."""
    presence: Array
    """That a wave is here or at one of its rivals."""
    rival_k_rad_m: Array
    """(rows, 2) NaN where no rival has a chance."""

    @classmethod
    def at(cls, bins: Array, k_rad_m: Array | None = None, **known: Array) -> Self:
        """Return rows, at k = 0 by default, of which nothing else is known than what is given."""
        pairs, zero = np.full((len(bins), 2), np.nan), np.zeros(len(bins))
        k_rad_m = np.zeros_like(pairs) if k_rad_m is None else k_rad_m
        return replace(
            cls(
                bins,
                k_rad_m,
                pairs,
                pairs,
                pairs[:, 0],
                pairs[:, 0],
                pairs[:, 0],
                zero,
                zero,
                zero > 0,
                zero,
                zero,
                pairs,
            ),
            **known,
        )

    def __getitem__(self, rows: Array) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __add__(self, other: Self) -> Self:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*map(np.concatenate, pairs))


def branches_of(fit: Fit) -> Branches:
    """Return the branches, by bin. Waves closer than the separation are one broader branch."""
    observed, models, odds = fit.posterior.observed, fit.models, fit.odds
    centre, covariance = np.zeros(models.k.shape), np.zeros((*models.k.shape, 2))
    own_covariance = np.zeros_like(covariance)
    share, height, spread = np.zeros((3, *models.share.shape))
    occupied = np.flatnonzero(models.count)
    occupied = occupied[np.argsort(models.count[occupied], kind="stable")]

    def fill(part: slice) -> None:
        rows = occupied[part]
        batch = Linearised.of(fit.posterior, models[rows])
        at: tuple[Array, ...] = rows[:, None], batch.slots
        waves, own, joint = _estimates(fit, models[rows], batch)
        share[at], centre[at], covariance[at], spread[at] = _merged(waves, joint)
        own_covariance[at] = _merged(waves, own)[2]
        height[at] = models.height[at] * share[at] / np.maximum(waves[..., 2], 1e-300)

    in_parallel(fill, len(occupied), _BATCH)
    at = np.nonzero(share)
    frame, (a, b, c) = observed.frame, fit.shared.shapes.decay_rates(centre[at])
    b = b + spread[at]
    widths = a[:, None] / 2 + np.sqrt(a[:, None] ** 2 / 4 + np.column_stack([b, c]))
    widths[:, 1] *= 1 if frame.line is None else np.nan
    # The distance along the waves at which a·s + b·s²/2 is 1, without what the bin's width adds.
    own_b = np.maximum(b - window.FREQUENCY_VARIANCE * _slopes(centre, share, at) ** 2, 0)
    rate = (a + np.sqrt(a**2 + 2 * own_b)) / 2
    allowed = (
        tuning.WIDEST_SIGMA * SEPARATION + tuning.SIGMA_IN_WIDTHS * np.nansum(widths, axis=1) / 2
    )
    own_sigma, sigma = (
        np.sqrt(np.trace(c[at], axis1=1, axis2=2)) for c in (own_covariance, covariance)
    )
    shared = tuning.WIDEST_SHARED * np.linalg.norm(centre[at], axis=1)
    placed = (own_sigma < allowed) & (sigma < np.hypot(allowed, shared))
    k, doubt = _unbent(fit, centre[at])
    covariance[at] += doubt[:, :, None] * doubt[:, None]
    # Baselines along the waves cannot show that they are narrow.
    blind = np.sqrt(2 * fit.shared.shapes.profiles[:, 2].max(axis=1)) < tuning.LEAST_ACROSS
    widths[blind[fit.shared.shapes.family(centre[at])] & (c == 0), 1] = np.nan
    variance = np.einsum("ay,rab,by->ry", frame.axes, covariance[at], frame.axes)
    return Branches(
        bin=at[0],
        k_rad_m=frame.k_rad_m(k),
        sigma_rad_m=np.sqrt(variance) / frame.length_m,
        width_rad_m=widths / frame.length_m,
        decay_rad_m=a / frame.length_m,
        coherence_length_m=frame.length_m / np.where(rate > 0, rate, np.nan),
        bend_1_m=fit.shared.shapes.terms[fit.shared.shapes.family(k), DECAYS] / frame.length_m,
        power_v2_hz=(share * _power_of_a_share(fit)[:, None])[at],
        significance=height[at],
        placed=placed,
        probability=odds.probability[at],
        presence=odds.presence[at],
        rival_k_rad_m=frame.k_rad_m(odds.rival_k[at]),
    )


def time_averaged(
    branches: Branches, statistics: Statistics, power: Array
) -> tuple[Branches, Array, Array]:
    """Give a lone, coherent branch the mean of its wavenumber over the segments.

    A cross spectrum weighs each segment by its power, and the circular mean weighs all alike.
    For a steady signal their phases agree. If they do not, k changes with the power; the branch
    then moves to the even mean, and the distance is added to its uncertainty. Also returns how far
    that turns the (B, N) phases which the branches follow, and those that they give.
    """
    total = np.bincount(branches.bin, branches.power_v2_hz)[branches.bin]
    least = np.maximum(tuning.LONE * total, tuning.COHERENT * power[branches.bin])
    lone = np.flatnonzero(branches.power_v2_hz > least)
    bins, frame = branches.bin[lone], Frame.of(statistics.baselines_m)
    baselines = frame.baselines(statistics.baselines_m)
    lag = wrap(np.angle(statistics.cross[:, bins]) - statistics.mean_phase[:, bins]).T
    weight = (
        statistics.segments[:, None] / (statistics.phase_variance[:, bins] + tuning.STEADIEST)
    ).T
    pull = (weight * lag) @ baselines
    normal = (weight[:, None] * baselines.T) @ baselines + 1e-6 * np.eye(2)
    shift = np.linalg.solve(normal, pull[..., None])[..., 0]
    # Only what exceeds two standard errors counts, so a steady wave keeps the better estimate.
    beyond_chance = 1 - 2**2 / np.maximum(np.sum(shift * pull, axis=1, keepdims=True), 2**2)
    moved, turned = np.zeros_like(branches.k_rad_m), np.zeros(statistics.cross.shape[::-1])
    moved[lone], turned[bins] = frame.k_rad_m(shift * beyond_chance), -lag * beyond_chance
    fitted = np.zeros_like(turned)
    fitted[bins] = -moved[lone] @ statistics.baselines_m.T
    sigma_rad_m = np.hypot(branches.sigma_rad_m, moved)
    return (
        replace(branches, k_rad_m=branches.k_rad_m + moved, sigma_rad_m=sigma_rad_m),
        turned,
        fitted,
    )


def _slopes(k: Array, share: Array, at: tuple[Array, ...]) -> Array:
    """Return how far each branch's k moves from one bin to the next; 0 if it has no neighbour."""
    steps = []
    for side in -window.REACH_BINS, window.REACH_BINS:
        other = np.clip(at[0] + side, 0, len(k) - 1)
        apart = np.linalg.norm(k[other] - k[at][:, None], axis=2)
        apart = np.where(share[other] > 0, apart, np.inf).min(axis=1, initial=np.inf)
        steps.append(
            np.where((other == at[0] + side) & (apart < tuning.LINK * SEPARATION), apart, np.nan)
        )
    known = np.isfinite(steps).sum(axis=0)
    return np.asarray(np.nansum(steps, axis=0) / np.maximum(known, 1) / window.REACH_BINS)


def _power_of_a_share(fit: Fit) -> Array:
    """Return each bin's power, adjusted a little where its waves decay and do not add up to it.

    Their shares are extrapolated to a baseline of zero, where all power above the floor is theirs.
    """
    power, models = fit.posterior.observed.coherences.power.mean(axis=1), fit.models
    found = np.sum(models.share * (fit.odds.presence > 0.5), axis=1)
    lead = models.k[np.arange(len(power)), models.share.argmax(axis=1)]
    a, b, _ = fit.shared.shapes.decay_rates(lead)
    shortest = np.linalg.norm(fit.shared.nominal, axis=1).min()
    latitude = np.minimum(
        np.exp((a * shortest + b * shortest**2 / 2).clip(max=2) / 2), tuning.MOST_RAISED
    )
    return np.asarray(
        power * np.clip(fit.above_floor / np.maximum(found * power, 1e-300), 1 / latitude, latitude)
    )


def _unbent(fit: Fit, k: Array) -> tuple[Array, Array]:
    """Return each bent wave's k, and how far that was moved from its value at the fixed probe.

    That value is an extrapolation. Unless the bend is known well, it may be the smooth part of an
    uneven plasma, and k moves to its mean over the baselines.
    """
    shapes, solution = fit.shared.shapes, fit.shared.solution
    if not solution:
        return k, 0 * k
    bends = TERMS * np.arange(len(shapes.terms)) + DECAYS
    bend, variance = shapes.terms[:, DECAYS], np.diag(solution.covariance)[bends]
    distrust = variance / (variance + (bend / tuning.SURE_BEND) ** 2 + 1e-300)
    s = shapes.profiles[:, 3]
    ends = s.max(axis=1).clip(min=0) + s.min(axis=1).clip(max=0)
    moved = k * (distrust * bend * ends)[shapes.family(k), None]
    return k + moved, moved


def _estimates(fit: Fit, models: Models, batch: Linearised) -> tuple[Array, Array, Array]:
    """Return the waves, and their covariance without and with that of the shared parameters.

    A lone wave that its own bin can place is freed from its ray.
    """
    variance = error_variance(fit.posterior, models)[:, None, None]
    own, waves = np.linalg.inv(batch.information), batch.waves.copy()
    step = (own @ products(batch.slopes, models.residual[:, None]))[:, :2, 0]
    vagueness = np.sqrt(variance[:, 0, 0] * np.trace(own[:, :2, :2], axis1=1, axis2=2))
    free = (models.count == 1) & (np.linalg.norm(step, axis=1) < SEPARATION)
    free &= (vagueness < tuning.OWN_PLACE * SEPARATION) | ~batch.ray_information.any(axis=(1, 2))
    waves[free, 0, :2] += step[free]
    rays = batch.ray_information * ~free[:, None, None]
    covariance = joint = np.linalg.inv(batch.information / variance + rays)
    if solution := fit.shared.solution:
        shared = fit.shared.slopes(fit.posterior, batch)
        follow = covariance @ products(batch.slopes, shared) / variance
        joint = covariance + follow @ (solution.covariance + solution.omitted) @ follow.swapaxes(
            1, 2
        )
    return waves, covariance, joint


def _merged(waves: Array, covariance: Array) -> tuple[Array, Array, Array, Array]:
    """Return the branch that each wave leads: its share, centre, covariance and own variance."""
    k, share = waves[..., :2], waves[..., 2]
    close = np.linalg.norm(k[:, :, None] - k[:, None], axis=3) < SEPARATION
    leader = np.argmax(close * share[:, None], axis=2)
    leader = np.take_along_axis(leader, leader, axis=1)
    member = (leader[:, None] == np.arange(share.shape[1])[:, None]) & (share[:, None] > 0)
    total = np.sum(member * share[:, None], axis=2)
    pull = member / np.where(total > 0, total, 1)[..., None]
    centre = (pull * share[:, None]) @ k
    apart = np.sum((k[:, None] - centre[:, :, None]) ** 2, axis=3)
    spread = np.sum(pull * share[:, None] * (apart + waves[:, None, :, 3]), axis=2)
    slopes = np.zeros((*share.shape, 2, share.shape[1], PARAMETERS))
    for axis in range(2):
        slopes[:, :, axis, :, axis] = pull * share[:, None]
        slopes[:, :, axis, :, 2] = pull * (k[:, None, :, axis] - centre[:, :, None, axis])
    slopes = slopes.reshape(*share.shape, 2, -1)
    return total, centre, slopes @ covariance[:, None] @ slopes.swapaxes(2, 3), spread
