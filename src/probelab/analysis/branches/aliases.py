"""The shifts of a wave vector that a layout hardly notices."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import EXACT, SEPARATION, Shifts, alias_peaks
from probelab.analysis.branches.matched_filter import GRID_STEP, WaveList
from probelab.common import Array


@dataclass(frozen=True)
class Aliases:
    """The highest peaks Δ of meanᵢ cos(Δ·dᵢ), one of each pair ±Δ."""

    baselines: Array
    shifts: WaveList
    heights: Array

    @classmethod
    def of(cls, baselines: Array, weights: Array, reach: float) -> Self:
        """Return those that join two points of the search range, and those that lead out of it."""
        # Two points of the range differ by twice its reach; the rest leads out of it.
        widest = max(min(3 * reach, 2 * reach + tuning.ALIAS_MARGIN), tuning.ALIAS_MARGIN)
        grid = replace(Shifts.of(baselines, widest / 2, GRID_STEP), main_lobe_rad_m=SEPARATION)
        values = grid.pattern(baselines, weights)
        near = np.maximum(np.abs(grid.across[:, None]), grid.along) <= 2 * reach + 1
        # Random phases give a pattern with the standard deviation 1/√(2N).
        least, groups = min(tuning.LOWEST_ALIAS, 2 / np.sqrt(len(baselines))), []
        for group, count in zip(
            (near, ~near), (tuning.NEAR_ALIASES, tuning.FAR_ALIASES), strict=True
        ):
            found, heights = alias_peaks(grid, values * group, least, baselines, weights, 2 * count)
            # Among equals the shortest come first, since they stay in range most often.
            order = np.lexsort((np.linalg.norm(found, axis=1), -np.minimum(heights, tuning.TWIN)))[
                :count
            ]
            groups.append((found[order], heights[order]))
        shifts, heights = map(np.concatenate, zip(*groups, strict=True))
        return cls(baselines, WaveList(baselines, shifts), heights)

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
