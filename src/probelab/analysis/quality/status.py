"""Which rows are measurements: the table of points, for any estimator."""

from dataclasses import dataclass, replace

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import common_line, peak_separation_rad_m
from probelab.analysis.branches import Branches, Evidence
from probelab.analysis.paper import Peaks
from probelab.analysis.quality.artefacts import leaked_rows
from probelab.analysis.quality.curves import curve_numbers
from probelab.analysis.spectra import Statistics
from probelab.analysis.tables import Points, Rivalries, Status
from probelab.common import Array


@dataclass(frozen=True)
class Rows:
    """Branches with a judgement on each, sorted by bin and then rank. Every bin has a row."""

    branches: Branches
    status: Array
    on_edge: Array
    pickup: Array
    leaked: Array

    @classmethod
    def of(cls, bins: Array, k_rad_m: Array, sigma_rad_m: Array, status: Array) -> "Rows":
        """Return rows that an estimator has judged by itself. Wave vectors have shape (rows, 2)."""
        unknown, never = np.full(len(bins), np.nan), np.zeros(len(bins), dtype=bool)
        sure, present = 1.0 * (status == Status.RESOLVED), 1.0 * (status != Status.NO_SIGNAL)
        branches = Branches.at(
            bins,
            k_rad_m,
            sigma_rad_m=sigma_rad_m,
            power_v2_hz=unknown,
            significance=unknown,
            probability=sure,
            presence=present,
        )
        return cls(branches, status.astype(np.int8), never, never, never)

    def in_every_bin(self, count: int) -> "Rows":
        """Return them sorted by bin, with a row of no signal for each bin that has none."""
        branches = _with_every_bin(self.branches, count)
        added = 0, len(branches.bin) - len(self.status)
        flags = (
            np.pad(flag, added) for flag in (self.status, self.on_edge, self.pickup, self.leaked)
        )
        return Rows(branches, *flags)[np.argsort(branches.bin, kind="stable")]

    def __getitem__(self, rows: Array) -> "Rows":
        return Rows(*(column[rows] for column in vars(self).values()))

    @property
    def cut_off(self) -> Array:
        """Which rows are waves on the edge. The paper's peak may land there for no reason."""
        return np.asarray(self.on_edge & (self.branches.probability > 0))

    @property
    def rank(self) -> Array:
        """The place of each row in its bin, from 1."""
        bins = self.branches.bin
        return np.asarray(np.arange(len(bins)) - np.searchsorted(bins, bins) + 1)


def judged_branches(evidence: Evidence) -> Rows:
    """Return each bin's significant branches, strongest first, or else its best guess."""
    statistics, reach_rad_m = evidence.statistics, evidence.reach_rad_m
    branches = _with_every_bin(evidence.pickup + evidence.branches, len(statistics.frequency_hz))
    norm = np.inf if common_line(statistics.baselines_m) is None else 2
    separation = peak_separation_rad_m(statistics.baselines_m)
    extent = np.linalg.norm(branches.k_rad_m, norm, axis=1)
    sigma = np.linalg.norm(branches.sigma_rad_m, axis=1)
    on_edge = extent >= reach_rad_m - np.fmin(sigma, tuning.EDGE * min(separation, reach_rad_m))

    present = branches.presence > 0.5
    sure = (branches.probability >= tuning.SURE) & branches.placed
    pickup = np.arange(len(present)) < len(evidence.pickup.bin)
    leaked = present & leaked_rows(branches, statistics)
    status = np.select(
        [pickup | leaked, sure & ~on_edge, present],
        [Status.NO_SIGNAL, Status.RESOLVED, Status.AMBIGUOUS],
        Status.NO_SIGNAL,
    ).astype(np.int8)
    # Coherence that no wave explains is a signal all the same.
    unexplained = evidence.coherent & (np.bincount(branches.bin, present) == 0)
    status[unexplained[branches.bin]] = Status.AMBIGUOUS

    within = branches.k_rad_m * (reach_rad_m / np.maximum(extent, reach_rad_m))[:, None]
    rows = Rows(replace(branches, k_rad_m=within), status, on_edge, pickup, leaked)
    merit = np.where(present, branches.power_v2_hz, branches.probability)
    order = np.lexsort((-merit, pickup | leaked, ~present, branches.bin))
    return rows[order][(present & ~leaked | pickup)[order] | (rows[order].rank == 1)]


