"""Looking into the doubts of a result: one bin's rival peaks, and the baselines that would help."""

from dataclasses import dataclass

import numpy as np

from probelab.analysis.baselines import peak_separation_rad_m
from probelab.analysis.branches import peaks_of_bin
from probelab.analysis.spectra import wrap
from probelab.analysis.tables import Inversion, Rivalries, Status
from probelab.common import Array


@dataclass(frozen=True)
class BinRivals:
    """R peaks of one bin, set against the phases that its N configurations measured.

    The bin's own rows come first, in order of rank, and then the highest other peaks.
    """

    k_rad_m: Array
    """(R, 2). With collinear baselines, the wavenumber along their line times that line."""
    rank: Array
    """(R,) 0 for a peak that is not one of the result's rows."""
    height: Array
    """(R,) of the matched filter, in standard deviations of the noise."""
    fitted_phase: Array
    """(R, N) wrap(−k·d): what each peak would give alone."""
    joint_phase: Array
    """(N,) what the bin's rows give together, each with its power."""
    measured_phase: Array
    """(N,) the phases that the estimator followed."""
    phase_sigma: Array
    """(N,) the standard error of that mean, at most π."""


def rivals_in_bin(inversion: Inversion, index: int, others: int = 5) -> BinRivals:
    """Return the rows of the bin with this index, and up to `others` of its other peaks."""
    statistics, points = inversion.statistics, inversion.points
    rows = np.flatnonzero(points.bin == index)
    k_rad_m, separation = inversion.k_rad_m[rows], peak_separation_rad_m(statistics.baselines_m)
    added = inversion.chain.channel_phase_rad if inversion.chain else 0 * statistics.frequency_hz
    k_max_rad_m = inversion.settings.k_max_rad_m
    peaks, value, gain = peaks_of_bin(statistics, index, added, k_max_rad_m, others + len(rows))
    for peak in peaks:
        distinct = np.linalg.norm(k_rad_m - peak, axis=1).min() > separation
        if distinct and len(k_rad_m) < len(rows) + others:
            k_rad_m = np.vstack([k_rad_m, peak])

    phase = wrap(-k_rad_m @ statistics.baselines_m.T)
    counts = (points.status[rows] != Status.NO_SIGNAL) | points.pickup[rows]
    power = np.nan_to_num(points.power_v2_hz[rows]) * counts
    joint = power @ np.exp(1j * phase[: len(rows)]) if power.any() else np.exp(1j * phase[0])
    return BinRivals(
        k_rad_m=k_rad_m,
        rank=np.pad(points.rank[rows], (0, len(k_rad_m) - len(rows))),
        height=np.real(np.exp(-1j * phase) @ (gain * value)) / np.linalg.norm(gain),
        fitted_phase=phase,
        joint_phase=np.angle(joint)
        if inversion.fitted_phase is None
        else inversion.fitted_phase[:, index],
        measured_phase=inversion.measured_phase[:, index],
        phase_sigma=1 / np.maximum(np.abs(value), 1 / np.pi),
    )


def separating_power(rivalries: Rivalries, baselines_m: Array) -> Array:
    """Return how well each of (M, 2) baselines would tell the rivals apart, from 0 to 2.

    A visit adds ln odds in proportion to 1 − cos(Δk·d); this is its mean over the rivalries.
    """
    apart = rivalries.k_rad_m - rivalries.rival_k_rad_m
    gain = (1 - np.cos(baselines_m @ apart.T)) @ rivalries.weight
    return np.asarray(gain / (rivalries.weight.sum() or 1))
