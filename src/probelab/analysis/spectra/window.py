"""All that is known of the window: periodic Hann, after the segment's mean is removed."""

import numpy as np

from probelab.common import Array

MEAN_SQUARE = 3 / 8

REACH_BINS = 2
"""A line's main lobe ends so many bins away."""

SKIRT_BINS = 24
"""Farther from a line than this, less than 1e-9 of its power arrives."""

FREQUENCY_VARIANCE = 1 / 3
"""Of the frequencies whose power a bin collects, in bins squared."""

NOISE_CORRELATIONS = 4 / 9, 1 / 36
"""Between the noise of cross spectra that lie one and two bins apart."""

NOISE_TAPS = np.array([0.86938995, 0.49309254, 0.03195088])
"""The moving average that gives white noise those correlations."""

SHARED_NOISE = 1 + 2 * sum(NOISE_CORRELATIONS)
"""By this factor they raise the variance of a sum of cross spectra over many bins."""

SHARED_SQUARES = round(1 + 2 * sum(c**2 for c in NOISE_CORRELATIONS), 1)
"""The same for a sum of squared coherences."""

FIRST_BIN_NOISE = 5 / 6
"""The share of white noise that removing the mean leaves in the first bin."""


def taper(length: int) -> Array:
    """Return w[n] = sin²(πn/N)."""
    return (0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length)).astype(np.float32)


def response(offset_bins: Array, first_bin: Array | bool = False) -> Array:
    """Return a bin's gain for a line so far above its centre, where the gain is 1.

    The window mixes three bins of the bare segment, and removing the mean strikes out 0 Hz.
    """
    below = np.sinc(offset_bins + 1) * np.logical_not(first_bin)
    return np.asarray(np.sinc(offset_bins) + (np.sinc(offset_bins - 1) + below) / 2)


def skirt(gap_bins: Array) -> Array:
    """Return the most power that a line gives a bin so far from its own, as a share of its own.

    The response x bins away is under 1/(πx(x² − 1)), and half a bin away its square is 0.72.
    """
    x = np.abs(gap_bins) - 0.5
    return np.asarray(1 / (0.72 * (np.pi * x * (x**2 - 1)) ** 2))


def first_bin_image(cycles: Array) -> Array:
    """Return the share of a line's power that removing the mean puts in the first bin, at ±k."""
    return np.asarray((2 * np.pi * cycles) ** -2.0)
