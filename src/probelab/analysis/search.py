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

from probelab.analysis.compiled import kernel
from probelab.analysis.geometry import common_line
from probelab.analysis.statistics import Statistics
from probelab.arrays import Array
from probelab.settings.analysis import AnalysisSettings

_LANES = 32  # The compiled loops take this many values at a time, and any remainder one by one.
_COARSE_STEP_TURNS = 0.25  # Affects the speed only.
_SINGLE_PRECISION = 1e-5  # More than the rounding of a coarse cost, as a share of Σw.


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
        self._corner = self.k_rad_m[0] * baselines_m.sum(axis=1) / (2 * np.pi)
        self._steps = _padded(step * baselines_m.T / (2 * np.pi))
        self._stride, self._coarse = _coarse_rows(self._steps[0, : len(baselines_m)], self._rows)

    def maxima(self, bins: slice | Array, first: Array, last: Array) -> Maxima:
        """Return the maximum of each bin over all rows and the columns first[j] to last[j]."""
        phases = _padded(self._statistics.mean_phase[:, bins].T / (2 * np.pi) + self._corner)
        weights = _padded(2 * np.pi**2 / self._statistics.phase_variance[:, bins].T)
        ranges = np.array([first, last], dtype=np.int64)
        cost = np.empty((len(phases), len(first)))
        places = np.empty((2, *cost.shape), dtype=np.int64)
        shape = self._rows, len(self.k_rad_m)
        _search(
            phases, weights, self._steps, self._coarse, self._stride, shape, ranges, cost, places
        )
        return Maxima(-cost, *places)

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


def _padded(table: Array) -> Array:
    """Return a table with a column for each baseline, filled up with baselines of no weight."""
    count = table.shape[1]
    padded = np.zeros((len(table), count + -count % (_LANES // 2)))
    padded[:, :count] = table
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
    phases: Array,
    weights: Array,
    steps: Array,
    coarse: Array,
    stride: int,
    shape: tuple[int, int],
    ranges: Array,
    cost: Array,
    places: Array,
) -> None:
    rows, columns = shape
    costs, best_rows = np.empty(columns), np.empty(columns, np.int64)
    queue = np.empty((2 * columns, 2), np.int64)
    terms = np.empty((3, phases.shape[1]))
    work = np.empty((2, coarse.shape[1]), np.float32), np.empty((stride + 1, 2))
    for b in range(len(phases)):
        total = row_curvature = curvature = 0.0
        for i in range(phases.shape[1]):
            terms[1, i], terms[2, i] = steps[0, i], weights[b, i]
            total += weights[b, i]
            row_curvature += weights[b, i] * steps[0, i] ** 2
            curvature += weights[b, i] * steps[1, i] ** 2
        for column in range(columns):
            costs[column] = -1.0  # Not yet known.
        for j in range(ranges.shape[1]):
            # Breadth first, so that a good maximum is known before the intervals get narrow.
            best, first, last = ranges[0, j], ranges[0, j], ranges[1, j]
            queue[0, 0], queue[0, 1] = first, last
            head, tail = 0, 1
            while head < tail:
                low, high = queue[head, 0], queue[head, 1]
                head += 1
                for column in (low, high):
                    if costs[column] < 0:
                        for i in range(phases.shape[1]):
                            phase = phases[b, i] + column * steps[1, i]
                            terms[0, i] = phase - np.rint(phase)
                        costs[column], best_rows[column] = _search_column(
                            terms, row_curvature, total, coarse, stride, rows, work[0], work[1]
                        )
                    best = column if costs[column] < costs[best] else best
                split, bound = _dip(low, high, costs[low], costs[high], curvature)
                if bound < costs[best]:
                    queue[tail, 0], queue[tail, 1] = low, split
                    queue[tail + 1, 0], queue[tail + 1, 1] = split, high
                    tail += 2
            cost[b, j], places[0, b, j], places[1, b, j] = costs[best], best_rows[best], best


@kernel
def _search_column(
    terms: Array,
    curvature: float,
    total_weight: float,
    coarse: Array,
    stride: int,
    rows: int,
    scratch: Array,
    stack: Array,
) -> tuple[float, int]:
    """Return a column's least cost and its row. `terms` holds phases, row steps and weights."""
    if rows == 1:
        return _cost(terms, 0), 0
    _bound_intervals(terms, coarse, curvature * stride**2 if stride > 1 else 0.0, scratch)
    intervals = (rows - 2) // stride + 1
    likeliest, lowest = 0, scratch[1, 0]
    for j in range(intervals):
        if scratch[1, j] < lowest:
            likeliest, lowest = j, scratch[1, j]
    best, best_row, worth_a_look = np.inf, 0, np.inf
    for turn in range(-1, intervals):
        j = likeliest if turn < 0 else turn
        if scratch[1, j] < worth_a_look and turn != likeliest:
            low, high = j * stride, min((j + 1) * stride, rows - 1)
            best, best_row = _refine(terms, curvature, low, high, best, best_row, stack)
            worth_a_look = best + _SINGLE_PRECISION * total_weight
    return best, best_row


@kernel
def _bound_intervals(terms: Array, coarse: Array, sag: float, out: Array) -> None:
    """Put the costs of the coarse rows in out[0], and the bounds between them in out[1]."""
    count = coarse.shape[1]
    for j in range(count):
        out[0, j] = 0
    for i in range(len(coarse)):
        phase, weight = np.float32(terms[0, i]), np.float32(terms[2, i])
        for j in range(count):
            residual = coarse[i, j] + phase
            residual -= np.rint(residual)
            out[0, j] += weight * residual * residual
    depth, scale = np.float32(sag), np.float32(0.25 / (sag + 1e-30))
    for j in range(count - 1):
        left, right = out[0, j], out[0, j + 1]
        excess = max(depth - abs(right - left), np.float32(0))
        out[1, j] = min(left, right) - excess * (excess * scale)


@kernel
def _refine(
    terms: Array, curvature: float, low: int, high: int, best: float, best_row: int, stack: Array
) -> tuple[float, int]:
    """Return the least cost and its row, given the best so far and the rows low to high."""
    low_cost = _cost(terms, low)
    if low_cost < best:
        best, best_row = low_cost, low
    stack[0, 0], stack[0, 1] = high, _cost(terms, high)
    top = 0
    while top >= 0:
        high, high_cost = int(stack[top, 0]), stack[top, 1]
        if high_cost < best:
            best, best_row = high_cost, high
        split, bound = _dip(low, high, low_cost, high_cost, curvature)
        if bound < best:
            top += 1
            stack[top, 0], stack[top, 1] = split, _cost(terms, split)
        else:
            low, low_cost = high, high_cost
            top -= 1
    return best, best_row


@kernel
def _cost(terms: Array, row: int) -> float:
    cost = 0.0
    for i in range(terms.shape[1]):
        residual = terms[0, i] + row * terms[1, i]
        residual -= np.rint(residual)
        cost += terms[2, i] * residual * residual
    return cost


@kernel
def _dip(
    low: int, high: int, low_cost: float, high_cost: float, curvature: float
) -> tuple[int, float]:
    """Return the point strictly between low and high where the bound is lowest, and that bound."""
    width = high - low
    if width < 2 or not curvature > 0:
        return low, np.inf
    slope = (high_cost - low_cost) / width
    offset = min(max(np.rint((width - slope / curvature) / 2), 1.0), width - 1.0)
    return low + int(offset), low_cost + offset * (slope - curvature * (width - offset))
