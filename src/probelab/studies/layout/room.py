"""Where the stage can safely put the probe."""

import itertools

import numpy as np

from probelab.common import Array, Position, SettingsError, UnsafeMoveError
from probelab.instruments.motion import Pose, plan_route
from probelab.scan.schedule import Region
from probelab.settings import Motion

_POOL = 2000
_HUBS = 12


class Room:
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


def whole_reach(motion: Motion, longest_mm: float) -> Region:
    """Return a region that holds every place within the stage's limits, up to a spacing."""
    if motion.geometry != "polar":
        return Region((min(motion.clearance_mm, longest_mm), longest_mm), (-180, 180))
    linear, rotary = motion.linear, motion.rotary
    near_mm = linear.offset_mm + min(linear.direction * x for x in (linear.min_mm, linear.max_mm))
    ends = rotary.offset_deg + rotary.direction * np.array([rotary.min_deg, rotary.max_deg])
    first, last = np.sort(ends).clip(-360, 360).tolist()
    near_mm = min(max(near_mm, motion.clearance_mm), longest_mm)
    return Region((near_mm, longest_mm), (first, min(last, first + 360)))
