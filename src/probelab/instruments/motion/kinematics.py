"""Between motor positions and the place of the probe."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from probelab.common import Array, Position
from probelab.settings import AxisName, Insertion, LinearAxis, Motion, RotaryAxis

Pose = tuple[float, float]
"""Motor positions of the two axes that move the probe in its plane."""


@dataclass(frozen=True)
class Axis:
    """One axis in its own unit. Limits and backlash are in motor coordinates."""

    name: AxisName
    unit: str
    lowest: float
    highest: float
    tolerance: float
    offset: float = 0.0
    direction: int = 1
    backlash: float = 0.0

    @classmethod
    def linear(cls, name: AxisName, axis: LinearAxis) -> Self:
        """Return the axis that these settings describe."""
        limits = axis.min_mm, axis.max_mm, axis.tolerance_mm
        return cls(name, " mm", *limits, axis.offset_mm, axis.direction, axis.backlash_mm)

    @classmethod
    def rotary(cls, axis: RotaryAxis) -> Self:
        """Return the axis that these settings describe."""
        limits = axis.min_deg, axis.max_deg, axis.tolerance_deg
        return cls("rotary", "°", *limits, axis.offset_deg, axis.direction, axis.backlash_deg)

    @classmethod
    def insertion(cls, axis: Insertion) -> Self:
        """Return the axis that these settings describe."""
        return cls("insertion", " mm", axis.min_mm, axis.max_mm, axis.tolerance_mm)

    def motor(self, coordinate: float) -> float:
        """Return the motor position for a probe coordinate, free of rounding dust and of -0."""
        return round((coordinate - self.offset) * self.direction, 9) + 0.0

    def allows(self, motor: float) -> bool:
        """Return whether a motor position is within the soft limits."""
        return self.lowest <= motor <= self.highest

    def show(self, motor: float) -> str:
        """Return a motor position with its unit."""
        return f"{round(motor, 4):g}{self.unit}"


class Kinematics:
    """The two plane axes of a polar or cartesian stage."""

    def __init__(self, motion: Motion) -> None:
        self.polar = motion.geometry == "polar"
        self.axes = (
            (Axis.linear("linear", motion.linear), Axis.rotary(motion.rotary))
            if self.polar
            else (Axis.linear("y", motion.y), Axis.linear("z", motion.z))
        )

    def pose(self, position: Position) -> Pose:
        """Return the motor positions that put the probe there, whether or not they are allowed."""
        first, second = self.axes
        if not self.polar:
            y_mm, z_mm = position.yz_mm
            return first.motor(y_mm), second.motor(z_mm)
        turns = [second.motor(position.angle_deg + 360 * turn) for turn in (0, -1, 1, -2, 2)]
        return first.motor(position.spacing_mm), next(filter(second.allows, turns), turns[0])

    def yz_mm(self, poses: Array | Pose) -> Array:
        """Return the probe's (y, z) for motor positions of shape (..., 2)."""
        offsets = [axis.offset for axis in self.axes]
        coordinates = np.add(offsets, np.multiply([axis.direction for axis in self.axes], poses))
        if not self.polar:
            return np.asarray(coordinates)
        spacing, angle = coordinates[..., 0], np.radians(coordinates[..., 1])
        return np.stack([spacing * np.cos(angle), spacing * np.sin(angle)], axis=-1)

    def position(self, pose: Pose) -> Position:
        """Return where the probe stands at these motor positions."""
        return Position.from_yz(*self.yz_mm(pose))
