"""The shape of the paper's likelihood: its profiles, peaks and planes. None needs the truth.

Pass the statistics as the estimator saw them, which an `Inversion` holds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from probelab.analysis.baselines import peak_separation_rad_m
from probelab.analysis.columns import column
from probelab.analysis.kernels import THREADS, in_parallel, kernel
from probelab.analysis.paper.exact_search import GridSearch
from probelab.analysis.paper.peaks import local_peaks
from probelab.analysis.spectra import Statistics
from probelab.common import AnalysisError, Array, OnProgress, quietly
from probelab.settings import AnalysisSettings

MAX_CELLS = 125_000_000
"""The most values in one set of profiles or planes: 500 MB."""

WIDTH_DROP = 2.0
_PAPER_TOP = 3
_BINS_BETWEEN_REPORTS = 32 * THREADS
_BIN, _PEAK, _PROFILE = ("frequency",), ("frequency", "peak"), ("frequency", "profile_k")


@dataclass(frozen=True)
class Diagnostics:
    """The exact projected likelihood of each bin, and figures read from it. NaN: no such peak.

    With collinear baselines every wavenumber runs along their line.
    """

    profile_k_rad_m: Array = column("rad/m", "kz of the search grid", ("profile_k",))
    profile: Array = column("1", "max over ky of ln L, less the bin's maximum", _PROFILE)
    max_log_likelihood: Array = column("1", "the bin's maximum of ln L", _BIN)
    peak_width_rad_m: Array = column("rad/m", "width of the main peak at a drop of 2", _BIN)
    rival_gap: Array = column("1", "ln L of the main peak less that of the next", _BIN)
    peak_k_rad_m: Array = column("rad/m", "kz of the highest local peaks", _PEAK)
    peak_drop: Array = column("1", "ln L of the main peak less that of these", _PEAK)


def diagnose(
    statistics: Statistics,
    settings: AnalysisSettings,
    on_progress: OnProgress = quietly,
    *,
    only: Sequence[int] | Array | None = None,
) -> Diagnostics:
    """Return a row for every bin, or for `only` those, with `settings.top` peaks or else three."""
    indices = np.arange(len(statistics.frequency_hz)) if only is None else np.asarray(only, int)
    bins, top = len(indices), settings.top or _PAPER_TOP
    require_room_for_profiles(bins, settings)
    search = GridSearch(statistics, settings)
    k_rad_m, separation = search.k_rad_m, peak_separation_rad_m(statistics.baselines_m)
    profile = np.empty((bins, len(k_rad_m)), dtype=np.float32)
    highest, width = np.empty((2, bins))
    peak_k, drop = np.empty((2, bins, max(top, 2)))

    def fill(part: Array) -> None:
        heights = search.profile(indices[part]).log_likelihood
        highest[part] = heights.max(axis=1)
        profile[part] = relative = heights - highest[part, None]
        width[part] = peak_widths_rad_m(relative, k_rad_m)
        peaks = local_peaks(relative, k_rad_m, separation, peak_k.shape[1])
        peak_k[part] = np.where(peaks < 0, np.nan, k_rad_m[peaks])
        drop[part] = np.where(peaks < 0, np.nan, 0 - np.take_along_axis(relative, peaks, axis=1))

    def fill_in_parallel(batch: Array) -> None:
        in_parallel(lambda part: fill(batch[part]), len(batch))

    for start in range(0, bins, _BINS_BETWEEN_REPORTS):
        on_progress("Projecting the likelihood", start / bins)
        fill_in_parallel(np.arange(start, min(start + _BINS_BETWEEN_REPORTS, bins)))
    return Diagnostics(k_rad_m, profile, highest, width, drop[:, 1], peak_k[:, :top], drop[:, :top])


def require_room_for_profiles(bins: int, settings: AnalysisSettings) -> None:
    """Raise an AnalysisError if `diagnose` would refuse so many bins."""
    _require_room(
        f"The exact profiles of {bins:,} bins on {settings.grid_points:,} grid points",
        bins * settings.grid_points,
        "Lower f_max_hz or grid_points, or use shorter segments.",
    )


def peak_widths_rad_m(profiles: Array, k_rad_m: Array, drop: float = WIDTH_DROP) -> Array:
    """Return k₊ − k₋ for profiles of shape (bins, columns).

    These are the first grid points on either side of the maximum where ln L has fallen by `drop`,
    or the ends of the grid.
    """
    columns, peak = np.arange(len(k_rad_m)), profiles.argmax(axis=1, keepdims=True)
    fallen = profiles <= profiles.max(axis=1, keepdims=True) - drop
    left = np.where(fallen & (columns < peak), columns, 0).max(axis=1)
    right = np.where(fallen & (columns > peak), columns, columns[-1]).min(axis=1)
    return np.asarray(k_rad_m[right] - k_rad_m[left])


def likelihood_plane(statistics: Statistics, index: int, ky_rad_m: Array, kz_rad_m: Array) -> Array:
    """Return the joint ln L of one bin on any two axes, as float32 of shape (k_y, k_z)."""
    _require_room("This plane", len(ky_rad_m) * len(kz_rad_m), "Use fewer points.")
    dy, dz = statistics.baselines_m.T
    row_turns = (statistics.mean_phase[:, index] + np.outer(ky_rad_m, dy)) / (2 * np.pi)
    column_turns = np.outer(dz, kz_rad_m) / (2 * np.pi)
    weights = 2 * np.pi**2 / statistics.phase_variance[:, index]
    plane = np.zeros((len(ky_rad_m), len(kz_rad_m)), dtype=np.float32)
    in_parallel(
        lambda rows: _subtract_costs(row_turns[rows], column_turns, weights, plane[rows]),
        len(plane),
        chunk=128,
    )
    return plane


def baseline_planes(statistics: Statistics, index: int, ky_rad_m: Array, kz_rad_m: Array) -> Array:
    """Return each baseline's own ln L, shape (configurations, k_y, k_z). They sum to the joint."""
    count = len(statistics.configurations)
    shape = count, len(ky_rad_m), len(kz_rad_m)
    _require_room("These planes", int(np.prod(shape)), "Use fewer points or configurations.")
    planes = np.empty(shape, dtype=np.float32)
    for i in range(count):
        planes[i] = likelihood_plane(statistics.select(slice(i, i + 1)), index, ky_rad_m, kz_rad_m)
    return planes


def _require_room(what: str, cells: int, way_out: str) -> None:
    if cells > MAX_CELLS:
        raise AnalysisError(
            f"{what} would hold {cells:,} values, and the limit is {MAX_CELLS:,}. {way_out}"
        )


@kernel
def _subtract_costs(row_turns: Array, column_turns: Array, weights: Array, plane: Array) -> None:
    for row in range(len(plane)):
        for i in range(len(weights)):
            turns, weight = row_turns[row, i], weights[i]
            for j in range(plane.shape[1]):
                residual = turns + column_turns[i, j]
                residual -= np.rint(residual)
                plane[row, j] -= np.float32(weight * residual * residual)
