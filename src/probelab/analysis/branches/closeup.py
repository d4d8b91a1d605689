"""One bin's other peaks, for someone who wants to see why it is doubted."""

import numpy as np

from probelab.analysis.branches.chain import Chain
from probelab.analysis.branches.matched_filter import Grid
from probelab.analysis.branches.models import Posterior
from probelab.analysis.branches.passes import search_reach
from probelab.analysis.branches.prior import Prior
from probelab.analysis.branches.shapes import Shapes
from probelab.analysis.spectra import Statistics
from probelab.common import Array


def peaks_of_bin(
    statistics: Statistics, index: int, phase: Array, k_max_rad_m: float, count: int
) -> tuple[Array, Array, Array]:
    """Return a bin's highest plane waves in rad/m, highest first, and its values and gains.

    `phase` (B,) is what the channels add to every wave.
    """
    observed, bins = Chain.of(statistics).observed(phase), np.array([index])
    reach, baselines = (
        search_reach(observed.frame, k_max_rad_m),
        observed.frame.baselines(statistics.baselines_m),
    )
    weights = observed.filter_weights(bins, observed.value[bins])
    starts = Grid(baselines, reach).peaks(weights, 3 * count)
    prior = Prior.flat(len(phase), reach, observed.dimensions)
    waves = Posterior(observed, Shapes.plane(baselines), prior).trials(
        bins, observed.value[bins], starts
    )[0][0]
    peaks = observed.frame.k_rad_m(waves[np.argsort(-waves[:, 2], kind="stable"), :2])
    return peaks, weights[0] / observed.gain[index], observed.gain[index]
