"""The few functions that the analysis would take from SciPy, whose import outlasts a whole fit."""

import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from probelab.analysis.kernels import inner_kernel, kernel
from probelab.common import Array

_ASYMPTOTIC = 20.0  # From here on, twenty terms of I₀'s asymptotic series leave less than 1e-15.


def running_median(values: Array, size: int) -> Array:
    """Return the median of an odd number of values around each, mirrored at the two ends."""
    windows = sliding_window_view(np.pad(values, size // 2, mode="symmetric"), size)
    return np.partition(windows, size // 2)[:, size // 2].copy()


def widened(flags: Array, reach: int) -> Array:
    """Return which places lie within `reach` of a set flag."""
    return np.asarray(sliding_window_view(np.pad(flags, reach), 2 * reach + 1).any(axis=1))


def logistic(x: Array) -> Array:
    """Return 1/(1 + exp(−x))."""
    with np.errstate(over="ignore"):
        return np.asarray(1 / (1 + np.exp(-x)))


def softmax(x: Array) -> Array:
    """Return exp(x), scaled to a sum of 1."""
    weights = np.exp(x - np.max(x))
    return np.asarray(weights / weights.sum())


def normal_below(x: Array) -> Array:
    """Return Φ(x), the share of the standard normal distribution below x."""
    values = np.array(x, dtype=float, order="C")
    _to_normal_below(values.reshape(-1))
    return values


def log_scaled_i0(x: Array) -> Array:
    """Return ln I₀(x) − |x|."""
    values = np.array(x, dtype=float, order="C")
    _to_log_scaled_i0(values.reshape(-1))
    return values


@cache
def chi_square_limit(freedom: float, chance: float) -> float:
    """Return the value that χ² passes with this chance, which must be over 1e-9.

    The share below 2y is Σ yᵃ·exp(−y)/Γ(a + 1), over a = freedom/2 and each whole step above.
    """
    low, high = 0.0, freedom / 2 + 10 * math.sqrt(freedom) + 30
    powers = freedom / 2 + np.arange(int(2 * high))
    log_gammas = np.array([math.lgamma(power + 1) for power in powers])
    while low < (y := (low + high) / 2) < high:
        below = np.exp(powers * math.log(y) - y - log_gammas).sum()
        low, high = (y, high) if below < 1 - chance else (low, y)
    return 2 * y


def linked_groups(points: Array, reach: float) -> Array:
    """Number the groups that steps of at most `reach` join, from 0 in the order of the points.

    The points, of shape (n, dimensions), must be sorted by their first coordinate.
    """
    leaders = np.arange(len(points))
    _link(np.ascontiguousarray(points, dtype=float), float(reach), leaders)
    return np.unique(leaders, return_inverse=True)[1]


@kernel
def _to_normal_below(values: Array) -> None:
    for i in range(len(values)):
        values[i] = math.erfc(-values[i] / math.sqrt(2)) / 2


@kernel
def _to_log_scaled_i0(values: Array) -> None:
    for i in range(len(values)):
        x, term, total = abs(values[i]), 1.0, 1.0
        for n in range(1, 40 if x < _ASYMPTOTIC else 20):
            term *= x * x / (4 * n * n) if x < _ASYMPTOTIC else (2 * n - 1) ** 2 / (8 * n * x)
            total += term
            if term < 1e-16 * total:
                break
        values[i] = math.log(total) - (x if x < _ASYMPTOTIC else math.log(2 * math.pi * x) / 2)


@kernel
def _link(points: Array, reach: float, leaders: Array) -> None:
    for i in range(len(points)):
        for j in range(i + 1, len(points)):
            if points[j, 0] - points[i, 0] > reach:
                break
            square = 0.0
            for axis in range(points.shape[1]):
                square += (points[j, axis] - points[i, axis]) ** 2
            if square <= reach * reach:
                one, other = _leader(leaders, i), _leader(leaders, j)
                leaders[max(one, other)] = min(one, other)
    for i in range(len(points)):
        leaders[i] = _leader(leaders, i)


@inner_kernel
def _leader(leaders: Array, point: int) -> int:
    while leaders[point] != point:
        leaders[point] = leaders[leaders[point]]
        point = leaders[point]
    return point
