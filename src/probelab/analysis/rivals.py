"""Looking into the doubts of a result: one bin's rival peaks, and the baselines that would help."""

from dataclasses import dataclass

import numpy as np

from probelab.analysis.branches.estimator import search_reach
from probelab.analysis.branches.models import Posterior
from probelab.analysis.branches.observed import SEPARATION, Observed
from probelab.analysis.branches.prior import Prior
from probelab.analysis.branches.search import Grid
from probelab.analysis.outcome import Inversion, Rivalries, Status
from probelab.analysis.statistics import wrap
from probelab.arrays import Array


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
    """(N,) of the mean cross spectrum for `branches`, and the circular mean for `paper`."""
    phase_sigma: Array
    """(N,) the standard error of that mean, at most π."""


def rivals_in_bin(inversion: Inversion, index: int, others: int = 5) -> BinRivals:
    """Return the rows of the bin with this index, and up to `others` of its other peaks."""
    statistics, points, line = inversion.statistics, inversion.points, inversion.line
    rows = np.flatnonzero(points.bin == index)
    if line is None:
        reported = np.column_stack([points.ky_rad_m[rows], points.kz_rad_m[rows]])
    else:
        reported = np.outer(points.k_along_rad_m[rows], line)
    observed = Observed.of(statistics)
    k_rad_m = reported
    for peak in _peaks(observed, index, inversion.settings.k_max_rad_m, others + len(rows)):
        distinct = np.linalg.norm(k_rad_m - peak, axis=1).min() * observed.frame.length_m
        if distinct > SEPARATION and len(k_rad_m) < len(rows) + others:
            k_rad_m = np.vstack([k_rad_m, peak])

    phase = wrap(-k_rad_m @ statistics.baselines_m.T)
    value, gain = observed.value[index], observed.gain[index]
    counts = (points.status[rows] != Status.NO_SIGNAL) | points.pickup[rows]
    power = np.nan_to_num(points.power_v2_hz[rows]) * counts
    joint = power @ np.exp(1j * phase[: len(rows)]) if power.any() else np.exp(1j * phase[0])
    published = inversion.settings.estimator == "paper"
    return BinRivals(
        k_rad_m=k_rad_m,
        rank=np.pad(points.rank[rows], (0, len(k_rad_m) - len(rows))),
        height=np.real(np.exp(-1j * phase) @ (gain * value)) / np.linalg.norm(gain),
        fitted_phase=phase,
        joint_phase=np.angle(joint),
        measured_phase=statistics.mean_phase[:, index] if published else np.angle(value),
        phase_sigma=1 / np.maximum(np.abs(value), 1 / np.pi),
    )


def separating_power(rivalries: Rivalries, baselines_m: Array) -> Array:
    """Return how well each of (M, 2) baselines would tell the rivals apart, from 0 to 2.

    A visit adds ln odds in proportion to 1 − cos(Δk·d); this is its mean over the rivalries.
    """
    apart = rivalries.k_rad_m - rivalries.rival_k_rad_m
    gain = (1 - np.cos(baselines_m @ apart.T)) @ rivalries.weight
    return np.asarray(gain / (rivalries.weight.sum() or 1))


def _peaks(observed: Observed, index: int, k_max_rad_m: float, count: int) -> Array:
    """Return the highest peaks of a bin's matched filter, highest first, in rad/m."""
    reach = search_reach(observed, k_max_rad_m)
    value, gain = observed.value[[index]], observed.gain[[index]]
    starts = Grid(observed.baselines, reach).peaks(gain * value, 3 * count)
    posterior = Posterior(observed, Prior.flat(len(observed.value), reach, observed.dimensions))
    waves = posterior.trials(np.array([index]), value, starts)[0][0]
    return observed.frame.k_rad_m(waves[np.argsort(-waves[:, 2], kind="stable"), :2])
