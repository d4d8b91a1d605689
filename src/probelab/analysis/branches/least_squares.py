"""The joint fit of a few plane waves to one bin, compiled."""

import numpy as np

from probelab.analysis.kernels import inner_kernel, kernel
from probelab.common import Array

_LONGEST_STEP = 1.2  # Radians: beyond this the phases are far from linear in k.
_DAMPING = 0.5
_SETTLED = 0.05  # A smaller fall of χ² changes no decision.

# The kernels keep the three parameters of each wave side by side, in these rows of `state`.
_NOW, _STEP, _PENALTY = range(3)


def fit_waves(
    value: Array, gain: Array, baselines: Array, ray_penalties: Array, steps: int, waves: Array
) -> Array:
    """Lower |value − gain·Σ A·exp(−i k·d)|² + Σ (t·k)² by Gauss–Newton steps, for each row.

    `waves` (rows, slots, 3) holds k and A, and is updated; A = 0 marks an empty slot, and a wave
    whose A would fall below zero leaves its slot. `ray_penalties` (rows, slots, 2) holds each t.
    Returns the residual, of the shape (rows, N) of `value` and `gain`.
    """
    size, used = 3 * waves.shape[1], np.empty(waves.shape[1], dtype=np.int64)
    state, normal = np.empty((3, size)), np.empty((size + 1, size + 1))
    slopes, residual = np.empty((size + 1, 2 * len(baselines))), np.zeros(value.shape, complex)
    value, gain, axes, ray_penalties = map(
        np.ascontiguousarray, (value, gain, baselines.T, ray_penalties)
    )
    _fit_rows(
        value.view(float), gain, axes, ray_penalties, steps, waves, residual.view(float),
        used, state, slopes, normal,
    )  # fmt: skip
    return residual


