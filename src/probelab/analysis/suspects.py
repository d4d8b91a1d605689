"""Configurations that disagree with the waves that all the others show."""

import numpy as np

from probelab.analysis.branches.estimator import Fit
from probelab.analysis.statistics import Statistics

_LEAST_CONFIGURATIONS = 6  # With fewer, a majority cannot be told from a coincidence.
_UNEXPLAINED = 0.15  # The share of its signal that a phase error of 0.4 rad leaves over.
_STANDOUT = 5.0


def suspects_of(fit: Fit, statistics: Statistics) -> tuple[int, ...]:
    """Return the configurations whose residual is large, significant and far above the others'.

    Each bin's residual is taken relative to its signal plus a few times the noise, so the few
    strongest bins, whose long waves hardly feel a displaced probe, do not outvote the rest.
    """
    observed, models = fit.posterior.observed, fit.models
    bins = np.flatnonzero(fit.sure.any(axis=1))
    if len(observed.baselines) < _LEAST_CONFIGURATIONS or not len(bins):
        return ()
    residual = models.residual[bins]
    signals = np.abs(observed.value[bins] - residual) ** 2
    signal = signals.mean(axis=1)
    weight = signal / (signal + 4) ** 2
    weight /= weight @ signal
    # Where the waves were stronger than elsewhere, so is what the fit has missed of them.
    excess = weight @ (np.abs(residual) ** 2 - 2) / np.maximum(weight @ signals, 1)
    noise = np.sqrt(5.6 * np.sum(weight**2))
    typical = np.median(excess)
    spread = max(1.5 * np.median(np.abs(excess - typical)), noise)
    odd = excess - typical > max(_UNEXPLAINED, _STANDOUT * spread, _STANDOUT * typical)
    return tuple(int(number) for number in np.unique(statistics.configurations[odd]))
