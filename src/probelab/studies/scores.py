"""How close reported wave vectors come to a known truth."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from probelab.analysis.outcome import Points, Status
from probelab.arrays import Array
from probelab.physics.modes import Modes

PAPER_BAND_EDGES_HZ = (0.0, 1.6e6, 4.9e6, 6.4e6, 7.4e6, 8.5e6)
"""The frequency ranges of the five cyclotron resonances of the paper's plasma."""

CONVERGED_PERCENT = 10.0
"""The paper calls a band converged when its median error is below this."""


@dataclass(frozen=True)
class MatchScores:
    """Percentages; NaN where there is nothing to count."""

    recall: float
    """Modes matched by a resolved row of their own bin."""
    precision: float
    """Resolved rows that match a mode of their bin or of a neighbouring one."""


def tolerance_rad_m(k_rad_m: Array) -> Array:
    """Return max(500 rad/m, 5 % of |k|), within which a peak counts as a true wavenumber."""
    return np.asarray(np.maximum(500.0, 0.05 * np.abs(k_rad_m)))


def nearest_bins(frequency_hz: Array, bin_width_hz: float) -> Array:
    """Return the index of the nearest bin. 0 Hz is not analysed, so the first bin stands for it."""
    return np.asarray(np.maximum(np.rint(frequency_hz / bin_width_hz).astype(int) - 1, 0))


def mode_errors(points: Points, modes: Modes) -> Array:
    """Return each mode's |k̂_z − k_z|/(|k_z| + 1e-10) in percent; NaN above the last bin.

    k̂_z is the rank-1 row of the mode's bin, whatever its status.
    """
    true = modes.k_rad_m[:, 1]
    return np.asarray(100 * np.abs(_estimates(points, modes) - true) / (np.abs(true) + 1e-10))


def band_errors(
    points: Points, modes: Modes, edges_hz: tuple[float, ...] = PAPER_BAND_EDGES_HZ
) -> Array:
    """Return the median of `mode_errors` in each band, in percent; NaN for a band with none."""
    errors, frequency_hz = mode_errors(points, modes), modes.frequency_hz
    bands = ((low <= frequency_hz) & (frequency_hz < high) for low, high in pairwise(edges_hz))
    return np.array([_median(errors[band]) for band in bands])


def coverage(points: Points, modes: Modes) -> float:
    """Return the percentage of modes whose bin's rank-1 k_z is within `tolerance_rad_m`."""
    true = modes.k_rad_m[:, 1]
    found = np.abs(_estimates(points, modes) - true) < tolerance_rad_m(true)
    return percent(found.sum(), np.count_nonzero(_bins_of(modes, points) <= points.bin[-1]))


def median_offset_rad_m(points: Points, modes: Modes) -> float:
    """Return the median over occupied bins of |k̂_z − the mean k_z of the bin's modes|.

    Unlike the paper's error, this has no floor from the width of a bin. It suits unfolded curves.
    """
    _, place, counts = np.unique(_bins_of(modes, points), return_inverse=True, return_counts=True)
    offsets = np.bincount(place, _estimates(points, modes) - modes.k_rad_m[:, 1]) / counts
    return _median(np.abs(offsets))


def match_scores(points: Points, modes: Modes, line: Array | None = None) -> MatchScores:
    """Return recall and precision, with a match being within `tolerance_rad_m` in the plane.

    Modes above the last bin are not counted. With the `line` of collinear baselines, only the
    wavenumber along it is compared.
    """
    resolved = points.status == Status.RESOLVED
    if line is None:
        reported, true = np.column_stack([points.ky_rad_m, points.kz_rad_m]), modes.k_rad_m
    else:
        reported, true = points.k_along_rad_m[:, None], modes.k_rad_m @ line[:, None]
    reported, row_bins, mode_bins = (
        reported[resolved],
        points.bin[resolved],
        _bins_of(modes, points),
    )

    mode, row = _neighbouring_pairs(mode_bins, row_bins)
    tolerance = tolerance_rad_m(np.linalg.norm(true, axis=1))
    match = np.linalg.norm(reported[row] - true[mode], axis=1) <= tolerance[mode]
    found = np.unique(mode[match & (row_bins[row] == mode_bins[mode])])
    return MatchScores(
        recall=percent(len(found), np.count_nonzero(mode_bins <= points.bin[-1])),
        precision=percent(len(np.unique(row[match])), len(row_bins)),
    )


def percent(part: int | np.integer, whole: int | np.integer) -> float:
    """Return 100·part/whole, or NaN for a share of nothing."""
    return float(100 * part / whole) if whole else np.nan


def _median(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else np.nan


def _estimates(points: Points, modes: Modes) -> Array:
    best = np.append(points.kz_rad_m[points.rank == 1], np.nan)
    return np.asarray(best[np.minimum(_bins_of(modes, points), len(best) - 1)])


def _bins_of(modes: Modes, points: Points) -> Array:
    return nearest_bins(modes.frequency_hz, points.frequency_hz[0] / (points.bin[0] + 1))


def _neighbouring_pairs(mode_bins: Array, sorted_row_bins: Array) -> tuple[Array, Array]:
    """Return the indices of every mode and row that are at most one bin apart."""
    first = np.searchsorted(sorted_row_bins, mode_bins - 1)
    counts = np.searchsorted(sorted_row_bins, mode_bins + 1, side="right") - first
    mode = np.repeat(np.arange(len(mode_bins)), counts)
    return mode, np.arange(len(mode)) + (first - (np.cumsum(counts) - counts))[mode]
