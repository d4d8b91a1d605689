"""Doubts that no rival wave stands for: those that arise where the model itself falls short.

Each is a ratio for every wave, which passes 1 where the wave is as likely false as true.
"""

from dataclasses import replace

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import SEPARATION
from probelab.analysis.branches.chain import Chain
from probelab.analysis.branches.models import Models, Posterior
from probelab.analysis.branches.uncertainty import spare_numbers
from probelab.analysis.numerics import running_median
from probelab.common import Array


def unexplained(posterior: Posterior, models: Models) -> Array:
    """Return the χ² of each bin that is neither noise nor one of its waves.

    A bin can hide its share of that behind false waves, so it has at least its neighbours' share.
    """
    observed, spare = posterior.observed, spare_numbers(posterior, models)
    own = np.maximum(models.misfit - spare - tuning.EXCESS_SIGMAS * np.sqrt(2 * spare), 0)
    own *= observed.numbers / np.maximum(spare, 1)
    signal = np.maximum(observed.total - observed.numbers, 1)
    share = running_median(np.minimum(own / signal, 1), tuning.SLACK_BINS)
    return np.asarray(np.maximum(own, share * signal))


def doubts_of(posterior: Posterior, chain: Chain, models: Models, probability: Array) -> Array:
    """Return the (B, slots) ln odds that a wave is the work of the model's own shortcomings."""
    waves = _Waves(posterior, models, probability)
    gentle = np.maximum(waves.misfit(), waves.overdraft())
    sharp = np.max(
        [
            waves.overload(),
            waves.isolation(chain),
            waves.loneliness(),
            waves.constancy(),
            waves.drift(chain),
        ],
        axis=0,
    )
    odds = np.full(models.share.shape, -np.inf)
    ratios = np.maximum(gentle, sharp**2).clip(1e-30, 1e30)
    odds[waves.bin, waves.slot] = tuning.STEEPNESS * np.log(ratios)
    return odds