@kernel
def _fit_rows(
    value: Array, gain: Array, baselines: Array, ray_penalties: Array, steps: int, waves: Array,
    residual: Array, used: Array, state: Array, slopes: Array, normal: Array,
) -> None:  # fmt: skip
    terms = gain.shape[1]
    for row in range(len(value)):
        size, lowest = _load(waves, ray_penalties, row, used, state), np.inf
        for attempt in range(steps + 1):
            cost = _linearise(value, gain, row, baselines, state, size, slopes)
            if not cost <= lowest:
                for m in range(size):
                    state[_STEP, m] /= 2
                    state[_NOW, m] -= state[_STEP, m]
                continue
            lowest = cost
            for m in range(size):
                waves[row, used[m // 3], m % 3] = state[_NOW, m]
            for i in range(terms):
                residual[row, 2 * i] = slopes[size, i]
                residual[row, 2 * i + 1] = slopes[size, terms + i]
            if attempt == steps:
                break
            _normal_equations(slopes, size, state, normal)
            if _solve(normal, size, state) < _SETTLED:
                break
            _take_step(state, size)


@inner_kernel
def _load(waves: Array, ray_penalties: Array, row: int, used: Array, state: Array) -> int:
    """Gather the slots that hold a wave, and return the number of their parameters."""
    size = 0
    for slot in range(waves.shape[1]):
        if waves[row, slot, 2] > 0:
            used[size // 3] = slot
            state[_NOW, size], state[_PENALTY, size] = (
                waves[row, slot, 0],
                ray_penalties[row, slot, 0],
            )
            state[_NOW, size + 1] = waves[row, slot, 1]
            state[_PENALTY, size + 1] = ray_penalties[row, slot, 1]
            state[_NOW, size + 2] = waves[row, slot, 2]
            size += 3
    return size


@inner_kernel
def _linearise(
    value: Array, gain: Array, row: int, baselines: Array, state: Array, size: int, slopes: Array
) -> float:
    """Fill `slopes` with the model's derivatives and, below them, the residual. Return the cost."""
    terms, cost = gain.shape[1], 0.0
    for i in range(terms):
        slopes[size, i], slopes[size, terms + i] = value[row, 2 * i], value[row, 2 * i + 1]
    for m in range(0, size, 3):
        first, second, share = state[_NOW, m], state[_NOW, m + 1], state[_NOW, m + 2]
        pull = state[_PENALTY, m] * first + state[_PENALTY, m + 1] * second
        cost += pull * pull
        for i in range(terms):
            cos, sin = _cos_sin(first * baselines[0, i] + second * baselines[1, i])
            slopes[m + 2, i], slopes[m + 2, terms + i] = gain[row, i] * cos, -gain[row, i] * sin
        for i in range(terms):
            real, imaginary = share * slopes[m + 2, i], share * slopes[m + 2, terms + i]
            slopes[size, i] -= real
            slopes[size, terms + i] -= imaginary
            y, z = baselines[0, i], baselines[1, i]
            slopes[m, i], slopes[m, terms + i] = y * imaginary, -y * real
            slopes[m + 1, i], slopes[m + 1, terms + i] = z * imaginary, -z * real
    for i in range(2 * terms):
        cost += slopes[size, i] * slopes[size, i]
    return cost


@inner_kernel
def _cos_sin(angle: float) -> tuple[float, float]:
    """Return both within 1e-6, without a library call, which would keep the loop scalar."""
    turns = angle / (2 * np.pi)
    x = (turns - np.floor(turns + 0.5)) * (np.pi / 2)
    x2 = x * x
    sin = x * (1 - x2 / 6 * (1 - x2 / 20 * (1 - x2 / 42 * (1 - x2 / 72))))
    cos = 1 - x2 / 2 * (1 - x2 / 12 * (1 - x2 / 30 * (1 - x2 / 56)))
    cos, sin = cos * cos - sin * sin, 2 * cos * sin
    return cos * cos - sin * sin, 2 * cos * sin


@inner_kernel
def _normal_equations(slopes: Array, size: int, state: Array, normal: Array) -> None:
    """Fill the lower triangle of `normal`, with the right-hand side as its last row."""
    for a in range(size + 1):
        for b in range(a + 1):
            total = 0.0
            for i in range(slopes.shape[1]):
                total += slopes[a, i] * slopes[b, i]
            normal[a, b] = total
    for m in range(0, size, 3):
        first, second = state[_PENALTY, m], state[_PENALTY, m + 1]
        pull = first * state[_NOW, m] + second * state[_NOW, m + 1]
        normal[m, m] += first * first + _DAMPING
        normal[m + 1, m] += first * second
        normal[m + 1, m + 1] += second * second + _DAMPING
        normal[m + 2, m + 2] *= 1.0001  # Two waves may sit on exact aliases of each other.
        normal[size, m] -= first * pull
        normal[size, m + 1] -= second * pull


@inner_kernel
def _solve(normal: Array, size: int, state: Array) -> float:
    """Solve by Cholesky's method, in place. Return the fall of the cost that the step promises."""
    for b in range(size):
        inverse = 1 / np.sqrt(normal[b, b] if normal[b, b] > 1e-12 else 1e-12)
        normal[b, b] = inverse
        for a in range(b + 1, size + 1):
            normal[a, b] *= inverse
            for c in range(b + 1, a + 1):
                normal[a, c] -= normal[a, b] * normal[c, b]
    fall = 0.0
    for a in range(size - 1, -1, -1):
        total = normal[size, a]
        fall += total * total
        for c in range(a + 1, size):
            total -= normal[c, a] * state[_STEP, c]
        state[_STEP, a] = total * normal[a, a]
    return fall


@inner_kernel
def _take_step(state: Array, size: int) -> None:
    longest = _LONGEST_STEP
    for m in range(0, size, 3):
        length = np.sqrt(
            state[_STEP, m] * state[_STEP, m] + state[_STEP, m + 1] * state[_STEP, m + 1]
        )
        longest = length if length > longest else longest
    for m in range(size):
        step = state[_STEP, m] * _LONGEST_STEP / longest
        state[_STEP, m] = -state[_NOW, m] if m % 3 == 2 and step < -state[_NOW, m] else step
        state[_NOW, m] += state[_STEP, m]
