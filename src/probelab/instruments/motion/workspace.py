"""Where the moving probe may be, and along which paths it may go."""

import math

import numpy as np

from probelab.common import Array
from probelab.instruments.motion.kinematics import Kinematics, Pose
from probelab.settings import Motion

_CHORD_ERROR_MM = 1e-4  # Arcs are checked as chords that stray no further than this.
_SLACK_MM = 2 * _CHORD_ERROR_MM


class Workspace:
    """Soft limits, keep-out zones and the clearance round the fixed probe.

    Each check returns None, or the objection as the rest of a sentence about the move.
    """

    def __init__(self, motion: Motion) -> None:
        self.motion = motion
        self.kinematics = Kinematics(motion)
        extents = np.reshape([(zone.y_mm, zone.z_mm) for zone in motion.keep_out], (-1, 2, 2))
        self._centres, self._halves = extents.mean(axis=2), np.ptp(extents, axis=2) / 2

    def objection_to_pose(self, pose: Pose) -> str | None:
        """Check a place to stop, and the room to take up backlash on the way there."""
        for index, (axis, motor) in enumerate(zip(self.kinematics.axes, pose, strict=True)):
            if beyond := self.objection_to_motor(index, motor):
                return beyond
            if beyond := self.objection_to_motor(index, motor - axis.backlash):
                return f"{beyond}, to take up backlash"
        path = self.kinematics.yz_mm(np.array([pose, pose]))
        return self._objection_to_path(path, self.motion.clearance_mm)

    def objection_to_motor(self, index: int, motor: float) -> str | None:
        """Check the soft limits of one of the two axes."""
        axis = self.kinematics.axes[index]
        if axis.allows(round(motor, 9)):
            return None
        limit = axis.lowest if motor < axis.lowest else axis.highest
        return (
            f"needs the {axis.name} axis at {axis.show(motor)}, "
            f"beyond its limit of {axis.show(limit)}"
        )

    def objection_to_leg(self, start: Pose, end: Pose) -> str | None:
        """Check the whole path of a move of one axis."""
        path = self.path_mm(start, end)
        moved = int(start[0] == end[0])
        return self.objection_to_motor(moved, end[moved]) or self._objection_to_path(
            path, self._clearance_from(start)
        )

    def obstacles_passed(
        self, index: int, marks: Array, other: float, start: Pose | None = None
    ) -> Array:
        """Count the blocked chords up to each of the rising `marks` of one axis.

        The other axis stands at `other`. `start` is where the probe is, if on this line.
        """
        low, high = marks[0], marks[-1]
        chords = self._chords((other, low), (other, high)) if index else 1
        motors = np.union1d(marks, np.linspace(low, high, chords + 1))
        poses = np.full((len(motors), 2), other)
        poses[:, index] = motors
        path = self.kinematics.yz_mm(poses)
        clearance_mm = self._clearance_from(start) if start else self.motion.clearance_mm
        # A leg is cut into other chords than these, so the zones get room for the difference.
        blocked = self._touches(path, _SLACK_MM + _CHORD_ERROR_MM).any(axis=1)
        blocked |= _distances_to_origin(path) < clearance_mm - _SLACK_MM
        return np.asarray(np.r_[0, np.cumsum(blocked)][motors.searchsorted(marks)])

    def mm_per_unit(self, index: int, other: float) -> float:
        """Return how far the probe goes for one unit of an axis, with the other at `other`."""
        if self.kinematics.axes[index].name != "rotary":
            return 1.0
        return math.radians(math.hypot(*self.kinematics.yz_mm((other, 0))))

    def path_mm(self, start: Pose, end: Pose) -> Array:
        """Return the probe's path while one axis moves, as corners of shape (n, 2)."""
        return self.kinematics.yz_mm(np.linspace(start, end, self._chords(start, end) + 1))

    def _chords(self, start: Pose, end: Pose) -> int:
        if not self.kinematics.polar:
            return 1
        radius_mm = math.hypot(*self.kinematics.yz_mm(start))
        turn = math.radians(abs(end[1] - start[1]))
        return max(1, math.ceil(turn * math.sqrt(radius_mm / (8 * _CHORD_ERROR_MM))))

    def _clearance_from(self, start: Pose) -> float:
        """A probe that already stands too near may leave, as long as it comes no nearer."""
        gap_mm = math.hypot(*self.kinematics.yz_mm(start))
        return max(min(self.motion.clearance_mm, gap_mm), 2 * _SLACK_MM)

    def _objection_to_path(self, path: Array, clearance_mm: float) -> str | None:
        nearest_mm = _distances_to_origin(path).min()
        if nearest_mm < clearance_mm - _SLACK_MM:
            return (
                f"brings the probes within {nearest_mm:.3g} mm of each other, "
                f"inside the clearance of {self.motion.clearance_mm:g} mm"
            )
        for zone in np.flatnonzero(self._touches(path, _SLACK_MM).any(axis=0)):
            return f"enters the keep-out zone {self.motion.keep_out[zone].name!r}"
        return None

    def _touches(self, path: Array, slack_mm: float) -> Array:
        """Return whether each chord meets each zone, with shape (chords, zones).

        A chord misses a rectangle only if y, z or the chord's own normal separates the two.
        """
        half_y, half_z = self._halves.T + slack_mm
        middle_y, middle_z = ((path[1:] + path[:-1]) / 2).T[..., None] - self._centres.T[:, None]
        arm_y, arm_z = np.diff(path, axis=0).T[..., None] / 2
        return np.asarray(
            (abs(middle_y) <= half_y + abs(arm_y))
            & (abs(middle_z) <= half_z + abs(arm_z))
            & (
                abs(arm_y * middle_z - arm_z * middle_y)
                <= abs(arm_z) * half_y + abs(arm_y) * half_z
            )
        )


def _distances_to_origin(path: Array) -> Array:
    starts, steps = path[:-1], np.diff(path, axis=0)
    share = -np.sum(starts * steps, axis=1) / np.maximum(np.sum(steps**2, axis=1), 1e-30)
    return np.asarray(np.linalg.norm(starts + share.clip(0, 1)[:, None] * steps, axis=1))
