"""What the measuring chain adds besides a phase, and how the fitted waves refine that."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import SEPARATION
from probelab.analysis.branches.models import Models, Posterior
from probelab.analysis.branches.observed import Observed
from probelab.analysis.branches.uncertainty import error_variance
from probelab.analysis.numerics import running_median
from probelab.analysis.spectra import Coherences, Statistics, crosstalk_of, strong_common_signal
from probelab.common import Array


@dataclass(frozen=True)
class Chain:
    """All that turns statistics into `Observed` values."""

    statistics: Statistics
    common: Array
    """(B,) a strong common signal, with its phase."""
    drift: Array
    """(N,) of the power under it."""
    crosstalk: Array
    """(B, N) its κ."""
    slack: Array
    """(B,) how large a weaker common signal may be."""
    model_error: float = tuning.MODEL_ERROR

    @classmethod
    def of(cls, statistics: Statistics) -> Self:
        """Return what shows before any wave is fitted."""
        common = strong_common_signal(statistics)
        zero = np.zeros(len(common))
        crosstalk = crosstalk_of(statistics, zero, common == 0)
        return cls(statistics, common, np.ones(len(statistics.segments)), crosstalk, zero)

    def observed(self, phase: Array) -> Observed:
        """Return the values to fit, for channels with this phase difference."""
        coherences = Coherences.of(self.statistics, self.common, self.drift, self.crosstalk)
        observed = Observed.of(self.statistics, coherences, self.model_error)
        slack = np.max([observed.slack, self.slack, np.abs(self.crosstalk).mean(axis=1)], axis=0)
        return replace(observed, phase=phase - np.angle(self.common), slack=slack)

    def refined(self, posterior: Posterior, models: Models, phase: Array) -> Self:
        """Return what the residuals of some bins show."""
        crosstalk = crosstalk_of(self.statistics, phase, self.common == 0)
        return replace(self, crosstalk=crosstalk, slack=_broad_slack(posterior, models))

    def differs_from(self, other: Self) -> bool:
        """Return whether the two would make the bins look different."""
        drift = np.abs(self.drift / other.drift - 1).max()
        return bool(self.slack.any() != other.slack.any() or drift > tuning.MODEL_ERROR / 2)

    def drifted(self, posterior: Posterior, models: Models) -> Self:
        """Return a copy whose drift follows the residuals under a strong common signal.

        A configuration with the power a·Π leaves (1 − a)(1 − Re value) in all of them.
        """
        observed, under = posterior.observed, models[self.common[models.bin] != 0]
        if len(under.bin) < tuning.COMMON_BINS:
            return self
        gain, power = observed.gain[under.bin], observed.coherences.power.mean(axis=1)
        left = under.residual.real / gain
        lever = (1 - observed.coherences.value[under.bin].real + left) * (
            1 - power.min() / power[under.bin, None]
        )
        weight = gain**2 / np.maximum(error_variance(posterior, under), 1)[:, None]
        information = np.sum(weight * lever**2, axis=0) + 1e-300
        change = -np.sum(weight * lever * left, axis=0) / information
        if np.mean(change**2 * information) < tuning.DRIFT_PROOF:
            return self
        drift = self.drift * (1 + change).clip(0.5, 2)
        return replace(self, drift=drift / drift.mean())


def without_resting_waves(posterior: Posterior, models: Models) -> Array:
    """Return the waves of these models, less those that a constant could stand for."""
    waves, size = models.waves.copy(), np.linalg.norm(models.k, axis=2)
    resting = size * models.height < tuning.RESTING * SEPARATION
    waves[(size < SEPARATION) & resting, 2] = 0
    return waves


def _broad_slack(posterior: Posterior, models: Models) -> Array:
    """Return the size of the constant that neighbouring bins agree on, if they do."""
    observed = posterior.observed
    plain, count = models[observed.coherences.common[models.bin] == 0], len(observed.slack)
    if len(plain.bin) < tuning.SLACK_BINS:
        return np.zeros(count)
    free = replace(posterior, observed=replace(observed, slack=np.ones(count)))
    freed = free.fit(plain.bin, without_resting_waves(posterior, plain))
    constant, _ = free.observed.constants(plain.bin, freed.residual)
    constant *= np.exp(-1j * observed.phase[plain.bin])
    level = _running_median(constant.real) + 1j * _running_median(constant.imag)
    noise = np.maximum(np.abs(constant - level), observed.weight[plain.bin] ** -0.5)
    agreed = np.abs(level) > tuning.SLACK_CONTRAST * _running_median(noise)
    return np.asarray(np.interp(np.arange(count), plain.bin, tuning.SLACK * np.abs(level) * agreed))


def _running_median(values: Array) -> Array:
    return running_median(values, tuning.SLACK_BINS)
