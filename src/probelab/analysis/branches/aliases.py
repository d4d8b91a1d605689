"""The shifts of a wave vector that a layout hardly notices."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from probelab.analysis.branches.least_squares import fit_waves
from probelab.analysis.branches.observed import SEPARATION
from probelab.analysis.branches.search import Grid, WaveList
from probelab.arrays import Array

EXACT = 0.98
"""An alias this high differs by a fifth of a radian, which a stage's scatter can undo."""

_NEAR, _FAR = 192, 128
_LEAST_REACH = 300.0  # A search set far too narrow must still notice the waves beyond it.


@dataclass(frozen=True)
class Aliases:
    """The highest peaks Δ of meanᵢ cos(Δ·dᵢ), one of each pair ±Δ."""

    shifts: WaveList
    heights: Array

    @classmethod
    def of(cls, baselines: Array, weights: Array, reach: float) -> Self:
        """Return those that join two points of the search range, and those that lead out of it."""
        weights = weights / weights.sum()
        grid = Grid(baselines, max(min(3 * reach, 2 * reach + _LEAST_REACH), _LEAST_REACH))
        k, height = grid.peaks_above(weights, min(0.4, 2 / np.sqrt(len(baselines))))
        keep = np.linalg.norm(k, axis=1) > SEPARATION
        near = np.abs(k).max(axis=1) <= 2 * reach + 1
        groups = []
        for group, count in ((keep & near, _NEAR), (keep & ~near, _FAR)):
            found, heights = _polished(baselines, weights, k[group], height[group], 2 * count)
            # Among equals the shortest come first, since they stay in range most often.
            order = np.lexsort((np.linalg.norm(found, axis=1), -np.minimum(heights, 0.999)))[:count]
            groups.append((found[order], heights[order]))
        shifts, heights = map(np.concatenate, zip(*groups, strict=True))
        return cls(WaveList(baselines, shifts), heights)

    @cached_property
    def signed_shifts(self) -> Array:
        """The shifts, their negatives, and a zero so that the list is never empty."""
        return np.concatenate([self.shifts.k, -self.shifts.k, np.zeros((1, 2))])

    @cached_property
    def signed_heights(self) -> Array:
        """The heights of `signed_shifts`, with none for the zero."""
        return np.concatenate([self.heights, self.heights, [0]])

    @property
    def exact(self) -> Array:
        """(E, 2) the shifts that no amount of data can be trusted to detect."""
        return np.asarray(self.shifts.k[self.heights >= EXACT])


def _polished(
    baselines: Array, weights: Array, k: Array, height: Array, count: int
) -> tuple[Array, Array]:
    """Move the highest grid peaks to their summits, by fitting a wave to a wave with k = 0."""
    order = np.argsort(-height, kind="stable")[:count]
    waves = np.column_stack([k[order], height[order]])[:, None].copy()
    gain = np.tile(1e4 * np.sqrt(weights), (len(waves), 1))
    value = gain.astype(complex)
    fit_waves(value, gain, baselines, np.zeros((len(waves), 1, 2)), 4, waves)
    apart = np.linalg.norm(waves[:, 0, :2], axis=1) > SEPARATION
    return waves[apart, 0, :2], waves[apart, 0, 2]
