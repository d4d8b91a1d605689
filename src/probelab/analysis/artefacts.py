"""Rows that fit well and yet are no waves of their bin: pickup, and the window's leakage."""

import numpy as np

from probelab.analysis.branches.estimator import Fit
from probelab.analysis.branches.table import Branches, mean_power
from probelab.analysis.geometry import peak_separation_rad_m
from probelab.analysis.statistics import Statistics
from probelab.arrays import Array

_LINE_CONTRAST = 3.0
_LONG_RUN = 10
_GAPS = np.concatenate([np.arange(-24, -1), np.arange(2, 25)])


def pickup_rows(branches: Branches, fit: Fit, statistics: Statistics) -> Array:
    """Return which rows keep one phase at every baseline, in a narrow line or a long run of bins.

    A long wave may pass for k = 0 in a few weak bins, but it does neither.
    """
    separation = peak_separation_rad_m(statistics.baselines_m)
    slack = 3.5 * branches.sigma_rad_m + separation / 200
    at_rest = np.all(np.abs(branches.k_rad_m) < slack, axis=1) & (branches.probability > 0.5)
    lagging = _has_steady_lag(fit)[branches.bin]
    sharp = lagging | at_rest & (slack.max(axis=1) < separation / 10)
    at_rest |= lagging

    common = np.pad(np.abs(statistics.cross.mean(axis=0)), 6, mode="reflect")
    around = common[branches.bin[:, None] + np.arange(13)]
    background = np.median(np.delete(around, slice(4, 9), axis=1), axis=1)
    line = around[:, 6] >= np.maximum(around[:, 5:8].max(axis=1), _LINE_CONTRAST * background)
    # The window leaks a line into its neighbours, so each run of such bins is judged as one.
    run = np.cumsum(np.bincount(branches.bin, at_rest) == 0)[branches.bin]
    long = np.bincount(run, sharp)[run] >= _LONG_RUN
    return np.asarray(at_rest & (long | np.isin(run, run[at_rest & line])))


def _has_steady_lag(fit: Fit) -> Array:
    """Return which bins one constant phase, other than 0, explains better than any one wave.

    Pickup that reaches the channels by different paths is such. Waves fitted to it are ghosts.
    """
    observed, models = fit.posterior.observed, fit.models
    weights = observed.gain * observed.value / np.sqrt(observed.weight)[:, None]
    steady = weights.sum(axis=1)
    bins = np.flatnonzero(np.abs(steady) ** 2 - np.maximum(steady.real, 0) ** 2 > 25)
    turns = np.exp(1j * (models.k[bins] @ observed.baselines.T))
    wave = np.real(np.sum(weights[bins, None] * turns, axis=2)).max(axis=1)
    explained, found = np.abs(steady[bins]) ** 2, np.zeros(len(steady), dtype=bool)
    found[bins] = (explained > wave**2 + 9) & (
        explained > 0.9 * (observed.total - models.misfit)[bins]
    )
    return found


def leaked_rows(branches: Branches, statistics: Statistics) -> Array:
    """Return which rows are only the skirt of a far stronger row, two or more bins away.

    A line x bins from a Hann bin's centre gives it at most 1/(πx(x² − 1))² of its power, and at
    least 0.72 to the nearest bin. The skirt has the line's own wave vector.
    """
    power = branches.share * mean_power(statistics)[branches.bin]
    order = np.lexsort((-power, branches.bin))
    first = np.searchsorted(branches.bin[order], np.arange(len(statistics.frequency_hz)))
    strongest = np.pad(order[first], _GAPS.max(), mode="edge")
    source = strongest[branches.bin[:, None] + _GAPS.max() + _GAPS]
    x = np.abs(_GAPS) - 0.5
    skirt = power[source] / (0.72 * (np.pi * x * (x**2 - 1)) ** 2)
    apart = np.abs(branches.k_rad_m[source] - branches.k_rad_m[:, None])
    slack = 4 * branches.sigma_rad_m[:, None] + peak_separation_rad_m(statistics.baselines_m) / 20
    real = branches.bin[source] == branches.bin[:, None] + _GAPS
    leak = np.max(skirt * (real & np.all(apart < slack, axis=2)), axis=1)
    # Taking out a segment's mean puts 1/(2πx)² of a wave in bin x into the first bin, at ±k.
    far = np.flatnonzero(branches.bin >= 2)
    for row in np.flatnonzero(branches.bin == 0):
        images = np.multiply.outer([1, -1], branches.k_rad_m[far]) - branches.k_rad_m[row]
        alike = far[np.all(np.abs(images) < slack[row], axis=2).any(axis=0)]
        leak[row] += np.sum(power[alike] / (2 * np.pi * (branches.bin[alike] + 1)) ** 2)
    least = power * np.maximum(1 - 2.5 / np.maximum(branches.significance, 1), 0.3)
    return np.asarray(1.3 * leak > least)
