"""The exact maximum of the paper's likelihood on a grid, without visiting the grid.

Along a grid line, the cost −ln L = Σ wᵢ·wrap(rᵢ)² is the lower envelope of parabolas that all have
one curvature H = Σ wᵢ·(step of rᵢ)². Between two points a and b it therefore cannot fall below its
chord minus H·(x − a)(b − x). An interval whose bound cannot beat the best cost so far is dropped,
and any other is split where its bound is lowest.

A column's least cost is such an envelope too, as a function of the column. So the same rule finds
the best row (k_y) of a column, and the best column (k_z) of a range. Phases are in turns here.
"""

import math
from dataclasses import dataclass

import numpy as np

from probelab.analysis.baselines import common_line
from probelab.analysis.kernels import inner_kernel, kernel
from probelab.analysis.spectra import Statistics
from probelab.common import Array
from probelab.settings import AnalysisSettings

_LANES = 32  # The compiled loops take this many values at a time, and any remainder one by one.
_COARSE_STEP_TURNS = 0.22  # Affects the speed only.
_SINGLE_PRECISION = 1e-5  # More than the rounding of a coarse cost, as a share of Σw.

# The kernels see a bin as `terms`: a table with these rows, and a column for each baseline.
_CORNER_PHASE, _WEIGHT, _ROW_STEP, _COLUMN_STEP, _COLUMN_PHASE = range(5)


@dataclass(frozen=True)
class Maxima:
    """The highest grid point in each range of columns. All have shape (bins, ranges)."""

    log_likelihood: Array
    row: Array
    column: Array


