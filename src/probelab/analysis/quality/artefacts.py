"""Rows that fit well and yet are no waves of their bin: the window's leakage."""

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import peak_separation_rad_m
from probelab.analysis.branches import Branches
from probelab.analysis.spectra import Statistics, window
from probelab.common import Array

_GAPS = np.outer([-1, 1], np.arange(window.REACH_BINS, window.SKIRT_BINS + 1)).ravel()


def leaked_rows(branches: Branches, statistics: Statistics) -> Array:
    """Return which rows are only the skirt of a far stronger row, two or more bins away.

    The skirt has the line's own wave vector.
    """
    power = branches.power_v2_hz
    order = np.lexsort((-power, branches.bin))
    first = np.searchsorted(branches.bin[order], np.arange(len(statistics.frequency_hz)))
    strongest = np.pad(order[first], _GAPS.max(), mode="edge")
    source = strongest[branches.bin[:, None] + _GAPS.max() + _GAPS]
    skirt = power[source] * window.skirt(_GAPS)
    apart = np.abs(branches.k_rad_m[source] - branches.k_rad_m[:, None])
    separation = peak_separation_rad_m(statistics.baselines_m)
    slack = (tuning.SKIRT_SIGMAS * branches.sigma_rad_m + tuning.SKIRT_SEPARATIONS * separation)[
        :, None
    ]
    real = branches.bin[source] == branches.bin[:, None] + _GAPS
    leak = np.max(skirt * (real & np.all(apart < slack, axis=2)), axis=1)
    far = np.flatnonzero(branches.bin >= window.REACH_BINS)
    for row in np.flatnonzero(branches.bin == 0):
        images = np.multiply.outer([1, -1], branches.k_rad_m[far]) - branches.k_rad_m[row]
        alike = far[np.all(np.abs(images) < slack[row], axis=2).any(axis=0)]
        leak[row] += np.sum(power[alike] * window.first_bin_image(branches.bin[alike] + 1))
    noise = tuning.NOISE_IN_A_ROW / np.maximum(branches.significance, 1)
    least = power * np.maximum(1 - noise, tuning.LEAST_OF_A_ROW)
    return np.asarray(tuning.SKIRT_MARGIN * leak > least)