def judged_peaks(peaks: Peaks, judged: Rows, statistics: Statistics) -> Rows:
    """Return the paper's peaks, unmoved, each judged by the branch that it falls on.

    The paper's likelihood holds no odds, so a peak is resolved only where a resolved branch is.
    """
    branches = judged.branches
    first = np.searchsorted(branches.bin, peaks.bin)
    last = np.searchsorted(branches.bin, peaks.bin, side="right") - 1
    others = np.minimum(first[:, None] + np.arange(judged.rank.max()), last[:, None])
    apart = np.linalg.norm(branches.k_rad_m[others] - peaks.k_rad_m[:, None], axis=2)
    nearest = judged[others[np.arange(len(first)), apart.argmin(axis=1)]]
    near = nearest.branches
    matched = apart.min(axis=1) < tuning.SAME * peak_separation_rad_m(statistics.baselines_m)
    status = np.where(matched, nearest.status, np.minimum(judged.status[first], Status.AMBIGUOUS))
    status[peaks.on_edge & (status == Status.RESOLVED)] = Status.AMBIGUOUS
    known = np.where(matched, 1.0, np.nan)
    found = replace(
        near,
        k_rad_m=peaks.k_rad_m,
        sigma_rad_m=np.hypot(near.sigma_rad_m, near.k_rad_m - peaks.k_rad_m) * known[:, None],
        width_rad_m=near.width_rad_m * known[:, None],
        decay_rad_m=near.decay_rad_m * known,
        coherence_length_m=near.coherence_length_m * known,
        bend_1_m=near.bend_1_m * known,
        power_v2_hz=near.power_v2_hz * known,
        significance=near.significance * known,
        probability=near.probability * matched,
        rival_k_rad_m=np.where(matched[:, None], near.rival_k_rad_m, near.k_rad_m),
    )
    pickup = matched & nearest.pickup
    return Rows(found, status.astype(np.int8), peaks.on_edge, pickup, judged.leaked[first])


def points_of(rows: Rows, statistics: Statistics) -> Points:
    """Return the table that users see, with NaN for each component that cannot be known."""
    branches, line = rows.branches, common_line(statistics.baselines_m)
    known = np.ones(2) if line is None else np.where(np.abs(line) == 1, 1.0, np.nan)
    k_rad_m, sigma_rad_m = branches.k_rad_m * known + 0.0, branches.sigma_rad_m * known
    resolved, curve = rows.status == Status.RESOLVED, np.zeros(len(rows.status), dtype=int)
    curve[resolved] = curve_numbers(
        branches.bin[resolved],
        branches.k_rad_m[resolved] / peak_separation_rad_m(statistics.baselines_m),
        len(statistics.frequency_hz),
    )
    return Points(
        frequency_hz=statistics.frequency_hz[branches.bin],
        rank=rows.rank,
        ky_rad_m=k_rad_m[:, 0],
        kz_rad_m=k_rad_m[:, 1],
        status=rows.status,
        k_along_rad_m=branches.k_rad_m @ (np.full(2, np.nan) if line is None else line),
        ky_sigma_rad_m=sigma_rad_m[:, 0],
        kz_sigma_rad_m=sigma_rad_m[:, 1],
        power_v2_hz=branches.power_v2_hz,
        significance=branches.significance,
        probability=branches.probability,
        on_edge=rows.on_edge,
        pickup=rows.pickup,
        curve=curve,
        bin=branches.bin,
        width_along_rad_m=branches.width_rad_m[:, 0],
        width_across_rad_m=branches.width_rad_m[:, 1],
        coherence_length_mm=1e3 * branches.coherence_length_m,
        bend_1_m=branches.bend_1_m,
    )


def rivalries_of(rows: Rows, statistics: Statistics) -> Rivalries:
    """Return each wave whose place is in doubt, with its strongest rival."""
    branches = rows.branches
    doubt = branches.presence - branches.probability
    contested = np.flatnonzero(
        (doubt > tuning.OPEN_DOUBT) & np.isfinite(branches.rival_k_rad_m[:, 0])
    )
    order = contested[np.argsort(-doubt[contested], kind="stable")]
    return Rivalries(
        statistics.frequency_hz[branches.bin[order]],
        branches.k_rad_m[order],
        branches.rival_k_rad_m[order],
        doubt[order],
    )


def _with_every_bin(branches: Branches, bins: int) -> Branches:
    """Give a bin in which no wave could be fitted at all a row of no power, at k = 0."""
    return branches + Branches.at(np.setdiff1d(np.arange(bins), branches.bin))
