"""Configurations that disagree with the waves that all the others show."""

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.branches import Evidence
from probelab.analysis.spectra import window

_NOISE = 2  # The mean and the standard deviation of |noise|², with unit variance in each part.


def suspects_of(evidence: Evidence) -> tuple[int, ...]:
    """Return the configurations whose residual is large, significant and far above the others'.

    Each bin's residual is taken relative to its signal plus a few times the noise, so the few
    strongest bins, whose long waves hardly feel a displaced probe, do not outvote the rest.
    """
    numbers, bins = evidence.statistics.configurations, np.flatnonzero(evidence.sure)
    if len(numbers) < tuning.FEWEST_FOR_SUSPECTS or not len(bins):
        return ()
    residual, signals = evidence.residual[bins], np.abs(evidence.signal[bins]) ** 2
    signal = signals.mean(axis=1)
    weight = signal / (signal + 2 * _NOISE) ** 2
    weight /= weight @ signal
    # Where the waves were stronger than elsewhere, so is what the fit has missed of them.
    excess = weight @ (np.abs(residual) ** 2 - _NOISE) / np.maximum(weight @ signals, 1)
    noise = _NOISE * np.sqrt(window.SHARED_SQUARES * np.sum(weight**2))
    typical = np.median(excess)
    # The median deviation of a normal law is its σ over 1.5.
    spread = max(1.5 * np.median(np.abs(excess - typical)), noise)
    odd = excess - typical > max(
        tuning.SUSPECT_SHARE, tuning.STANDOUT * spread, tuning.STANDOUT * typical
    )
    return tuple(int(number) for number in np.unique(numbers[odd]))
