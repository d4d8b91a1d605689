"""Choosing the configurations that keep the worst alias low, where the stage can safely go."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from probelab.analysis.baselines import AliasPattern, Shifts, layout_warnings
from probelab.common import (
    Array,
    OnProgress,
    Position,
    SettingsError,
    UnsafeMoveError,
    baselines_of,
    part_of,
    quietly,
)
from probelab.instruments.motion import Pose, Workspace, plan_route, plan_routes
from probelab.scan.schedule import Region, baselines_at, layout_positions, plan_of
from probelab.settings import MAX_CONFIGURATIONS, Layout, Motion, Settings

_POOL = 2000
_HUBS = 12
_FAR_CANDIDATES, _NEAR_CANDIDATES = 400, 100
_WATCHED_SHIFTS = 1500
_SWEEPS = 8
_MOST_WORK = 5e8  # Exchanges × points of the grid.
_SHARPNESS = 40.0, 150.0
_REGIONS_OWN_LOBE = 0.6


@dataclass(frozen=True)
class Design:
    """A designed layout, and the present one that it would replace."""

    positions: tuple[Position, ...]
    pattern: AliasPattern
    present_positions: tuple[Position, ...]
    present_pattern: AliasPattern
    region: Region
    settings: Settings
    """The given settings, with the designed layout in place of their own."""
    warnings: tuple[str, ...]


def design_layout(
    settings: Settings,
    configurations: int | None = None,
    *,
    spacing_mm: tuple[float, float] | None = None,
    angle_deg: tuple[float, float] | None = None,
    starts: int = 4,
    seed: int = 0,
    on_progress: OnProgress = quietly,
) -> Design:
    """Return the best layout that several searches find. Every place and path of it is safe.

    The count and the two ranges are the present layout's unless given. Where that has only one
    spacing or one line, the range is the paper's.

    Parameters
    ----------
    settings
        They give the present layout, the stage's limits and the search range.
    configurations
        How many places the layout has.
    spacing_mm, angle_deg
        The least and the most of each.
    starts
        The number of searches.
    seed
        The same seed gives the same layout.
    on_progress
        Called with what is being done, and the share that is done.

    Examples
    --------
    >>> design = probelab.design_layout(probelab.load_settings("lab.toml"), 6, starts=1)
    >>> len(design.positions)
    6
    >>> probelab.save_settings(design.settings, "designed.toml")
    """
    present = layout_positions(settings.layout)
    count = len(present) if configurations is None else configurations
    if not 2 <= count <= MAX_CONFIGURATIONS:
        raise SettingsError(
            f"Cannot design {count} configurations. Ask for 2 to {MAX_CONFIGURATIONS}."
        )
    region, k_max_rad_m = _region(present, spacing_mm, angle_deg), settings.analysis.k_max_rad_m
    on_progress("Finding safe places", 0)
    rng = np.random.default_rng(seed)
    room = _Room(settings.motion, region, rng)
    beginnings = [room.random_points(count, rng) for _ in range(starts)]
    search = _Search(room, k_max_rad_m, rng)
    exchanges = int(min(_SWEEPS * count, _MOST_WORK / starts / max(search.size, 4e5)))
    found = [
        search.run(points, exchanges, part_of(on_progress, n / starts, (n + 1) / starts))
        for n, points in enumerate(beginnings)
    ]
    _, points = min(found, key=lambda result: result[0])
    points = points[np.lexsort(points.T)]

    designed = settings.changed(layout={"points": points.tolist(), "file": None})
    plan_routes(Workspace(settings.motion), plan_of(designed))
    positions = layout_positions(designed.layout)
    return Design(
        tuple(positions),
        AliasPattern.of(baselines_of(positions), k_max_rad_m),
        tuple(present),
        AliasPattern.of(baselines_of(present), k_max_rad_m),
        region,
        designed,
        tuple(layout_warnings(positions, settings.analysis)),
    )


def _region(
    present: list[Position],
    spacing_mm: tuple[float, float] | None,
    angle_deg: tuple[float, float] | None,
) -> Region:
    own, paper = Region.around(present), Region.around(layout_positions(Layout()))
    return Region(
        spacing_mm or (own if np.ptp(own.spacing_mm) else paper).spacing_mm,
        angle_deg or (own if np.ptp(own.angle_deg) else paper).angle_deg,
    )


class _Room:
    """The points of a region that are safe, and that the probe can reach from one another."""

    def __init__(self, motion: Motion, region: Region, rng: np.random.Generator) -> None:
        self.region = region
        self._workspace = workspace = region.cautious_workspace(motion)
        self._admitted: dict[Pose, bool] = {}
        tried = rng.permutation(np.unique(region.sample(rng, 10 * _POOL), axis=0))
        safe = (point for point in tried if not workspace.objection_to_pose(self._pose(point)))
        self.pool = np.array(list(itertools.islice(safe, _POOL))).reshape(-1, 2)
        """Safe points, not all of which need be within reach."""
        # Searching for a route is slow, so only a few hubs get one, and the rest must see a hub.
        self._hubs = self._connected([self._pose(point) for point in self.pool[:_HUBS]])

    def random_points(self, count: int, rng: np.random.Generator) -> Array:
        """Return so many different points that it admits."""
        points = list(itertools.islice(filter(self.admits, rng.permutation(self.pool)), count))
        if len(points) < count:
            middle = np.mean([self.region.spacing_mm, self.region.angle_deg], axis=1)
            objection = self._workspace.objection_to_pose(self._pose(middle))
            raise SettingsError(
                f"The stage has no room for {count} configurations at {self.region}"
                + (f": the middle of that {objection}" if objection else "")
                + ". Give other ranges with --spacing-mm and --angle-deg."
            )
        return np.array(points)

    def admits(self, point: Array) -> bool:
        """Return whether the point is safe, and two safe legs away from a hub."""
        pose, workspace = self._pose(point), self._workspace
        if pose not in self._admitted:
            self._admitted[pose] = not workspace.objection_to_pose(pose) and any(
                not workspace.objection_to_leg(hub, turn)
                and not workspace.objection_to_leg(turn, pose)
                for hub in self._hubs
                for turn in ((hub[0], pose[1]), (pose[0], hub[1]))
            )
        return self._admitted[pose]

    def _pose(self, point: Array) -> Pose:
        return self._workspace.kinematics.pose(Position(*point.tolist()))

    def _connected(self, poses: list[Pose]) -> list[Pose]:
        """Return those that can be reached from the parking place, or else from the first."""
        motion = self._workspace.motion
        park = self._pose(np.array([motion.park_spacing_mm, motion.park_angle_deg]))
        starts = [park] * (not self._workspace.objection_to_pose(park)) + poses[:1]
        groups = ([pose for pose in poses if self._joins(start, pose)] for start in starts)
        return next(filter(None, groups), [])

    def _joins(self, start: Pose, goal: Pose) -> bool:
        try:
            return bool(plan_route(self._workspace, start, goal, "A hub"))
        except UnsafeMoveError:
            return False


class _Search:
    """Exchanges one point at a time for the candidate with the least Σ exp(β·A) over all shifts.

    β rises as it goes, so that at first every high alias counts, and in the end only the worst.
    """

    def __init__(self, room: _Room, k_max_rad_m: float, rng: np.random.Generator) -> None:
        self._room, self._rng = room, rng
        everywhere = baselines_at(room.pool)
        self._shifts = shifts = Shifts.of(everywhere, k_max_rad_m)
        # A narrow region has a broad main lobe whatever is chosen, which must not hide the rest.
        counted = shifts.beyond_main_lobe & (shifts.pattern(everywhere[:300]) < _REGIONS_OWN_LOBE)
        self._ignored = np.where(counted, 0, -np.inf).astype(np.float32)
        self.size = counted.size
        # Half a radian at the edge of the range, in millimetres and in degrees.
        nudge_mm = 500 / max(shifts.along[-1], shifts.main_lobe_rad_m)
        self._nudge = nudge_mm, math.degrees(nudge_mm / room.region.spacing_mm[1])

    def run(self, points: Array, exchanges: int, on_progress: OnProgress) -> tuple[float, Array]:
        """Improve the points in place; return their worst alias on the grid, and them."""
        count = len(points)
        total = count * self._shifts.pattern(baselines_at(points)) + self._ignored
        if not np.isfinite(total).any():
            return 0.0, points
        for step, sharpness in enumerate(np.geomspace(*_SHARPNESS, exchanges)):
            on_progress("Lowering the worst alias", step / exchanges)
            point = points[step % count : step % count + 1]
            total -= self._shifts.pattern(baselines_at(point))
            point[:] = self._replacement(point, points, total, min(sharpness / count, 10))
            total += self._shifts.pattern(baselines_at(point))
        return float(total.max()) / count, points

    def _replacement(self, point: Array, points: Array, others: Array, sharpness: float) -> Array:
        """Return the best place for a point, given Σ cos(Δ·d) over the other points."""
        room, rng = self._room, self._rng
        high = np.flatnonzero(others >= others.max() - 0.1 * len(points))
        high = high[np.argsort(-others.flat[high], kind="stable")[:_WATCHED_SHIFTS]]
        shifts = self._shifts.at(*np.unravel_index(high, others.shape)).astype(np.float32)
        weights = np.exp(np.float32(sharpness) * (others.flat[high] - others.flat[high[0]]))

        near = room.region.nearest(rng.normal(point, self._nudge, (_NEAR_CANDIDATES, 2)))
        candidates = np.vstack([point, near, rng.choice(room.pool, _FAR_CANDIDATES)])
        phases = baselines_at(candidates).astype(np.float32) @ shifts.T
        cost = np.exp(np.float32(sharpness) * np.cos(phases)) @ weights
        for index in itertools.takewhile(bool, np.argsort(cost, kind="stable")):
            taken = (points == candidates[index]).all(axis=1).any()
            if not taken and room.admits(candidates[index]):
                return np.asarray(candidates[index])
        return point
