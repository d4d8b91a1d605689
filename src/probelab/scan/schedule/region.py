"""The part of the probe plane in which new configurations may be placed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from probelab.common import Array, Position, SettingsError
from probelab.instruments.motion import Workspace
from probelab.settings import Motion, Settings

_DECIMALS = 3  # Finer than any stage, and short enough to type.
_NEAR_LINE_DEG = 4.0
_TRIED = 1000


@dataclass(frozen=True)
class Region:
    """A range of spacings and a range of angles. Points are rows of (spacing_mm, angle_deg)."""

    spacing_mm: tuple[float, float]
    angle_deg: tuple[float, float]

    def __post_init__(self) -> None:
        (near, far), (first, last) = self.spacing_mm, self.angle_deg
        if not (0 < near <= far <= 1e5 and -360 <= first <= last <= 360):
            raise SettingsError(
                f"Cannot place configurations at {self}. Give each range from low to high, with "
                "spacings above 0 and angles within ±360°."
            )

    @classmethod
    def around(cls, positions: Sequence[Position]) -> Self:
        """Return the smallest region that holds these positions, across 0° or 180° if need be."""
        spacings = [position.spacing_mm for position in positions]
        angles = np.sort([position.angle_deg for position in positions])
        if np.ptp(angles) > 180:
            angles = np.sort(angles % 360)
            gaps = np.diff(angles, prepend=angles[-1] - 360)
            if gaps.argmax():
                angles[gaps.argmax() :] -= 360
        return cls((min(spacings), max(spacings)), (float(angles.min()), float(angles.max())))

    @classmethod
    def allowed(cls, settings: Settings, layout: Sequence[Position]) -> Self:
        """Return where a scan may add places: the ranges that are set, or else the layout's."""
        own, adaptive = cls.around(layout), settings.adaptive
        return cls(adaptive.spacing_mm or own.spacing_mm, adaptive.angle_deg or own.angle_deg)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Return points that are evenly likely in spacing and in angle."""
        low, high = self._bounds
        return self.nearest(rng.uniform(low, high, (count, 2)))

    def sample_along(self, rng: np.random.Generator, count: int, angles_deg: Array) -> Array:
        """Return up to so many points near the lines at these angles, on either side of probe 1."""
        points, (first, last) = self.sample(rng, count), self.angle_deg
        angle = rng.normal(rng.choice(angles_deg, count), _NEAR_LINE_DEG)
        points[:, 1] = first + (angle + 180 * rng.integers(2, size=count) - first) % 360
        return self.nearest(points[points[:, 1] <= last])

    def share_in_reach(self, motion: Motion) -> tuple[float, str | None]:
        """Return the share of the region that lies within the stage's limits, and one that bars."""
        workspace = Workspace(motion.changed(keep_out=[]))
        points = self.sample(np.random.default_rng(0), _TRIED).tolist()
        poses = (workspace.kinematics.pose(Position(*point)) for point in points)
        objections = list(filter(None, map(workspace.objection_to_pose, poses)))
        return 1 - len(objections) / _TRIED, next(iter(objections), None)

    def nearest(self, points: Array) -> Array:
        """Return the points rounded, and moved inside if they are not."""
        return np.asarray(np.clip(points.round(_DECIMALS), *self._bounds) + 0.0)

    def cautious_workspace(self, motion: Motion) -> Workspace:
        """Return the workspace with its obstacles grown by the most that a move here may miss."""
        if motion.geometry == "polar":
            arc_mm = math.radians(motion.rotary.tolerance_deg) * self.spacing_mm[1]
            miss_mm = math.hypot(motion.linear.tolerance_mm, arc_mm)
        else:
            miss_mm = math.hypot(motion.y.tolerance_mm, motion.z.tolerance_mm)
        y_and_z = (np.add([z.y_mm, z.z_mm], [-miss_mm, miss_mm]).tolist() for z in motion.keep_out)
        zones = [
            {"name": zone.name, "y_mm": y_mm, "z_mm": z_mm}
            for zone, (y_mm, z_mm) in zip(motion.keep_out, y_and_z, strict=True)
        ]
        return Workspace(motion.changed(keep_out=zones, clearance_mm=motion.clearance_mm + miss_mm))

    @property
    def _bounds(self) -> Array:
        return np.transpose([self.spacing_mm, self.angle_deg])

    def __str__(self) -> str:
        return "{:g} to {:g} mm and {:g}° to {:g}°".format(*self.spacing_mm, *self.angle_deg)


def baselines_at(points: Array) -> Array:
    """Return the baselines in metres of many points at once."""
    spacing_m, angle = 1e-3 * points[:, :1], np.radians(points[:, 1])
    return np.asarray(spacing_m * np.column_stack([np.cos(angle), np.sin(angle)]))
