"""The matched filter Re Σᵢ wᵢ·exp(i k·dᵢ), over a grid or over a list of wave vectors."""

import numpy as np

from probelab.analysis.compiled import in_parallel, kernel
from probelab.arrays import Array

_STEP = 1.2  # Radians over the longest baseline: a peak between grid points loses about 5 %.


class Grid:
    """A square of wave vectors, fine enough to see every peak of the matched filter."""

    def __init__(self, baselines: Array, reach: float) -> None:
        halves = [_half_axis(reach, extent) for extent in np.abs(baselines).max(axis=0)]
        self._axes = [np.concatenate([-half[:0:-1], half]) for half in halves]
        self._rows = np.exp(1j * np.outer(self._axes[0], baselines[:, 0])).astype(np.complex64)
        self._columns = _table(np.outer(baselines[:, 1], halves[1]))

    def peaks(self, weights: Array, count: int) -> Array:
        """Return the highest peaks for each row of weights, as shape (rows, count, 2)."""
        weights = weights.astype(np.complex64)
        shape = len(weights), 2, self._columns.shape[2]
        height, row = np.full(shape, -np.inf, np.float32), np.zeros(shape, np.int32)

        def scan(part: slice) -> None:
            _column_maxima(weights[part], self._rows, self._columns, height[part], row[part])

        in_parallel(scan, len(weights), chunk=32)
        middle = len(self._axes[1]) // 2
        height, row = (_unfolded(each, middle) for each in (height, row))
        column = highest(np.where(local_maxima(height), height, -np.inf), count)
        first = self._axes[0][np.take_along_axis(row, column, axis=1)]
        return np.stack([first, self._axes[1][column]], axis=-1)

    def peaks_above(self, weights: Array, least: float) -> tuple[Array, Array]:
        """Return the wave vectors and heights of all the peaks of one row of weights."""
        halves = _both_signs((self._rows * weights).astype(np.complex64), self._columns)
        image = np.pad(_unfolded(halves, len(self._axes[1]) // 2), 1, constant_values=-np.inf)
        row, column = np.nonzero(image > least)
        height = image[row, column]
        top = np.ones(len(row), dtype=bool)
        for down, right in ((0, 1), (1, -1), (1, 0), (1, 1)):
            top &= height >= image[row + down, column + right]
            top &= height > image[row - down, column - right]
        k = np.column_stack([self._axes[0][row[top] - 1], self._axes[1][column[top] - 1]])
        return k, height[top]


class Points:
    """A list of wave vectors that many rows of weights are tried against."""

    def __init__(self, baselines: Array, k: Array) -> None:
        self.k = k
        self._table = _table(baselines @ k.T)

    def heights(self, weights: Array) -> Array:
        """Return the matched filter at +k and at −k, as shape (rows, 2, points)."""
        return _both_signs(weights.astype(np.complex64), self._table)[:, :, : len(self.k)]


def local_maxima(values: Array) -> Array:
    """Return a mask of the values that are no lower than their neighbours on the last axis."""
    mask = np.ones(values.shape, dtype=bool)
    mask[..., 1:] = values[..., 1:] > values[..., :-1]
    mask[..., :-1] &= values[..., :-1] >= values[..., 1:]
    return mask


def highest(values: Array, count: int) -> Array:
    """Return the columns of each row's highest values, highest first. Overwrites them."""
    rows, columns = np.arange(len(values)), np.empty((len(values), count), dtype=int)
    for place in range(count):
        columns[:, place] = values.argmax(axis=1)
        values[rows, columns[:, place]] = -np.inf
    return columns


def _half_axis(reach: float, extent: float) -> Array:
    return np.linspace(0, reach, int(np.ceil(reach * extent / _STEP)) + 1)


def _table(phases: Array) -> Array:
    """Return cosines and sines of (N, M) phases, padded with zeros to whole blocks of both."""
    terms, columns = phases.shape
    table = np.zeros((2, terms + -terms % 5, columns + -columns % 8), dtype=np.float32)
    table[:, :terms, :columns] = np.cos(phases), np.sin(phases)
    return table


def _unfolded(halves: Array, middle: int) -> Array:
    return np.concatenate([halves[:, 1, middle:0:-1], halves[:, 0, : middle + 1]], axis=1)


def _both_signs(weights: Array, table: Array) -> Array:
    out = np.empty((len(weights), 2, table.shape[2]), dtype=np.float32)
    _filter_rows(weights, table, out)
    return out


@kernel
def _filter_rows(weights: Array, table: Array, out: Array) -> None:
    """Fill out[row, 0] and out[row, 1] with Re Σ w·exp(±i·phase): both come from two sums."""
    terms, columns = table.shape[1:]
    parts = np.zeros((2, terms), dtype=np.float32)
    for row in range(len(weights)):
        for i in range(weights.shape[1]):
            parts[0, i], parts[1, i] = weights[row, i].real, weights[row, i].imag
        for part in range(2):
            for j in range(columns):
                out[row, part, j] = 0
            # Five terms to a pass spare most of the loads and stores of the running sum.
            for i in range(0, terms, 5):
                a, b, c = parts[part, i], parts[part, i + 1], parts[part, i + 2]
                d, e = parts[part, i + 3], parts[part, i + 4]
                for j in range(columns):
                    out[row, part, j] += (
                        a * table[part, i, j]
                        + b * table[part, i + 1, j]
                        + c * table[part, i + 2, j]
                        + d * table[part, i + 3, j]
                        + e * table[part, i + 4, j]
                    )
        for j in range(columns):
            even, odd = out[row, 0, j], out[row, 1, j]
            out[row, 0, j], out[row, 1, j] = even - odd, even + odd


@kernel
def _column_maxima(weights: Array, rows: Array, table: Array, height: Array, best: Array) -> None:
    turned = np.empty((1, rows.shape[1]), dtype=np.complex64)
    line = np.empty((1, 2, table.shape[2]), dtype=np.float32)
    for problem in range(len(weights)):
        for row in range(len(rows)):
            for i in range(rows.shape[1]):
                turned[0, i] = weights[problem, i] * rows[row, i]
            _filter_rows(turned, table, line)
            for sign in range(2):
                for j in range(table.shape[2]):
                    new, old, at = (
                        line[0, sign, j],
                        height[problem, sign, j],
                        best[problem, sign, j],
                    )
                    height[problem, sign, j] = new if new > old else old
                    best[problem, sign, j] = np.int32(row) if new > old else at
