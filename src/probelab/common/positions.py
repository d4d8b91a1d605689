"""A configuration: where the moving probe stands, seen from the fixed one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from probelab.common.arrays import Array


@dataclass(frozen=True)
class Position:
    """A spacing, and an angle from the axial y axis towards the azimuthal z axis."""

    spacing_mm: float
    angle_deg: float

    @classmethod
    def from_yz(cls, y_mm: float, z_mm: float) -> Self:
        """Return the position at these coordinates, free of rounding dust."""
        angle_deg = math.degrees(math.atan2(z_mm, y_mm))
        return cls(round(math.hypot(y_mm, z_mm), 9), round(angle_deg, 9) + 0.0)

    @property
    def yz_mm(self) -> tuple[float, float]:
        """The coordinates (r cos α, r sin α)."""
        angle = math.radians(self.angle_deg)
        return self.spacing_mm * math.cos(angle), self.spacing_mm * math.sin(angle)

    @property
    def baseline_m(self) -> Array:
        """The vector (y, z) from the fixed probe 1 to the moving probe 2."""
        return np.array([1e-3 * part for part in self.yz_mm])

    def __str__(self) -> str:
        return f"{round(self.spacing_mm, 3):g} mm, {round(self.angle_deg, 2):g}°"


@dataclass(frozen=True)
class Configuration:
    """A planned position and its number in the layout, counted from 1."""

    number: int
    position: Position

    def __str__(self) -> str:
        return f"Configuration {self.number} ({self.position})"


def baselines_of(positions: Iterable[Position]) -> Array:
    """Return the baselines in metres, shape (positions, 2)."""
    return np.array([position.baseline_m for position in positions]).reshape(-1, 2)
