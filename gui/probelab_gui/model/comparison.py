"""How two results of the same plasma stand to each other. No Qt."""

from dataclasses import dataclass

import numpy as np

from probelab.analysis.outcome import Inversion, Status
from probelab.arrays import Array
from probelab.studies.scores import nearest_bins, tolerance_rad_m


@dataclass(frozen=True)
class Agreement:
    """Counts over the bins of the first result, each with the nearest bin of the second."""

    both: int
    agreeing: int
    only_first: int
    only_second: int
    median_difference_rad_m: float


def agreement(first: Inversion, second: Inversion) -> Agreement:
    """Compare the best guesses of the bins that both resolve, within max(500 rad/m, 5 %)."""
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
        int(np.sum(distance <= tolerance_rad_m(np.linalg.norm(our_k[both], axis=1)))),
        int(np.sum(ours & ~theirs)),
        int(np.sum(theirs & ~ours)),
        float(np.median(distance)) if both.any() else np.nan,
    )


def wave_vectors(inversion: Inversion) -> Array:
    """Return (rows, 2). With collinear baselines, each lies along their line."""
    points = inversion.points
    if inversion.line is None:
        return np.column_stack([points.ky_rad_m, points.kz_rad_m])
    return np.outer(points.k_along_rad_m, inversion.line)


def _best(inversion: Inversion) -> tuple[Array, Array]:
    best = inversion.points.rank == 1
    return inversion.points.status[best] == Status.RESOLVED, wave_vectors(inversion)[best]
