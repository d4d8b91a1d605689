"""Improving a layout by exchanging one place at a time."""

import math

import numpy as np

from probelab.analysis.baselines import Shifts
from probelab.common import Array, OnProgress
from probelab.scan.schedule import baselines_at
from probelab.studies.layout.room import Room
from probelab.synthetic import Prospects

_FAR_CANDIDATES, _NEAR_CANDIDATES = 400, 100
_WATCHED_SHIFTS = 1500
_SHARPNESS = 40.0, 150.0
_REGIONS_OWN_LOBE = 0.6
_HARMLESS_ALIAS = 0.57  # Of the soft maximum, which stands a little above the true one.
_ALIAS_PRICE = 100.0  # A hundredth more costs all that a place can gain.


class Search:
    """Gives each point in turn the place that adds most to the waves found, with aliases kept low.

    The worst alias is taken as ln Σ exp(β·A)/β over all shifts. β rises as the search goes, so that
    at first every high alias counts, and in the end only the worst. With no `prospects`, it alone
    is lowered.
    """

    def __init__(
        self,
        room: Room,
        k_max_rad_m: float,
        prospects: Prospects | None,
        segments: int,
        rng: np.random.Generator,
    ) -> None:
        self._room, self._prospects, self._segments, self._rng = room, prospects, segments, rng
        everywhere = baselines_at(room.pool)
        self._shifts = shifts = Shifts.of(everywhere, k_max_rad_m)
        # A narrow region has a broad main lobe whatever is chosen, which must not hide the rest.
        counted = shifts.beyond_main_lobe & (shifts.pattern(everywhere[:300]) < _REGIONS_OWN_LOBE)
        self._ignored = np.where(counted, 0, -np.inf).astype(np.float32)
        self.size = counted.size
        # Half a radian at the edge of the range, in millimetres and in degrees.
        nudge_mm = 500 / max(shifts.along[-1], shifts.main_lobe_rad_m)
        self._nudge = nudge_mm, math.degrees(nudge_mm / room.region.spacing_mm[1])

    def run(self, points: Array, exchanges: int, on_progress: OnProgress) -> Array:
        """Improve the points in place, and return them."""
        count = len(points)
        total = count * self._shifts.pattern(baselines_at(points)) + self._ignored
        if not np.isfinite(total).any():
            return self.follow(points, exchanges, on_progress)
        room, rng = self._room, self._rng
        for step, sharpness in enumerate(np.geomspace(*_SHARPNESS, exchanges)):
            on_progress("Choosing places", step / exchanges)
            index = step % count
            point = points[index : index + 1]
            total -= self._shifts.pattern(baselines_at(point))
            near = room.region.nearest(rng.normal(point, self._nudge, (_NEAR_CANDIDATES, 2)))
            candidates = np.vstack([point, near, rng.choice(room.pool, _FAR_CANDIDATES)])
            worst = self._worst_with(candidates, total, min(sharpness / count, 10), count)
            excess = np.maximum(worst - _HARMLESS_ALIAS, 0) if self._prospects else worst
            worth = self._gains(candidates, points, index) - _ALIAS_PRICE * excess
            self._exchange(points, index, candidates, worth)
            total += self._shifts.pattern(baselines_at(point))
        return points

    def follow(self, points: Array, exchanges: int, on_progress: OnProgress) -> Array:
        """As `run`, heeding only the aliases that the expected waves themselves would have."""
        for step in range(exchanges if self._prospects else 0):
            on_progress("Following the waves", step / exchanges)
            index = step % len(points)
            candidates = np.vstack([points[index], self._room.pool])
            self._exchange(points, index, candidates, self._gains(candidates, points, index))
        return points

    def _gains(self, candidates: Array, points: Array, index: int) -> Array:
        """Return what each candidate adds to the other points, as a share of the most."""
        if not self._prospects:
            return np.zeros(len(candidates))
        others = baselines_at(np.delete(points, index, axis=0))
        segments = np.full(len(others), self._segments)
        gains = self._prospects.gains(others, segments, baselines_at(candidates))
        return np.asarray(gains / (gains.max() or 1))

    def _worst_with(self, candidates: Array, others: Array, sharpness: float, count: int) -> Array:
        """Return the worst alias with each candidate, given Σ cos(Δ·d) over the other points."""
        high = np.flatnonzero(others >= others.max() - 0.1 * count)
        high = high[np.argsort(-others.flat[high], kind="stable")[:_WATCHED_SHIFTS]]
        shifts = self._shifts.at(*np.unravel_index(high, others.shape)).astype(np.float32)
        weights = np.exp(np.float32(sharpness) * (others.flat[high] - others.flat[high[0]]))
        phases = baselines_at(candidates).astype(np.float32) @ shifts.T
        total = np.exp(np.float32(sharpness) * np.cos(phases)) @ weights
        return np.asarray((others.flat[high[0]] + np.log(total) / sharpness) / count)

    def _exchange(self, points: Array, index: int, candidates: Array, worth: Array) -> None:
        """Take the best candidate that is free and safe. The first is the point itself."""
        for best in np.argsort(-worth, kind="stable"):
            if not best:
                return
            if not (points == candidates[best]).all(axis=1).any() and self._room.admits(
                candidates[best]
            ):
                points[index] = candidates[best]
                return