class GridSearch:
    """ln L(k) = −½ Σᵢ wrap(θᵢ + k·dᵢ)²/σᵢ² on the grid, with rows along k_y and columns along k_z.

    With collinear baselines the grid has one row, and its columns run along their `line`.
    """

    def __init__(self, statistics: Statistics, settings: AnalysisSettings) -> None:
        points, baselines_m = settings.grid_points, statistics.baselines_m
        step = 2 * settings.k_max_rad_m / (points - 1)
        self.k_rad_m: Array = (np.arange(points) - (points - 1) / 2) * step
        self.line = common_line(baselines_m)
        if self.line is not None:
            baselines_m = np.outer(baselines_m @ self.line, [0, 1])
        self._rows = points if self.line is None else 1
        self._statistics = statistics
        self._corner = self.k_rad_m[0] * baselines_m.sum(axis=1)
        self._steps = step * baselines_m.T / (2 * np.pi)
        self._stride, self._coarse = _coarse_rows(self._steps[0], self._rows)

    def maxima(
        self,
        bins: slice | Array,
        first: Array,
        last: Array,
        slack: float = 0,
        wanted: Array | bool = True,
    ) -> Maxima:
        """Return the maximum of each bin over all rows and the columns first[j] to last[j].

        With some `slack`, a point whose ln L falls short of the maximum by less may stand for it.
        `wanted`, of shape (bins, ranges), says which to search; the others get an ln L of −∞.
        """
        terms, columns = self._terms(bins), len(self.k_rad_m)
        ranges = np.array([first, last], dtype=np.int64)
        found = np.zeros((3, len(terms), len(first)))
        found[0] = np.where(wanted, 0, np.inf)
        # Allocating inside a kernel would add a second to its compilation.
        known, queue = np.empty((2, columns)), np.empty((2 * columns, 2), dtype=np.int64)
        bounds = np.zeros((2, self._coarse.shape[1] + 1), dtype=np.float32)
        stack = np.empty((self._stride + 1, 2))
        grid = self._rows, self._stride, self._coarse
        _search(terms, ranges, float(slack), *grid, known, queue, bounds, stack, found)
        return Maxima(-found[0], *found[1:].astype(int))

    def best(self, bins: slice | Array) -> Maxima:
        """Return the maximum of the whole grid, as one range."""
        return self.maxima(bins, np.array([0]), np.array([len(self.k_rad_m) - 1]))

    def profile(self, bins: slice | Array) -> Maxima:
        """Return the maximum of each column, which is the projected likelihood."""
        columns = np.arange(len(self.k_rad_m))
        return self.maxima(bins, columns, columns)

    def wave_vectors(self, row: Array, column: Array) -> Array:
        """Return (k_y, k_z) of grid points, on a new last axis."""
        if self.line is not None:
            return np.asarray(self.k_rad_m[column, None] * self.line + 0.0)
        return np.stack([self.k_rad_m[row], self.k_rad_m[column]], axis=-1)

    def on_edge(self, row: Array, column: Array) -> Array:
        """Return whether grid points lie on the border of the search range."""
        ends = 0, len(self.k_rad_m) - 1
        return np.asarray(np.isin(column, ends) | (np.isin(row, ends) & (self.line is None)))

    def _terms(self, bins: slice | Array) -> Array:
        phases = self._statistics.mean_phase[:, bins].T
        count = phases.shape[1]
        padded = np.zeros((len(phases), 5, count + -count % (_LANES // 2)))
        terms = padded[..., :count]
        terms[:, _CORNER_PHASE] = (phases + self._corner) / (2 * np.pi)
        terms[:, _WEIGHT] = 2 * np.pi**2 / self._statistics.phase_variance[:, bins].T
        terms[:, [_ROW_STEP, _COLUMN_STEP]] = self._steps
        return padded


def _coarse_rows(row_steps: Array, rows: int) -> tuple[int, Array]:
    """Return the stride of a first pass down a column, and each baseline's phases at its rows."""
    turns = rows * math.sqrt(np.mean(row_steps**2))
    count = _LANES * math.ceil(min(rows, 1 + turns / _COARSE_STEP_TURNS) / _LANES)
    stride = max(1, math.ceil((rows - 1) / (count - 1)))
    phases = np.outer(row_steps, stride * np.arange(count))
    return stride, (phases - np.rint(phases)).astype(np.float32)


@kernel
def _search(
    all_terms: Array,
    ranges: Array,
    slack: float,
    rows: int,
    stride: int,
    coarse: Array,
    known: Array,
    queue: Array,
    bounds: Array,
    stack: Array,
    found: Array,
) -> None:
    """Put the least cost of each bin and range, and its row and column, in `found`.

    A range whose cost is infinite already is passed over.
    """
    for b in range(len(all_terms)):
        terms = all_terms[b]
        total_weight = row_curvature = curvature = 0.0
        for i in range(terms.shape[1]):
            total_weight += terms[_WEIGHT, i]
            row_curvature += terms[_WEIGHT, i] * terms[_ROW_STEP, i] * terms[_ROW_STEP, i]
            curvature += terms[_WEIGHT, i] * terms[_COLUMN_STEP, i] * terms[_COLUMN_STEP, i]
        for column in range(known.shape[1]):
            known[0, column] = -1.0  # Each column's least cost; known[1] is its row.
        for j in range(ranges.shape[1]):
            if found[0, b, j] == np.inf:
                continue
            # Breadth first, so that a good maximum is known before the intervals get narrow.
            best = queue[0, 0] = ranges[0, j]
            queue[0, 1] = ranges[1, j]
            head, tail = 0, 1
            while head < tail:
                for end in range(2):
                    column = queue[head, end]
                    if known[0, column] < 0:
                        _move_to_column(terms, column)
                        known[0, column], known[1, column] = _search_column(
                            terms, row_curvature, total_weight, rows, stride, coarse, bounds, stack
                        )
                    best = column if known[0, column] < known[0, best] else best
                low, high = queue[head, 0], queue[head, 1]
                head += 1
                split, bound = _dip(low, high, known[0, low], known[0, high], curvature)
                if bound < known[0, best] - slack:
                    queue[tail, 0], queue[tail, 1] = low, split
                    queue[tail + 1, 0], queue[tail + 1, 1] = split, high
                    tail += 2
            found[0, b, j], found[1, b, j], found[2, b, j] = known[0, best], known[1, best], best


@inner_kernel
def _move_to_column(terms: Array, column: int) -> None:
    for i in range(terms.shape[1]):
        phase = terms[_CORNER_PHASE, i] + column * terms[_COLUMN_STEP, i]
        terms[_COLUMN_PHASE, i] = phase - np.rint(phase)


@inner_kernel
def _search_column(
    terms: Array,
    curvature: float,
    total_weight: float,
    rows: int,
    stride: int,
    coarse: Array,
    bounds: Array,
    stack: Array,
) -> tuple[float, int]:
    """Return the least cost of the column, and its row."""
    _bound_intervals(terms, coarse, curvature * stride * stride if stride > 1 else 0.0, bounds)
    intervals = (rows - 2) // stride + 1
    likeliest, lowest = 0, bounds[1, 0]
    for j in range(intervals):
        if bounds[1, j] < lowest:
            likeliest, lowest = j, bounds[1, j]
    best, best_row, worth_a_look = np.inf, 0, np.inf
    for turn in range(intervals + 1):
        j = turn - 1 if turn else likeliest
        if bounds[1, j] < worth_a_look and turn - 1 != likeliest:
            low = j * stride
            high = low + stride if low + stride < rows else rows - 1
            cost, row = _refine(terms, curvature, low, high, best, stack)
            if cost < best:
                best, best_row, worth_a_look = cost, row, cost + _SINGLE_PRECISION * total_weight
    return best, best_row


@inner_kernel
def _bound_intervals(terms: Array, coarse: Array, sag: float, out: Array) -> None:
    """Put the costs of the coarse rows in out[0], and the bounds between them in out[1]."""
    count = coarse.shape[1]
    for j in range(count):
        out[0, j] = 0
    for i in range(len(coarse)):
        phase, weight = np.float32(terms[_COLUMN_PHASE, i]), np.float32(terms[_WEIGHT, i])
        for j in range(count):
            residual = coarse[i, j] + phase
            residual -= np.rint(residual)
            out[0, j] += weight * residual * residual
    depth, scale = np.float32(sag), np.float32(0.25 / (sag + 1e-30))
    for j in range(count):
        left, right = out[0, j], out[0, j + 1]
        excess = depth - abs(right - left)
        excess = excess if excess > 0 else np.float32(0)
        out[1, j] = (left if left < right else right) - excess * (excess * scale)


@inner_kernel
def _refine(
    terms: Array, curvature: float, low: int, high: int, to_beat: float, stack: Array
) -> tuple[float, int]:
    """Return the least cost of the rows low to high and its row, if that is below `to_beat`."""
    low_cost = _cost(terms, low)
    best, best_row = (low_cost if low_cost < to_beat else to_beat), low
    stack[0, 0], stack[0, 1] = high, _cost(terms, high)
    top = 0
    while top >= 0:
        end, end_cost = int(stack[top, 0]), stack[top, 1]
        if end_cost < best:
            best, best_row = end_cost, end
        split, bound = _dip(low, end, low_cost, end_cost, curvature)
        if bound < best:
            top += 1
            stack[top, 0], stack[top, 1] = split, _cost(terms, split)
        else:
            low, low_cost = end, end_cost
            top -= 1
    return best, best_row


@inner_kernel
def _cost(terms: Array, row: int) -> float:
    cost = 0.0
    for i in range(terms.shape[1]):
        residual = terms[_COLUMN_PHASE, i] + row * terms[_ROW_STEP, i]
        residual -= np.rint(residual)
        cost += terms[_WEIGHT, i] * residual * residual
    return cost


@inner_kernel
def _dip(
    low: int, high: int, low_cost: float, high_cost: float, curvature: float
) -> tuple[int, float]:
    """Return the point strictly between low and high where the bound is lowest, and that bound."""
    width = high - low
    if width < 2 or not curvature > 0:
        return low, np.inf
    slope = (high_cost - low_cost) / width
    offset = np.rint((width - slope / curvature) / 2)
    offset = width - 1.0 if offset >= width else offset if offset > 1 else 1.0
    return low + int(offset), low_cost + offset * (slope - curvature * (width - offset))
