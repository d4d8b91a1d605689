"""A layout's alias pattern A(Δ) = meanᵢ cos(Δ·dᵢ): how alike two wave vectors Δ apart look.

At 1 they give the same phase on every baseline, and no dwell can tell them apart.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from probelab.analysis.baselines.geometry import common_line
from probelab.common import Array, Position, baselines_of
from probelab.settings import AnalysisSettings

EXACT = 0.98
"""An alias this high differs by a fifth of a radian, which a stage's scatter can undo."""

NEAR = 0.8

# Shifts are in radians over the longest baseline.
_MAIN_LOBE = 5.0  # 1 krad/m at 5 mm.
_STEP = 0.6
_GRID_LOSS = 0.1  # Sampling at that step lowers a peak by 0.09 at most.
_STEPS_IN_PLANE, _STEPS_ON_LINE = 2000, 66_666  # Twice the estimator's own reach, at that step.
_POLISHED_PEAKS = 200
_CLIMBS = 8
_NARROW = 0.1


@dataclass(frozen=True)
class Shifts:
    """A grid of differences Δ between wave vectors of the search range, one of each pair ±Δ."""

    axes: Array
    """(2, 2) the (y, z) directions of the grid's two axes, as rows."""
    across: Array
    """(I,) rad/m along the first axis: k_y, or a single 0 if the baselines share a line."""
    along: Array
    """(J,) rad/m along the second: k_z, or that line."""
    main_lobe_rad_m: float
    """Shorter shifts are the wave's own peak, and no alias."""

    @classmethod
    def of(cls, baselines_m: Array, k_max_rad_m: float, step: float = _STEP) -> Self:
        """Return a grid with points `step` radians apart over the longest baseline."""
        length_m, line = np.linalg.norm(baselines_m, axis=1).max(), common_line(baselines_m)
        widest = step * (_STEPS_IN_PLANE if line is None else _STEPS_ON_LINE)
        reach = min(2 * k_max_rad_m * length_m, widest)
        along = np.linspace(0, reach / length_m, math.ceil(reach / step) + 1)
        if line is not None:
            return cls(np.array([[0, 0], line]), np.zeros(1), along, _MAIN_LOBE / length_m)
        return cls(np.eye(2), np.append(-along[:0:-1], along), along, _MAIN_LOBE / length_m)

    def pattern(self, baselines_m: Array, weights: Array | None = None) -> Array:
        """Return A on the grid, shape (I, J). As cos(a + b) separates, it is one matrix product."""
        first, second = self.axes @ baselines_m.T
        a, b = np.outer(self.across, first), np.outer(second, self.along)
        left = np.hstack([np.cos(a), -np.sin(a)]) * np.tile(_shares(baselines_m, weights), 2)
        right = np.vstack([np.cos(b), np.sin(b)])
        return np.asarray(left.astype(np.float32) @ right.astype(np.float32))

    @property
    def beyond_main_lobe(self) -> Array:
        """(I, J) which points of the grid count as aliases."""
        return np.asarray(self.across[:, None] ** 2 + self.along**2 >= self.main_lobe_rad_m**2)

    def at(self, rows: Array, columns: Array) -> Array:
        """Return points of the grid as (k_y, k_z)."""
        return np.asarray(np.column_stack([self.across[rows], self.along[columns]]) @ self.axes)


@dataclass(frozen=True)
class AliasPattern:
    """The alias pattern of a layout, and its highest peaks."""

    shifts: Shifts
    values: Array
    """(I, J) on the grid of `shifts`."""
    peaks_rad_m: Array
    """(P, 2) the highest first; among exact ones, the shortest first."""
    heights: Array
    worst: float
    """The largest value outside the main lobe, or 0 if the whole range lies inside it."""

    @classmethod
    def of(cls, baselines_m: Array, k_max_rad_m: float) -> Self:
        """Return the pattern over every difference of two wave vectors within ±`k_max_rad_m`."""
        shifts = Shifts.of(baselines_m, k_max_rad_m)
        values = shifts.pattern(baselines_m)
        top = values.max(initial=-1, where=shifts.beyond_main_lobe)
        peaks, heights = alias_peaks(shifts, values, top - _GRID_LOSS, baselines_m)
        order = np.lexsort((np.abs(peaks).max(axis=1), -np.minimum(heights, EXACT)))
        worst = max(
            heights.max(initial=0),
            values.max(initial=0, where=shifts.beyond_main_lobe),
            likeness(_rim(shifts), baselines_m).max(initial=0),
        )
        return cls(shifts, values, peaks[order], heights[order], min(float(worst), 1.0))