class _Waves:
    """The waves of all bins, as flat arrays."""

    def __init__(self, posterior: Posterior, models: Models, probability: Array) -> None:
        self.posterior, self.models = posterior, models
        self.bin, self.slot = at = np.nonzero(models.share)
        self.share, self.height = models.share[at], np.maximum(models.height[at], 1e-9)
        self.lesser = self.height < models.height.max(axis=1)[self.bin]
        self.coherence = posterior.shapes.coherence(models.k[at], models.waves[at][:, 3:])
        self.nearest = np.abs(self.coherence).max(axis=1)
        self.envelope = np.abs(self.coherence) / self.nearest[:, None]
        self.reached = _reached(self.envelope)
        rays = replace(posterior.prior, neighbours=0 * posterior.prior.neighbours)
        self.stray = ~rays.expects(models.bin, models.k)[at]
        self.neighbours = self._neighbours(probability > 0.5)
        self.unexplained = unexplained(posterior, models)[self.bin]

    def misfit(self) -> Array:
        """Noise spreads evenly over all wave vectors, but a model's error can gather in one."""
        explained = self.height**2 * self.posterior.noise_variance(self.models.misfit)[self.bin]
        gathered = np.where(self.lesser, tuning.GATHERED, tuning.GATHERED_IN_LEADER)
        return np.asarray(gathered * self.unexplained / explained)

    def overdraft(self) -> Array:
        """Independent waves share no more than all of a bin's power.

        A wave whose phase is uneven from place to place fits as itself and weaker sidebands, and
        their shares add up to more.
        """
        observed, models, share = self.posterior.observed, self.models, self.share * self.nearest
        noise = np.sqrt(self._by_bin((share / np.maximum(self.height, 1)) ** 2))
        # Under a strong common signal, shares are of the mean difference D, which the waves lower.
        constant = observed.constants(models.bin, models.residual)[0].real
        over = self._by_bin(share) + constant * (observed.coherences.common > 0) - 1 - noise
        weaker = self.share < tuning.SIDEBAND * models.share.max(axis=1)[self.bin]
        return np.asarray(tuning.OVERDRAFT * over.clip(0)[self.bin] * weaker / share)

    def overload(self) -> Array:
        """A wave that decays shows on some baselines only.

        If the bin's waves use up most of the numbers that those give, other combinations fit as
        well, and no search has tried them all. Off the rays there are many more.
        """
        seen = self.envelope**2 / (self.envelope**2 + tuning.VISIBLE**2) * (1 + tuning.VISIBLE**2)
        used = np.zeros(self.models.residual.shape)
        np.add.at(used, self.bin, seen / seen.sum(axis=1, keepdims=True))
        load = np.sum(seen * used[self.bin], axis=1) / seen.sum(axis=1)
        # Several plane waves can add up to one that decays. At random, their sum reaches half.
        together = _reached(self.posterior.coherence(self.models.waves))[self.bin]
        reached = np.minimum(self.reached, 2 * together)
        load += tuning.STRAY_LOAD * self.stray * (1 / reached - 1 / seen.shape[1])
        return np.asarray(load / tuning.FULL_LOAD)

    def isolation(self, chain: Chain) -> Array:
        """A true wave lies on a curve through the bins around it.

        A weak, lesser wave needs a few such neighbours, and one that shows on few baselines needs
        many. With few segments the noise has long tails, and no neighbour can vouch for the first.
        """
        few_segments = np.median(chain.statistics.segments) < tuning.PRIOR_FADE
        alone = self.lesser & ((self.neighbours < tuning.CURVE_NEIGHBOURS) | few_segments)
        narrow = self.reached < tuning.FEW_REACHED * self.envelope.shape[1]
        return np.asarray(
            np.maximum(
                alone * tuning.ISOLATED / self.height,
                narrow & (self.neighbours < tuning.MANY_NEIGHBOURS),
            )
        )

    def loneliness(self) -> Array:
        """One wave of several, on no ray and no long curve, has only the fit to speak for it.

        Bins that are too coarse hold a spread of waves, which a few false ones can mimic in part.
        """
        share = self.unexplained / np.maximum(self.posterior.observed.total[self.bin], 1)
        alone = self.stray & (self.neighbours < tuning.MANY_NEIGHBOURS)
        # On a line, a ray hardly raises the prior, and yet it shows that the bins hold curves.
        alone &= self.posterior.prior.dimensions == 2 or not len(self.posterior.prior.rays)
        return np.asarray(
            alone * (self.models.count[self.bin] > 1) * share / tuning.UNEXPLAINED_ALONE
        )

    def constancy(self) -> Array:
        """A phase that does not change with the baseline is never a wave.

        Where a constant is forgiven, most of the wave must be left to show what it is.
        """
        size = np.sqrt(np.mean(np.abs(self.coherence) ** 2, axis=1))
        forgiven = self.posterior.observed.slack[self.bin] > tuning.FORGIVEN * self.share
        least = np.where(forgiven, tuning.MOVING, tuning.MOVING_SIGMAS / self.height)
        return np.asarray(least * size / (np.std(self.coherence, axis=1) + 1e-12))

    def drift(self, chain: Chain) -> Array:
        """Under a strong common signal, an error of the drift looks like a wave in every bin."""
        error = tuning.DRIFT_ERROR * np.std(chain.drift) * (chain.common[self.bin] != 0)
        return np.asarray(error / self.share)

    def _neighbours(self, found: Array) -> Array:
        """Return in how many of the bins around each wave its curve goes on."""
        reach = tuning.CURVE_BINS
        likely = np.where(found[..., None], self.models.k, np.nan)
        padded = np.pad(likely, ((reach, reach), (0, 0), (0, 0)), constant_values=np.nan)
        gaps = np.delete(np.arange(-reach, reach + 1), reach)
        apart = (
            padded[self.bin[:, None] + reach + gaps]
            - self.models.k[self.bin, self.slot, None, None]
        )
        near = (
            np.sum(apart**2, axis=3) < (SEPARATION * np.maximum(np.abs(gaps[:, None]) / 2, 1)) ** 2
        )
        return np.asarray(near.any(axis=2).sum(axis=1))

    def _by_bin(self, values: Array) -> Array:
        return np.bincount(self.bin, values, len(self.models.bin))


def _reached(coherence: Array) -> Array:
    """Return on how many baselines, in effect, each coherence shows."""
    power = np.abs(coherence) ** 2
    return np.asarray(power.sum(axis=1) ** 2 / (np.sum(power**2, axis=1) + 1e-300))
