"""Where the moving probe may be, and along which paths it may go."""

import math

import numpy as np

from probelab.common import Array
from probelab.instruments.motion.kinematics import Kinematics, Pose
from probelab.settings import KeepOut, Motion

_CHORD_ERROR_MM = 1e-4  # Arcs are checked as chords that stray no further than this.
_SLACK_MM = 2 * _CHORD_ERROR_MM


class Workspace:
    """Soft limits, keep-out zones and the clearance round the fixed probe.

    Each check returns None, or the objection as the rest of a sentence about the move.
    """

    def __init__(self, motion: Motion) -> None:
        self.motion = motion
        self.kinematics = Kinematics(motion)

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
        # A probe that already stands too near may leave, as long as it comes no nearer.
        clearance_mm = min(self.motion.clearance_mm, math.hypot(*path[0]))
        moved = int(start[0] == end[0])
        return self.objection_to_motor(moved, end[moved]) or self._objection_to_path(
            path, max(clearance_mm, 2 * _SLACK_MM)
        )

    def path_mm(self, start: Pose, end: Pose) -> Array:
        """Return the probe's path while one axis moves, as corners of shape (n, 2)."""
        chords = 1
        if self.kinematics.polar:
            radius_mm = math.hypot(*self.kinematics.yz_mm(start))
            turn = math.radians(abs(end[1] - start[1]))
            chords = max(1, math.ceil(turn * math.sqrt(radius_mm / (8 * _CHORD_ERROR_MM))))
        return self.kinematics.yz_mm(np.linspace(start, end, chords + 1))

    def _objection_to_path(self, path: Array, clearance_mm: float) -> str | None:
        nearest_mm = _nearest_to_origin(path)
        if nearest_mm < clearance_mm - _SLACK_MM:
            return (
                f"brings the probes within {nearest_mm:.3g} mm of each other, "
                f"inside the clearance of {self.motion.clearance_mm:g} mm"
            )
        for zone in self.motion.keep_out:
            if _touches(path, zone):
                return f"enters the keep-out zone {zone.name!r}"
        return None


def _nearest_to_origin(path: Array) -> float:
    starts, steps = path[:-1], np.diff(path, axis=0)
    share = -np.sum(starts * steps, axis=1) / np.maximum(np.sum(steps**2, axis=1), 1e-30)
    return float(np.linalg.norm(starts + share.clip(0, 1)[:, None] * steps, axis=1).min())


def _touches(path: Array, zone: KeepOut) -> bool:
    """A chord misses a rectangle only if y, z or the chord's own normal separates the two."""
    centre = np.mean([zone.y_mm, zone.z_mm], axis=1)
    half = np.ptp([zone.y_mm, zone.z_mm], axis=1) / 2 + _SLACK_MM
    middle, arm = (path[1:] + path[:-1]) / 2 - centre, np.diff(path, axis=0) / 2
    overlaps = np.all(np.abs(middle) <= half + np.abs(arm), axis=1)
    sideways = np.abs(arm[:, 0] * middle[:, 1] - arm[:, 1] * middle[:, 0])
    return bool(np.any(overlaps & (sideways <= np.abs(arm[:, ::-1]) @ half)))
