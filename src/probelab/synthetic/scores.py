"""How close reported wave vectors come to a known truth.

A mode belongs to its nearest bin. 0 Hz is not analysed, so the first bin stands for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from probelab.analysis import Points, Status
from probelab.analysis.baselines import tolerance_rad_m
from probelab.analysis.quality import PAPER_BAND_EDGES_HZ
from probelab.analysis.spectra import nearest_bins
from probelab.common import Array
from probelab.physics import Modes
from probelab.settings import Waves

CONVERGED_PERCENT = 10.0
"""The paper calls a band converged when its median error is below this."""

CRITERION = f"under {CONVERGED_PERCENT:g} %"


@dataclass(frozen=True)
class MatchScores:
    """Percentages; NaN where there is nothing to count."""

    recall: float
    """Modes matched by a resolved row of their own bin."""
    precision: float
    """Resolved rows that match a mode of their bin or of a neighbouring one."""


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
    errors = mode_errors(points, modes)
    return np.array([_median(errors[band]) for band in in_bands(modes.frequency_hz, edges_hz)])


def is_accurate(error_percent: Array) -> Array:
    """Return which errors meet the paper's criterion."""
    return np.asarray(error_percent < CONVERGED_PERCENT)


def in_bands(frequency_hz: Array, edges_hz: tuple[float, ...]) -> Array:
    """Return which frequencies lie in which band, shape (bands, frequencies)."""
    return np.array(
        [(low <= frequency_hz) & (frequency_hz < high) for low, high in pairwise(edges_hz)]
    )


def seen_along(k_rad_m: Array, line: Array | None) -> Array:
    """Return the part of each wave vector that baselines on this line, if any, can see."""
    return k_rad_m if line is None else np.outer(k_rad_m @ line, line)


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


def match_scores(
    points: Points, modes: Modes, line: Array | None = None, trains: Sequence[Waves] = ()
) -> MatchScores:
    """Return recall and precision, with a match being within `tolerance_rad_m` in the plane.

    Modes above the last bin are not counted. With the `line` of collinear baselines, only the
    wavenumber along it is compared. `trains` widen the match for precision, as in `true_rows`.
    """
    resolved, mode_bins = points.status == Status.RESOLVED, _bins_of(modes, points)
    mode, row = _matches(points, modes, line, 0, 0)
    found = np.unique(mode[resolved[row]])
    return MatchScores(
        recall=percent(len(found), np.count_nonzero(mode_bins <= points.bin[-1])),
        precision=percent(
            np.sum(resolved & true_rows(points, modes, line, trains)), resolved.sum()
        ),
    )


def true_rows(
    points: Points, modes: Modes, line: Array | None = None, trains: Sequence[Waves] = ()
) -> Array:
    """Return which rows match a mode of their own bin or of a neighbouring one.

    A mode of turbulent `trains` reaches a further 2σk + 1/ℓ, and three linewidths.
    """
    slack_rad_m, reach_bins = np.zeros(len(modes.train)), np.ones(len(modes.train), dtype=int)
    for number, waves in enumerate(trains):
        own = modes.train == number
        fan = 2 * np.radians(waves.spread_deg) * np.linalg.norm(modes.k_rad_m[own], axis=1)
        slack_rad_m[own] = fan + 1e3 / (waves.coherence_length_mm or np.inf)
        reach_bins[own] = max(1, round(3 * waves.linewidth_hz / _bin_width_hz(points)))
    return np.isin(
        np.arange(len(points.bin)), _matches(points, modes, line, slack_rad_m, reach_bins)[1]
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
    return nearest_bins(modes.frequency_hz, _bin_width_hz(points))


def _bin_width_hz(points: Points) -> float:
    return float(points.frequency_hz[0] / (points.bin[0] + 1))


def _matches(
    points: Points, modes: Modes, line: Array | None, slack_rad_m: Array | float, bins: Array | int
) -> tuple[Array, Array]:
    """Return the indices of every mode and row that match, and are at most so many bins apart."""
    mode_bins, true = _bins_of(modes, points), seen_along(modes.k_rad_m, line)
    first = np.searchsorted(points.bin, mode_bins - bins)
    counts = np.searchsorted(points.bin, mode_bins + bins, side="right") - first
    mode = np.repeat(np.arange(len(mode_bins)), counts)
    row = np.arange(len(mode)) + (first - (np.cumsum(counts) - counts))[mode]
    tolerance = tolerance_rad_m(np.linalg.norm(true, axis=1)) + slack_rad_m
    match = np.linalg.norm(points.wave_vectors(line)[row] - true[mode], axis=1) <= tolerance[mode]
    return mode[match], row[match]
