"""The rows of an inversion that are measured waves, in polar form."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from probelab.analysis import Inversion, Status
from probelab.common import Array

SAME_DIRECTION_RAD = np.radians(12)


@dataclass(frozen=True)
class Measured:
    """Resolved waves. With collinear baselines, each is its part along their line."""

    row: Array
    """Its index among the inversion's points."""
    frequency_hz: Array
    k_rad_m: Array
    """|k|"""
    angle_rad: Array
    sigma_rad_m: Array
    """Along k."""
    angle_sigma_rad: Array
    width_rad_m: Array
    power_v2_hz: Array
    curve: Array

    @classmethod
    def of(cls, inversion: Inversion) -> Self:
        """Take the resolved rows that are neither pickup nor on the edge of the range."""
        points, vectors = inversion.points, inversion.k_rad_m
        k = np.hypot(*vectors.T)
        row = np.flatnonzero(
            (points.status == Status.RESOLVED) & ~points.pickup & ~points.on_edge & (k > 0)
        )
        k, unit = k[row], vectors[row] / k[row, None]
        sigma = np.nan_to_num(np.column_stack([points.ky_sigma_rad_m, points.kz_sigma_rad_m])[row])
        along, across = np.hypot(*(sigma * unit).T), np.hypot(*(sigma * unit[:, ::-1]).T)
        if inversion.line is not None:
            along, across = np.hypot(*sigma.T), 0 * across
        return cls(
            row, points.frequency_hz[row], k, np.arctan2(unit[:, 1], unit[:, 0]), along,
            across / k, np.nan_to_num(points.width_along_rad_m[row]),
            points.power_v2_hz[row], points.curve[row],
        )  # fmt: skip

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, rows: Array | slice) -> Self:
        return type(self)(*(values[rows] for values in vars(self).values()))

    def thinned(self, most: int) -> Self:
        """Return at most so many, evenly drawn."""
        return self[:: max(-(-len(self) // most), 1)]

    def direction(self) -> tuple[float, float]:
        """Return the mean direction and its standard error. Short waves show it best."""
        weight = 1 / (self.angle_sigma_rad**2 + (1e-3 * self.k_rad_m.max() / self.k_rad_m) ** 2)
        mean = float(np.angle(weight @ np.exp(1j * self.angle_rad)))
        scatter = np.average(self._turn(mean) ** 2, weights=weight) / max(len(self) - 1, 1)
        # Neighbouring bins share their noise, which about doubles the variance. The error of the
        # probe's places is common to all, and is at most that of the surest waves.
        shared = np.quantile(self.angle_sigma_rad, 0.1)
        return mean, float(np.sqrt(2 * max(scatter, 1 / weight.sum()) + shared**2))

    def towards(self, angle_rad: float) -> Self:
        """Return the waves that travel in about this direction."""
        return self[np.abs(self._turn(angle_rad)) < SAME_DIRECTION_RAD + 2 * self.angle_sigma_rad]

    def commonest_direction(self) -> float:
        """Return the direction that most waves share."""
        some = self.thinned(300)
        apart = np.angle(np.exp(1j * (some.angle_rad[:, None] - some.angle_rad)))
        votes = np.exp(-((apart / SAME_DIRECTION_RAD) ** 2)).sum(axis=1)
        return float(some.angle_rad[votes.argmax()])

    def _turn(self, angle_rad: float) -> Array:
        return np.asarray(np.angle(np.exp(1j * (self.angle_rad - angle_rad))))
