"""The paper's diagnostics that need the true modes, and so exist for simulated runs only."""

from dataclasses import dataclass

import numpy as np

from probelab.analysis import Inversion, column
from probelab.analysis.baselines import peak_separation_rad_m, tolerance_rad_m
from probelab.analysis.paper import Diagnostics, diagnose, local_peaks
from probelab.analysis.quality import PAPER_BAND_EDGES_HZ
from probelab.analysis.spectra import Statistics, nearest_bins
from probelab.common import Array
from probelab.physics import Modes
from probelab.synthetic.scores import band_errors, mode_errors, percent

RANK_CLASSES = ("rank 1", "rank 2–3", "rank 4–10", "beyond rank 10", "no peak")
_MODE, _BAND = ("mode",), ("resonance",)


@dataclass(frozen=True)
class TruthDiagnostics:
    """How an inversion and its likelihood stand to the true modes in the analysed bins."""

    mode_frequency_hz: Array = column("Hz", "true frequency", _MODE)
    mode_ky_rad_m: Array = column("rad/m", "true axial wavenumber", _MODE)
    mode_kz_rad_m: Array = column("rad/m", "true azimuthal wavenumber", _MODE)
    mode_error_percent: Array = column("%", "relative error of the bin's rank-1 kz", _MODE)
    mode_likelihood_gap: Array = column("1", "ln L at the true kz less its best rival's", _MODE)
    mode_peak_rank: Array = column("1", "rank of the first local peak near it; 0 for none", _MODE)
    bin_occupancy: Array = column("1", "number of true modes in the bin", ("frequency",))
    resonance_low_hz: Array = column("Hz", "lower edge of the band", _BAND)
    resonance_high_hz: Array = column("Hz", "upper edge of the band", _BAND)
    resonance_error_percent: Array = column("%", "median error of kz; converged below 10", _BAND)
    rank_class_percent: Array = column(
        "%", "modes at rank 1, 2-3, 4-10, beyond 10, and with no peak", ("rank_class",)
    )

    @property
    def bins_with_modes(self) -> int:
        """The number of bins that hold a mode."""
        return int(np.count_nonzero(self.bin_occupancy))

    @property
    def sharing_percent(self) -> float:
        """The share of modes that are not alone in their bin."""
        return percent(self.bin_occupancy[self.bin_occupancy > 1].sum(), self.bin_occupancy.sum())


def compare_with_truth(
    inversion: Inversion,
    modes: Modes,
    edges_hz: tuple[float, ...] = PAPER_BAND_EDGES_HZ,
    *,
    diagnostics: Diagnostics | None = None,
) -> TruthDiagnostics:
    """Return the errors of the inversion's points, and the gaps and ranks of the likelihood.

    The gap is the exact projected profile at the true k_z, less its highest value beyond
    `tolerance_rad_m` of there; NaN if either is off the grid. The rank is that of the highest local
    peak within the tolerance. `diagnostics` of all bins, or of the `occupied_bins`, save the work
    of finding the profiles again.
    """
    statistics, line = inversion.statistics, inversion.line
    bins = nearest_bins(modes.frequency_hz, statistics.bin_width_hz)
    seen = bins < len(statistics.frequency_hz)
    k_rad_m, occupied = modes.k_rad_m[seen], occupied_bins(statistics, modes)
    diagnostics = diagnostics or diagnose(statistics, inversion.settings, only=occupied)
    of_all_bins = len(diagnostics.profile) == len(statistics.frequency_hz)
    gaps, ranks = _gaps_and_ranks(
        diagnostics,
        bins[seen] if of_all_bins else np.searchsorted(occupied, bins[seen]),
        k_rad_m[:, 1] if line is None else k_rad_m @ line,
        peak_separation_rad_m(statistics.baselines_m),
    )
    counts = np.bincount(rank_classes(ranks), minlength=len(RANK_CLASSES))
    return TruthDiagnostics(
        mode_frequency_hz=modes.frequency_hz[seen],
        mode_ky_rad_m=k_rad_m[:, 0],
        mode_kz_rad_m=k_rad_m[:, 1],
        mode_error_percent=mode_errors(inversion.points, modes)[seen],
        mode_likelihood_gap=gaps,
        mode_peak_rank=ranks,
        bin_occupancy=np.bincount(bins[seen], minlength=len(statistics.frequency_hz)),
        resonance_low_hz=np.array(edges_hz[:-1]),
        resonance_high_hz=np.array(edges_hz[1:]),
        resonance_error_percent=band_errors(inversion.points, modes, edges_hz),
        rank_class_percent=np.array([percent(count, len(ranks)) for count in counts]),
    )


def occupied_bins(statistics: Statistics, modes: Modes) -> Array:
    """Return the indices of the analysed bins that hold a mode, in rising order."""
    bins = np.unique(nearest_bins(modes.frequency_hz, statistics.bin_width_hz))
    return np.asarray(bins[bins < len(statistics.frequency_hz)])


def rank_classes(ranks: Array) -> Array:
    """Return the index in RANK_CLASSES of each peak rank."""
    return np.where(ranks == 0, len(RANK_CLASSES) - 1, np.digitize(ranks, [2, 4, 11]))


def _gaps_and_ranks(
    diagnostics: Diagnostics, rows: Array, true: Array, separation_rad_m: float
) -> tuple[Array, Array]:
    grid = diagnostics.profile_k_rad_m
    gaps, ranks = np.empty(len(rows)), np.empty(len(rows), dtype=int)
    for row in np.unique(rows):
        profile, own = diagnostics.profile[row], rows == row
        peaks = local_peaks(profile[None], grid, separation_rad_m, len(grid))
        gaps[own] = _gaps(profile, grid, true[own])
        ranks[own] = _ranks(grid[peaks[peaks >= 0]], true[own])
    return gaps, ranks


def _gaps(profile: Array, grid: Array, true: Array) -> Array:
    tolerance = tolerance_rad_m(true)
    best_before = np.append(np.nan, np.maximum.accumulate(profile))
    best_from = np.append(np.maximum.accumulate(profile[::-1])[::-1], np.nan)
    rival = np.fmax(
        best_before[np.searchsorted(grid, true - tolerance, side="right")],
        best_from[np.searchsorted(grid, true + tolerance)],
    )
    return np.asarray(np.interp(true, grid, profile, left=np.nan, right=np.nan) - rival)


def _ranks(peaks_rad_m: Array, true: Array) -> Array:
    near = np.abs(peaks_rad_m - true[:, None]) < tolerance_rad_m(true)[:, None]
    return np.where(near.any(axis=1), near.argmax(axis=1) + 1, 0)
