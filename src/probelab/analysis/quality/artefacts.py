"""Rows that fit well and yet are no waves of their bin: pickup, and the window's leakage."""

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import peak_separation_rad_m
from probelab.analysis.branches import Branches, Evidence, mean_power
from probelab.analysis.spectra import Statistics, window
from probelab.common import Array

_GAPS = np.concatenate([np.arange(-24, -1), np.arange(2, 25)])  # Skirts end at 1e-9 there.


def pickup_rows(branches: Branches, evidence: Evidence) -> Array:
    """Return which rows keep one phase at every baseline, in a narrow line or a long run of bins.

    A long wave may pass for k = 0 in a few weak bins, but it does neither.
    """
    statistics = evidence.statistics
    separation = peak_separation_rad_m(statistics.baselines_m)
    slack = _slack_rad_m(branches, separation, tuning.AT_REST)
    at_rest = np.all(np.abs(branches.k_rad_m) < slack, axis=1) & (branches.probability > 0.5)
    lagging = evidence.steady_lag[branches.bin]
    sharp = lagging | at_rest & (slack.max(axis=1) < tuning.SHARP * separation)
    at_rest |= lagging

    # A line's main lobe is the middle five of these thirteen bins; the others are background.
    common = np.pad(np.abs(statistics.cross.mean(axis=0)), 6, mode="reflect")
    around = common[branches.bin[:, None] + np.arange(13)]
    background = np.median(np.delete(around, slice(4, 9), axis=1), axis=1)
    line = around[:, 6] >= np.maximum(around[:, 5:8].max(axis=1), tuning.LINE_CONTRAST * background)
    # The window leaks a line into its neighbours, so each run of such bins is judged as one.
    run = np.cumsum(np.bincount(branches.bin, at_rest) == 0)[branches.bin]
    long = np.bincount(run, sharp)[run] >= tuning.LONG_RUN
    return np.asarray(at_rest & (long | np.isin(run, run[at_rest & line])))


def leaked_rows(branches: Branches, statistics: Statistics) -> Array:
    """Return which rows are only the skirt of a far stronger row, two or more bins away.

    The skirt has the line's own wave vector.
    """
    power = branches.share * mean_power(statistics)[branches.bin]
    order = np.lexsort((-power, branches.bin))
    first = np.searchsorted(branches.bin[order], np.arange(len(statistics.frequency_hz)))
    strongest = np.pad(order[first], _GAPS.max(), mode="edge")
    source = strongest[branches.bin[:, None] + _GAPS.max() + _GAPS]
    skirt = power[source] * window.skirt(_GAPS)
    apart = np.abs(branches.k_rad_m[source] - branches.k_rad_m[:, None])
    separation = peak_separation_rad_m(statistics.baselines_m)
    slack = _slack_rad_m(branches, separation, tuning.SAME_LINE)[:, None]
    real = branches.bin[source] == branches.bin[:, None] + _GAPS
    leak = np.max(skirt * (real & np.all(apart < slack, axis=2)), axis=1)
    far = np.flatnonzero(branches.bin >= window.REACH_BINS)
    for row in np.flatnonzero(branches.bin == 0):
        images = np.multiply.outer([1, -1], branches.k_rad_m[far]) - branches.k_rad_m[row]
        alike = far[np.all(np.abs(images) < slack[row], axis=2).any(axis=0)]
        leak[row] += np.sum(power[alike] * window.first_bin_image(branches.bin[alike] + 1))
    sigmas, floor, margin = tuning.LEAK
    least = power * np.maximum(1 - sigmas / np.maximum(branches.significance, 1), floor)
    return np.asarray(margin * leak > least)


def _slack_rad_m(branches: Branches, separation_rad_m: float, slack: tuple[float, float]) -> Array:
    return slack[0] * branches.sigma_rad_m + slack[1] * separation_rad_m
