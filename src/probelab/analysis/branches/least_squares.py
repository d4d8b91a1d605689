"""The joint fit of a few plane waves to one bin, compiled."""

import numpy as np

from probelab.analysis.compiled import inner_kernel, kernel
from probelab.arrays import Array

_LONGEST_STEP = 1.2  # Radians: beyond this the phases are far from linear in k.
_DAMPING = 0.5
_SETTLED = 0.05  # A smaller fall of χ² changes no decision.


@kernel
def fit_waves(
    value: Array,
    gain: Array,
    baselines: Array,
    tethers: Array,
    steps: int,
    waves: Array,
    residual: Array,
) -> None:
    """Lower |value − gain·Σ A·exp(−i k·d)|² + Σ (t·k)² by Gauss–Newton steps, for each row.

    `waves` (rows, slots, 3) holds k and A, and is updated; A = 0 marks an empty slot, and a wave
    whose A would fall below zero leaves its slot. `tethers` (rows, slots, 2) holds each t.
    """
    slots, terms = waves.shape[1], len(baselines)
    used = np.empty(slots, dtype=np.int64)
    now, step = np.empty(3 * slots), np.empty(3 * slots)
    slopes = np.empty((3 * slots + 1, 2 * terms))
    normal = np.empty((3 * slots + 1, 3 * slots + 1))
    for row in range(len(value)):
        size = 0
        for slot in range(slots):
            if waves[row, slot, 2] > 0:
                used[size // 3] = slot
                for part in range(3):
                    now[size + part] = waves[row, slot, part]
                size += 3
        lowest = np.inf
        for attempt in range(steps + 1):
            cost = _linearise(value[row], gain[row], baselines, now, size, slopes)
            for m in range(0, size, 3):
                tether = tethers[row, used[m // 3]]
                cost += (tether[0] * now[m] + tether[1] * now[m + 1]) ** 2
            if attempt and not cost <= lowest:
                for m in range(size):
                    step[m] /= 2
                    now[m] -= step[m]
                continue
            lowest = cost
            for m in range(size):
                waves[row, used[m // 3], m % 3] = now[m]
            for i in range(terms):
                residual[row, i] = complex(slopes[size, i], slopes[size, terms + i])
            if attempt == steps:
                break
            _normal_equations(slopes, size, tethers[row], used, now, normal)
            if _solve(normal, size, step) < _SETTLED:
                break
            _take_step(now, step, size)


@inner_kernel
def _linearise(
    value: Array, gain: Array, baselines: Array, now: Array, size: int, slopes: Array
) -> float:
    """Fill `slopes` with the model's derivatives and, below them, the residual. Return its χ²."""
    terms = len(value)
    for i in range(terms):
        slopes[size, i], slopes[size, terms + i] = value[i].real, value[i].imag
    for m in range(0, size, 3):
        share = now[m + 2]
        for i in range(terms):
            cos, sin = _cos_sin(now[m] * baselines[i, 0] + now[m + 1] * baselines[i, 1])
            slopes[m + 2, i], slopes[m + 2, terms + i] = gain[i] * cos, -gain[i] * sin
        for i in range(terms):
            real, imaginary = share * slopes[m + 2, i], share * slopes[m + 2, terms + i]
            slopes[size, i] -= real
            slopes[size, terms + i] -= imaginary
            for axis in range(2):
                slopes[m + axis, i] = baselines[i, axis] * imaginary
                slopes[m + axis, terms + i] = -baselines[i, axis] * real
    cost = 0.0
    for i in range(2 * terms):
        cost += slopes[size, i] ** 2
    return cost


@inner_kernel
def _cos_sin(angle: float) -> tuple[float, float]:
    """Return both within 1e-7, without a library call, which would keep the loop scalar."""
    turns = angle / (2 * np.pi)
    x = (turns - np.floor(turns + 0.5)) * (np.pi / 2)
    x2 = x * x
    sin = x * (1 - x2 / 6 * (1 - x2 / 20 * (1 - x2 / 42 * (1 - x2 / 72))))
    cos = 1 - x2 / 2 * (1 - x2 / 12 * (1 - x2 / 30 * (1 - x2 / 56)))
    cos, sin = cos * cos - sin * sin, 2 * cos * sin
    return cos * cos - sin * sin, 2 * cos * sin


@inner_kernel
def _normal_equations(
    slopes: Array, size: int, tethers: Array, used: Array, now: Array, normal: Array
) -> None:
    """Fill the lower triangle of `normal`, with the right-hand side as its last row."""
    for a in range(size + 1):
        for b in range(a + 1):
            total = 0.0
            for i in range(slopes.shape[1]):
                total += slopes[a, i] * slopes[b, i]
            normal[a, b] = total
    for m in range(0, size, 3):
        first, second = tethers[used[m // 3], 0], tethers[used[m // 3], 1]
        pull = first * now[m] + second * now[m + 1]
        normal[m, m] += first * first + _DAMPING
        normal[m + 1, m] += first * second
        normal[m + 1, m + 1] += second * second + _DAMPING
        normal[m + 2, m + 2] *= 1.0001  # Two waves may sit on exact aliases of each other.
        normal[size, m] -= first * pull
        normal[size, m + 1] -= second * pull


@inner_kernel
def _solve(normal: Array, size: int, step: Array) -> float:
    """Solve by Cholesky's method, in place. Return the fall of χ² that the step promises."""
    for a in range(size + 1):
        for b in range(min(a + 1, size)):
            total = normal[a, b]
            for c in range(b):
                total -= normal[a, c] * normal[b, c]
            normal[a, b] = 1 / np.sqrt(max(total, 1e-12)) if a == b else total * normal[b, b]
    fall = 0.0
    for a in range(size - 1, -1, -1):
        total = normal[size, a]
        fall += total * total
        for c in range(a + 1, size):
            total -= normal[c, a] * step[c]
        step[a] = total * normal[a, a]
    return fall


@inner_kernel
def _take_step(now: Array, step: Array, size: int) -> None:
    longest = _LONGEST_STEP
    for m in range(0, size, 3):
        longest = max(longest, np.sqrt(step[m] ** 2 + step[m + 1] ** 2))
    for m in range(size):
        step[m] *= _LONGEST_STEP / longest
        if m % 3 == 2:
            step[m] = max(step[m], -now[m])
        now[m] += step[m]
