"""An order of visiting that gives a useful picture early, for little more travel.

A first pass takes a few configurations that span the layout and share few aliases. A second
takes the rest on the way back.
"""

from collections.abc import Sequence

import numpy as np

from probelab.common import Array, Position, baselines_of
from probelab.instruments.motion import Kinematics
from probelab.settings import Motion

MOST_TRAVEL = 1.5
"""Times that of the listed order."""

_FIRST_PASS = 10
_FEWEST_FOR_TWO_PASSES = 8
_CHOICES = 8
_TRIAL_SHIFTS = 20_000


def informative_order(
    positions: Sequence[Position], motion: Motion, k_max_rad_m: float
) -> list[int]:
    """Return the indices of the positions in the order of visiting. The first stays first."""
    listed = np.arange(len(positions))
    if len(positions) >= _FEWEST_FOR_TWO_PASSES:
        times_s, baselines_m = travel_times_s(positions, positions, motion), baselines_of(positions)
        by_distance = np.argsort(times_s[0], kind="stable")
        count = min(_FIRST_PASS, 2 * len(positions) // 5)
        # Where going out and back is too far, the first pass turns round sooner.
        for share in 1, 0.7, 0.4:
            pool = by_distance[1 : round(share * len(positions))]
            first = _tour(times_s, 0, _spread(baselines_m, pool, count - 1, k_max_rad_m))
            order = first[:-1] + _tour(times_s, first[-1], np.setdiff1d(listed, first))
            if _length(times_s, order) <= MOST_TRAVEL * _length(times_s, listed):
                return order
    return listed.tolist()


def axis_speeds(motion: Motion) -> Array:
    """Return the expected speeds of the two axes, each in its own unit per second."""
    second = motion.expected_deg_s if motion.geometry == "polar" else motion.expected_mm_s
    return np.array([motion.expected_mm_s, second])


def travel_times_s(starts: Sequence[Position], ends: Sequence[Position], motion: Motion) -> Array:
    """Return the time from each start to each end, one axis after the other, without detours."""
    kinematics = Kinematics(motion)
    here, there = (np.array([kinematics.pose(p) for p in places]) for places in (starts, ends))
    return np.asarray(np.abs(here[:, None] - there) @ (1 / axis_speeds(motion)))


def _spread(baselines_m: Array, pool: Array, count: int, k_max_rad_m: float) -> Array:
    """Choose one from each of `count` fans of angles, to join the first configuration.

    Each is the one that leaves the least Σ exp(Σᵢ cos Δ·dᵢ) over trial shifts Δ, which is about
    the odds that the chosen baselines give to aliases.
    """
    shifts = np.random.default_rng(0).uniform(-2, 2, (2, _TRIAL_SHIFTS)) * k_max_rad_m
    y, z = baselines_m[pool].T
    pool = pool[np.lexsort((np.hypot(y, z), np.arctan2(z, y).round(6)))]
    odds, chosen = np.exp(np.cos(baselines_m[0] @ shifts)), []
    for fan in np.array_split(pool, min(count, len(pool))):
        choices = fan[:: -(-len(fan) // _CHOICES)]
        after = odds * np.exp(np.cos(baselines_m[choices] @ shifts, dtype=np.float32))
        best = after.sum(axis=1).argmin()
        odds = after[best]
        chosen.append(choices[best])
    return np.array(chosen)


def _tour(times_s: Array, start: int, others: Array) -> list[int]:
    """Return a short open path: always on to the nearest, then untangled by reversing parts."""
    path, left = [start], others
    while len(left):
        nearest = times_s[path[-1], left].argmin()
        path.append(int(left[nearest]))
        left = np.delete(left, nearest)
    tour, improved = np.array(path), True
    while improved:
        improved = False
        for i in range(1, len(tour) - 1):
            ends, after = tour[i:], tour[i + 1 :]
            change = times_s[tour[i - 1], ends] - times_s[tour[i - 1], tour[i]]
            change[:-1] += times_s[tour[i], after] - times_s[ends[:-1], after]
            if change[last := change.argmin()] < -1e-9:
                ends[: last + 1] = ends[last::-1].copy()
                improved = True
    return [int(index) for index in tour]


def _length(times_s: Array, order: Sequence[int] | Array) -> float:
    return float(times_s[order[:-1], order[1:]].sum())
