"""A finished fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.branches.aliases import Aliases
from probelab.analysis.branches.chain import Chain
from probelab.analysis.branches.models import Models, Posterior
from probelab.analysis.branches.pursuit import Odds
from probelab.analysis.branches.shared import Shared
from probelab.analysis.numerics import running_median
from probelab.common import Array


@dataclass(frozen=True)
class Fit:
    """The most probable model of every bin, and the odds against each of its waves."""

    posterior: Posterior
    chain: Chain
    shared: Shared
    aliases: Aliases
    models: Models
    odds: Odds

    @property
    def reach_rad_m(self) -> float:
        """The half-width of the range that was searched."""
        return self.posterior.prior.reach / self.posterior.observed.frame.length_m

    @property
    def sure(self) -> Array:
        """(B, slots) which waves are beyond reasonable doubt."""
        return np.asarray(self.odds.probability >= tuning.SURE)

    @cached_property
    def above_floor(self) -> Array:
        """(B,) the power that waves could hold: all but a constant and the noise floor."""
        own, rest = self._powers
        return np.asarray(np.maximum(own - _floor(own, rest), 0))

    @property
    def incoherent(self) -> Array:
        """(B,) the power that no wave holds, where that is far more than noise can be.

        Noise is taken not to rise with frequency, and not to fall faster than a power of it.
        """
        own, rest = self._powers
        rest, ceiling = (
            running_median(values, tuning.SLACK_BINS)
            for values in (rest, rest + tuning.POWER_ERROR * own)
        )
        tilt = np.arange(1.0, len(own) + 1) ** tuning.STEEPEST_NOISE
        from_above = np.minimum.accumulate((ceiling * tilt)[::-1])[::-1] / tilt
        noise = np.minimum(np.minimum.accumulate(ceiling), from_above).clip(_floor(*self._powers))
        return np.asarray((rest - noise) * (rest > tuning.LOUD * noise))

    @cached_property
    def _powers(self) -> tuple[Array, Array]:
        """Each bin's power without a constant, and what its waves leave of that."""
        observed, bins = self.posterior.observed, self.models.bin
        constant = observed.constants(bins, self.models.residual)[0] * (observed.slack > 0)
        power = observed.coherences.power.mean(axis=1)
        own = power * (1 - np.where(observed.coherences.common, constant.real, np.abs(constant)))
        return own, own - power * self.models.share.sum(axis=1)

    @property
    def beyond_range(self) -> Array:
        """(B,) whether a bin seems to hold a wave outside the range that was searched."""
        outside = np.abs(self.models.k).max(axis=2) > self.posterior.prior.reach
        observed = self.posterior.observed
        rival = np.maximum(self.models.score, self.posterior.log_likelihood(observed.total))
        found = (outside & (self.odds.presence > 0.5)).any(axis=1)
        return np.asarray(found | (observed.stray_score > rival))


def _floor(own: Array, rest: Array) -> float:
    return max(float(np.median(rest[own <= np.quantile(own, tuning.FLOOR_QUANTILE)])), 0)
