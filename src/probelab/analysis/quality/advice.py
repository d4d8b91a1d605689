"""What would help each bin: the remedy for the true cause of its doubt."""

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import peak_separation_rad_m
from probelab.analysis.branches import Evidence
from probelab.analysis.quality.status import Rows
from probelab.analysis.tables import Advice, Status
from probelab.common import Array


def remedies_of(best: Rows, evidence: Evidence) -> Array:
    """Return which members of `Advice` would help these rank-1 rows, as (B, members)."""
    count, chain, losses = len(evidence.statistics.segments), evidence.chain, evidence.losses
    offset_m = 1e-3 * np.array([chain.offset_y_mm, chain.offset_z_mm])
    added = np.abs(chain.channel_phase_rad) + np.abs(best.branches.rival_k_rad_m @ offset_m)
    # The default fit allows for what the chain adds, and another estimator then misses its waves.
    missed = evidence.sure & (best.status != Status.RESOLVED) & (best.branches.probability == 0)
    weak = (evidence.height < tuning.STRONG) & ~evidence.contested
    separation = peak_separation_rad_m(evidence.statistics.baselines_m)
    long = np.linalg.norm(best.branches.k_rad_m, axis=1) < 2 * separation
    # Where several causes stand in one group, each is named. A later group is a lesser cause.
    groups = (
        {
            Advice.CALIBRATION: missed & (np.nan_to_num(added) > tuning.HARMFUL_RAD),
            Advice.WIDER_SEARCH: (best.cut_off | evidence.beyond_range)
            & (count >= tuning.MANY_BASELINES / 2)
            & (losses.for_angles > tuning.KEPT_FOR_ANGLES),
        },
        {
            Advice.SHIELDING: chain.common_share
            > np.where(long, tuning.NOTABLE_COMMON, tuning.STRONG_COMMON),
            Advice.BASELINES_ALONG: losses.for_angles <= tuning.KEPT_FOR_ANGLES,
            Advice.SHORTER_BASELINES: (losses.at_shortest <= tuning.KEPT_AT_SHORTEST)
            | (evidence.incoherent_v2_hz > 0) & (losses.for_angles > tuning.KEPT_FOR_ANGLES),
        },
        {Advice.MORE_SEGMENTS: weak},
        {
            Advice.FINER_BINS: (evidence.crowded | evidence.sure)
            & (count >= tuning.MANY_BASELINES)
            & (losses.at_shortest * losses.for_angles > tuning.KEPT_NEARLY_ALL)
        },
        {Advice.OTHER_BASELINES: np.ones_like(weak)},
    )
    helps = np.zeros((len(weak), len(Advice)), dtype=bool)
    for group in groups:
        unexplained = ~helps.any(axis=1)
        for advice, cause in group.items():
            helps[:, list(Advice).index(advice)] = cause & unexplained
    return helps


def advice_for(remedies: Array, doubt: Array) -> tuple[Advice, ...]:
    """Return the remedies that a fair part of some bins' doubt calls for, the greatest first."""
    votes = doubt @ remedies
    order = np.argsort(-votes, kind="stable")
    advice = tuple(list(Advice)[n] for n in order if votes[n] > tuning.ADVICE_SHARE * doubt.sum())
    return advice or (Advice.MORE_SEGMENTS,)
