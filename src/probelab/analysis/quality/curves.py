"""Linking resolved points into dispersion curves."""

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.numerics import linked_groups
from probelab.analysis.spectra import window
from probelab.common import Array

_LEAST_BINS = 2 * window.REACH_BINS + 1  # More than the window spreads a single line over.


def curve_numbers(bins: Array, k_in_separations: Array, bin_count: int) -> Array:
    """Number the chains of neighbouring points from 1, longest first; 0 for a point on none.

    Neighbours are sought in frequency and wave vector alike, so a curve may fold back.
    """
    if not len(bins):
        return np.zeros(0, dtype=int)
    places = np.column_stack([bins / max(bin_count / tuning.CURVE_STEPS, 1), k_in_separations])
    # Points that share a small cell are linked anyway; pairing cells keeps the work linear.
    cells, cell = np.unique(np.rint(2 * places), axis=0, return_inverse=True)
    chain = linked_groups(cells, 2 * tuning.LINK)[cell.ravel()]
    lengths = np.bincount(np.unique(np.column_stack([chain, bins]), axis=0)[:, 0])
    numbers = 1 + np.argsort(np.argsort(-lengths, kind="stable"))
    return np.asarray(np.where(lengths >= _LEAST_BINS, numbers, 0)[chain])