def alias_peaks(
    shifts: Shifts,
    values: Array,
    least: float,
    baselines_m: Array,
    weights: Array | None = None,
    most: int = _POLISHED_PEAKS,
) -> tuple[Array, Array]:
    """Return the summits of a pattern that pass `least` on its grid, and their heights.

    They are the `most` highest and the `most` shortest, outside the main lobe.
    """
    rows, columns = np.nonzero((values > least) & shifts.beyond_main_lobe)
    padded, heights = np.pad(values, 1, constant_values=-1), values[rows, columns]
    is_peak = heights >= np.max([padded[rows + i, columns + j] for i, j in np.ndindex(3, 3)], 0)
    peaks = shifts.at(rows[is_peak], columns[is_peak])
    highest = np.argsort(-heights[is_peak], kind="stable")[:most]
    shortest = np.argsort(np.abs(peaks).max(axis=1), kind="stable")[:most]

    # No curvature exceeds the mean of d·dᵀ, so no step of this climb falls.
    seen, shares = baselines_m @ shifts.axes.T, _shares(baselines_m, weights)
    climb = shares[:, None] * seen @ np.linalg.pinv(shares * seen.T @ seen)
    k, reach = peaks[np.union1d(highest, shortest)] @ shifts.axes.T, shifts.along[-1]
    for _ in range(_CLIMBS):
        k = np.clip(k - np.sin(k @ seen.T) @ climb, -reach, reach)
    peaks = k[np.linalg.norm(k, axis=1) >= shifts.main_lobe_rad_m] @ shifts.axes
    return peaks, likeness(peaks, baselines_m, weights)


def likeness(shifts_rad_m: Array, baselines_m: Array, weights: Array | None = None) -> Array:
    """Return A(Δ) for shifts of shape (..., 2)."""
    return np.asarray(np.cos(shifts_rad_m @ baselines_m.T) @ _shares(baselines_m, weights))


def layout_warnings(positions: Sequence[Position], settings: AnalysisSettings) -> list[str]:
    """Say if a layout cannot see a component, or has exact or near aliases in the search range."""
    baselines_m = baselines_of(positions)
    if not baselines_m.any():
        return []
    pattern = AliasPattern.of(baselines_m, settings.k_max_rad_m)
    return list(filter(None, [_blind_component(baselines_m), _high_aliases(pattern)]))


def _shares(baselines_m: Array, weights: Array | None) -> Array:
    return (
        np.full(len(baselines_m), 1 / len(baselines_m))
        if weights is None
        else weights / weights.sum()
    )


def _blind_component(baselines_m: Array) -> str | None:
    _, extents, (main, *_) = np.linalg.svd(baselines_m, full_matrices=False)
    angle_deg = round(math.degrees(math.atan2(main[1], main[0]))) % 180
    hidden = {0: "k_z", 90: "k_y"}.get(angle_deg, "the wavenumber across that line")
    if common_line(baselines_m) is not None:
        return (
            f"All baselines lie on one line, at {angle_deg}° from the y axis, so the layout "
            f"cannot see {hidden}. Add configurations at other angles if you need it."
        )
    if extents[1] < _NARROW * extents[0]:
        return (
            f"All baselines lie near one line, at {angle_deg}° from the y axis, so the layout "
            f"sees {hidden} {extents[0] / extents[1]:.0f} times less sharply than the other "
            "component. Spread the angles wider."
        )
    return None


def _high_aliases(pattern: AliasPattern) -> str | None:
    if not (pattern.heights >= NEAR).any():
        return None
    height, (ky, kz) = pattern.heights[0], np.rint(pattern.peaks_rad_m[0]).astype(int)
    pair = f"wave vectors that differ by (k_y, k_z) = ({ky}, {kz}) rad/m"
    remedy = (
        "Use more configurations or uneven ones, as `probelab design` chooses, or lower "
        "analysis.k_max_rad_m to the range in which waves are possible."
    )
    if height >= EXACT:
        return (
            f"The layout has exact aliases inside the search range: {pair} give the same phases, "
            f"so no dwell can tell them apart. {remedy}"
        )
    return (
        f"The layout has near aliases inside the search range: {pair} look {height:.0%} alike, "
        f"so weak waves will be ambiguous. {remedy}"
    )


def _rim(shifts: Shifts) -> Array:
    """Return points on the edge of the main lobe, where a broad one is higher than any peak."""
    angles = np.linspace(0, np.pi, 181) if len(shifts.across) > 1 else np.array([np.pi / 2])
    rim = shifts.main_lobe_rad_m * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(rim[np.abs(rim).max(axis=1) <= shifts.along[-1]] @ shifts.axes)
