"""The matched filter Re Σᵢ wᵢ·exp(i k·dᵢ), over a grid or over a list of wave vectors."""

import numpy as np

from probelab.analysis.kernels import THREADS, in_parallel, inner_kernel, kernel
from probelab.common import Array

GRID_STEP = 1.5  # Radians over the longest baseline: a peak between grid points loses about 7 %.

_TERMS, _LANES = 13, 32  # The filter takes so many baselines and columns at a time.
_ROW_BITS, _HEIGHT_BITS = 12, 18  # One integer holds both, so that a plain maximum finds the row.


class Grid:
    """A square of wave vectors, fine enough to see every peak of the matched filter."""

    def __init__(self, baselines: Array, reach: float) -> None:
        halves = [
            np.linspace(0, reach, int(np.ceil(reach * extent / GRID_STEP)) + 1)
            for extent in np.abs(baselines).max(axis=0)
        ]
        self._first, self._second = (np.concatenate([-half[:0:-1], half]) for half in halves)
        self._rows = np.exp(1j * np.outer(self._first, baselines[:, 0])).astype(np.complex64)
        self._columns = WaveList(baselines, np.outer(halves[1], [0, 1]))

    def peaks(self, weights: Array, count: int) -> Array:
        """Return the highest peaks for each row of weights, as shape (rows, count, 2)."""
        weights = weights / (np.abs(weights).sum(axis=1, keepdims=True) + 1e-300)
        weights = np.ascontiguousarray(weights * 2**_HEIGHT_BITS, dtype=np.complex64)
        table = self._columns.table
        best = np.full((len(weights), 2, table.shape[3]), -(2**31), dtype=np.int32)

        def scan(part: slice) -> None:
            _scan_grid(weights[part], self._rows, table, *_scratch(table), best[part])

        if len(weights) > 16:
            in_parallel(scan, len(weights), chunk=-(-len(weights) // THREADS))
        else:
            scan(slice(None))
        best = self._unfolded(best)
        column = highest_peaks(best, count)
        row = np.take_along_axis(best, column, axis=1) % 2**_ROW_BITS
        return np.stack([self._first[row], self._second[column]], axis=-1)

    def _unfolded(self, halves: Array) -> Array:
        middle = len(self._second) // 2
        return np.concatenate([halves[:, 1, middle:0:-1], halves[:, 0, : middle + 1]], axis=1)


class WaveList:
    """Wave vectors (M, 2) that many rows of weights are tried against."""

    def __init__(self, baselines: Array, k: Array, coherence: Array | None = None) -> None:
        """`coherence` (M, N) gives the waves another shape than exp(−i k·d)."""
        self.k, terms = k, len(baselines)
        if coherence is None:
            coherence = np.exp(-1j * (k @ baselines.T))
        table = np.zeros((2, terms + -terms % _TERMS, len(k) + -len(k) % _LANES), np.float32)
        table[:, :terms, : len(k)] = coherence.real.T, -coherence.imag.T
        self.table = table.reshape(2, table.shape[1] // _TERMS, _TERMS, table.shape[2])

    def heights(self, weights: Array) -> Array:
        """Return the matched filter at +k and at −k, as shape (rows, 2, M)."""
        out = np.empty((len(weights), 2, self.table.shape[3]), dtype=np.float32)
        weights = np.ascontiguousarray(weights, dtype=np.complex64)
        _scan_list(weights, self.table, *_scratch(self.table), out)
        return out[:, :, : len(self.k)]

    def best_shifts(
        self, weights: Array, k: Array, reach: float, count: int
    ) -> tuple[Array, Array]:
        """Treat the list as shifts of each row's k, with either sign, and return the highest.

        Returns indices into the list followed by its negative, and heights, both (rows, count + 1):
        `count` that keep k within ± reach, and then one that does not. A gap has the height −∞.
        """
        found = np.zeros((len(k), 2, count), dtype=np.int64)
        heights = np.full(found.shape, -np.inf, dtype=np.float32)
        _find_shifts(self.heights(weights).copy(), self.k, k, reach, found, heights)
        return found.reshape(len(k), -1)[:, : count + 1], heights.reshape(len(k), -1)[
            :, : count + 1
        ]


def highest_peaks(profiles: Array, count: int) -> Array:
    """Return the columns of each row's highest local maxima; the highest repeats if few."""
    columns = np.zeros((len(profiles), count), dtype=np.int64)
    heights = np.full(columns.shape, -np.inf, dtype=np.float32)
    _find_peaks(np.ascontiguousarray(profiles, dtype=np.float32), columns, heights)
    return np.where(np.isfinite(heights), columns, columns[:, :1])


def _scratch(table: Array) -> tuple[Array, Array]:
    _, blocks, terms, columns = table.shape
    return np.zeros((2, blocks * terms), np.float32), np.empty((2, columns), np.float32)


@inner_kernel
def _multiply(parts: Array, table: Array, sums: Array) -> None:
    """Fill `sums` with Σ Re w·cos and Σ Im w·sin. The filter at ±k is their difference and sum."""
    for part in range(2):
        for j in range(table.shape[3]):
            sums[part, j] = 0
        for block in range(table.shape[1]):
            for j in range(table.shape[3]):
                # A fixed count of terms is unrolled, and the running sum stays in a register.
                total = sums[part, j]
                for i in range(_TERMS):
                    total += parts[part, block * _TERMS + i] * table[part, block, i, j]
                sums[part, j] = total


@kernel
def _scan_list(weights: Array, table: Array, parts: Array, sums: Array, out: Array) -> None:
    for p in range(len(weights)):
        for i in range(weights.shape[1]):
            parts[0, i], parts[1, i] = weights[p, i].real, weights[p, i].imag
        _multiply(parts, table, sums)
        for j in range(table.shape[3]):
            out[p, 0, j], out[p, 1, j] = sums[0, j] - sums[1, j], sums[0, j] + sums[1, j]


@kernel
def _scan_grid(
    weights: Array, turns: Array, table: Array, parts: Array, sums: Array, best: Array
) -> None:
    """Keep the highest value of each column of the grid, with its row in the low bits."""
    for p in range(len(weights)):
        for row in range(len(turns)):
            for i in range(weights.shape[1]):
                weight = weights[p, i] * turns[row, i]
                parts[0, i], parts[1, i] = weight.real, weight.imag
            _multiply(parts, table, sums)
            for j in range(table.shape[3]):
                ahead = np.int32(np.int32(sums[0, j] - sums[1, j]) << _ROW_BITS | row)
                behind = np.int32(np.int32(sums[0, j] + sums[1, j]) << _ROW_BITS | row)
                best[p, 0, j], best[p, 1, j] = max(best[p, 0, j], ahead), max(best[p, 1, j], behind)


@inner_kernel
def _insert(height: float, index: int, heights: Array, indices: Array) -> None:
    """Put a value into a list that is sorted from high to low, and lose its lowest."""
    place = len(heights) - 1
    while place and heights[place - 1] < height:
        heights[place], indices[place] = heights[place - 1], indices[place - 1]
        place -= 1
    heights[place], indices[place] = height, index


@kernel
def _find_peaks(profiles: Array, columns: Array, heights: Array) -> None:
    last = profiles.shape[1] - 1
    for p in range(len(profiles)):
        for j in range(last + 1):
            height = profiles[p, j]
            if height <= heights[p, -1] or height < profiles[p, min(j + 1, last)]:
                continue
            if j == 0 or height > profiles[p, j - 1]:
                _insert(height, j, heights[p], columns[p])


@kernel
def _find_shifts(
    filtered: Array, shifts: Array, k: Array, reach: float, found: Array, heights: Array
) -> None:
    for p in range(len(k)):
        for side in range(2):
            sign = 1 - 2 * side
            for j in range(len(shifts)):
                height = filtered[p, side, j]
                if height > min(heights[p, 0, -1], heights[p, 1, 0]):
                    first, second = k[p, 0] + sign * shifts[j, 0], k[p, 1] + sign * shifts[j, 1]
                    out = np.int64(max(abs(first), abs(second)) > reach)
                    if height > heights[p, out, -1]:
                        _insert(height, side * len(shifts) + j, heights[p, out], found[p, out])
