"""How two results of the same plasma stand to each other."""

from dataclasses import dataclass

import numpy as np

from probelab.analysis.baselines import peak_separation_rad_m, tolerance_rad_m
from probelab.analysis.spectra import nearest_bins
from probelab.analysis.tables import Inversion, Status
from probelab.common import Array


@dataclass(frozen=True)
class Agreement:
    """Counts over the bins of the first result, each with the nearest bin of the second."""

    both: int
    agreeing: int
    only_first: int
    only_second: int
    median_difference_rad_m: float


def agreement(first: Inversion, second: Inversion) -> Agreement:
    """Compare the best guesses of the bins that both resolve, within a separation or 5 %.

    The separation is that of the result with the shorter baselines, which is the wider one.
    """
    separation_rad_m = max(peak_separation_rad_m(r.statistics.baselines_m) for r in (first, second))
    (ours, our_k), (theirs, their_k) = _best(first), _best(second)
    nearest = nearest_bins(first.statistics.frequency_hz, second.statistics.bin_width_hz)
    shared = nearest < len(theirs)
    ours, our_k = ours[shared], our_k[shared]
    theirs, their_k = theirs[nearest[shared]], their_k[nearest[shared]]
    both = ours & theirs
    apart = our_k[both] - their_k[both]
    # Collinear baselines know one component only, so no other can be compared.
    line = first.line if first.line is not None else second.line
    distance = np.linalg.norm(apart, axis=1) if line is None else np.abs(apart @ line)
    return Agreement(
        int(both.sum()),
        int(
            np.sum(
                distance <= tolerance_rad_m(np.linalg.norm(our_k[both], axis=1), separation_rad_m)
            )
        ),
        int(np.sum(ours & ~theirs)),
        int(np.sum(theirs & ~ours)),
        float(np.median(distance)) if both.any() else np.nan,
    )


def _best(inversion: Inversion) -> tuple[Array, Array]:
    best = inversion.points.rank == 1
    return inversion.points.status[best] == Status.RESOLVED, inversion.k_rad_m[best]
