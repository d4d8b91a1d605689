"""The joint fit of a few waves to one bin, compiled."""

import numpy as np

from probelab.analysis.branches.shapes import DECAYS, DEEPEST, Shapes
from probelab.analysis.kernels import inner_kernel, kernel
from probelab.common import Array

PARAMETERS = 4
"""A wave is (k₁, k₂, A, v): its wave vector, its share of the power, and its own variance in k."""

_LONGEST_STEP = 1.2  # Radians: beyond this the phases are far from linear in k.
_DAMPING = 0.5  # Holds a wave that is too weak to have a place within about a radian.
_SETTLED = 0.05  # A smaller fall of χ² changes no decision.
_HELD = 1e30

# The kernels keep the parameters of all waves side by side, in these rows of `state`.
_NOW, _STEP, _PENALTY = range(3)


def fit_waves(
    value: Array, gain: Array, views: Array, shapes: Shapes, ray_penalties: Array, steps: int,
    waves: Array, *, rough: bool = False,
) -> tuple[Array, Array]:  # fmt: skip
    """Lower |value − W·Σ A·z(k, v)|² + Σ (t·k)² + Σ (v/v₀)² by Gauss–Newton steps, for each row.

    W is `Observed.weigh`, with this `gain` and these `views`. `waves` (rows, slots, 4) is updated;
    A = 0 marks an empty slot, and a wave whose A would fall below zero leaves its slot.
    `ray_penalties` (rows, slots, 2) holds each t. A `rough` fit leaves every v as it is, and its
    first step moves only the shares. Returns the residual (rows, N), and each wave's own
    curvatures (rows, slots, 5): the three of k, that of A, and that of v when A follows it.
    """
    size, used = PARAMETERS * waves.shape[1], np.empty((2, waves.shape[1]), dtype=np.int64)
    state, normal = np.zeros((3, size)), np.empty((size + 1, size + 1))
    slopes, residual = np.empty((size + 1, 2 * gain.shape[1])), np.zeros(value.shape, complex)
    curvatures, rising = np.zeros((*waves.shape[:2], 5)), shapes.terms[:, 3:DECAYS]
    value, gain, views, directions, tables, rising, ray_penalties = map(
        np.ascontiguousarray,
        (value, gain, views, shapes.directions, shapes.tables, rising, ray_penalties),
    )
    _fit_rows(
        value.view(float), gain, views, directions, tables, rising, ray_penalties, shapes.decays,
        shapes.metric, 1 / shapes.own_variance, steps, rough, waves, residual.view(float),
        curvatures, used, state, slopes, normal,
    )  # fmt: skip
    return residual, curvatures


@kernel
def _fit_rows(
    value: Array, gain: Array, views: Array, directions: Array, tables: Array, rising: Array,
    ray_penalties: Array, decays: bool, metric: Array, stiffness: float, steps: int, rough: bool,
    waves: Array, residual: Array, curvatures: Array, used: Array, state: Array, slopes: Array,
    normal: Array,
) -> None:  # fmt: skip
    terms = gain.shape[1]
    for row in range(len(value)):
        size, lowest = _load(waves, ray_penalties, stiffness, directions, row, used, state), np.inf
        for attempt in range(steps + 1):
            for m in range(0, size, PARAMETERS):
                family = used[1, m // PARAMETERS]
                _differentiate(gain, views, row, tables, rising, family, decays, state, m, slopes)
            if views[row, 2] > 0:
                _forgive_constants(gain, views, row, size, slopes)
            cost = _subtract(value, row, state, size, slopes)
            if not cost <= lowest:
                for m in range(size):
                    state[_STEP, m] /= 2
                    state[_NOW, m] -= state[_STEP, m]
                continue
            lowest = cost
            _normal_equations(slopes, size, normal)
            _keep(state, normal, size, used, row, waves, curvatures)
            for i in range(terms):
                residual[row, 2 * i] = slopes[size, i]
                residual[row, 2 * i + 1] = slopes[size, terms + i]
            shares_only = rough and decays and attempt == 0
            _add_priors(state, size, _HELD if shares_only else _DAMPING, rough, normal)
            if attempt == steps or (_solve(normal, size, state) < _SETTLED and not shares_only):
                break
            _take_step(state, size, metric)


@inner_kernel
def _load(
    waves: Array, ray_penalties: Array, stiffness: float, directions: Array, row: int, used: Array,
    state: Array,
) -> int:  # fmt: skip
    """Put the slots that hold a wave, and their families, in `used`. Count their parameters."""
    count = 0
    for slot in range(waves.shape[1]):
        if waves[row, slot, 2] > 0:
            m = PARAMETERS * count
            for n in range(PARAMETERS):
                state[_NOW, m + n] = waves[row, slot, n]
            state[_PENALTY, m] = ray_penalties[row, slot, 0]
            state[_PENALTY, m + 1], state[_PENALTY, m + 3] = ray_penalties[row, slot, 1], stiffness
            used[0, count], nearest = slot, -np.inf
            for f in range(len(directions)):
                along = directions[f, 0] * state[_NOW, m] + directions[f, 1] * state[_NOW, m + 1]
                if along > nearest:
                    used[1, count], nearest = f, along
            count += 1
    return PARAMETERS * count


@inner_kernel
def _differentiate(
    gain: Array, views: Array, row: int, tables: Array, rising: Array, f: int, decays: bool,
    state: Array, m: int, slopes: Array,
) -> None:  # fmt: skip
    """Fill four rows of `slopes` with a wave's derivatives: real parts, and then imaginary."""
    terms, phase, ratio = gain.shape[1], views[row, 0], views[row, 1]
    first, second, share, v = (
        state[_NOW, m],
        state[_NOW, m + 1],
        state[_NOW, m + 2],
        state[_NOW, m + 3],
    )
    size = np.sqrt(first * first + second * second) + 1e-9
    a, b, c = rising[f, 0], rising[f, 1], rising[f, 2]
    for i in range(terms):
        y, z, length, half_s_squared = (
            tables[f, 0, i],
            tables[f, 1, i],
            tables[f, 2, i],
            tables[f, 3, i],
        )
        along, across, height = first * y + second * z, first * z - second * y, gain[row, i]
        if decays or v > 0:
            gaussian = v * half_s_squared + (b * along * along + c * across * across) / 2
            height *= _decayed(tables[f, 4, i] + a * size * length + gaussian)
        cos, sin = _cos_sin(phase - along)
        slopes[m + 2, i], slopes[m + 2, terms + i] = height * cos, ratio * height * sin
    for i in range(terms):
        y, z, radial = tables[f, 0, i], tables[f, 1, i], a / size * tables[f, 2, i]
        along, across = b * (first * y + second * z), c * (first * z - second * y)
        real, imaginary = share * slopes[m + 2, i], share * slopes[m + 2, terms + i]
        turned_real, turned_imaginary = imaginary / ratio, -ratio * real
        fall = along * y + radial * first + across * z
        slopes[m, i] = y * turned_real - fall * real
        slopes[m, terms + i] = y * turned_imaginary - fall * imaginary
        fall = along * z + radial * second - across * y
        slopes[m + 1, i] = z * turned_real - fall * real
        slopes[m + 1, terms + i] = z * turned_imaginary - fall * imaginary
        slopes[m + 3, i] = -tables[f, 3, i] * real
        slopes[m + 3, terms + i] = -tables[f, 3, i] * imaginary


@inner_kernel
def _forgive_constants(gain: Array, views: Array, row: int, size: int, slopes: Array) -> None:
    terms, weight = gain.shape[1], 0.0
    for i in range(terms):
        weight += gain[row, i] * gain[row, i]
    for m in range(size):
        for part in range(2):
            mean = 0.0
            for i in range(terms):
                mean += gain[row, i] * slopes[m, part * terms + i]
            mean *= views[row, 2 + part] / weight
            for i in range(terms):
                slopes[m, part * terms + i] -= mean * gain[row, i]


@inner_kernel
def _subtract(value: Array, row: int, state: Array, size: int, slopes: Array) -> float:
    """Put the residual below the slopes, and return the cost."""
    terms, cost = slopes.shape[1] // 2, 0.0
    for i in range(terms):
        slopes[size, i], slopes[size, terms + i] = value[row, 2 * i], value[row, 2 * i + 1]
    for m in range(0, size, PARAMETERS):
        pull = state[_PENALTY, m] * state[_NOW, m] + state[_PENALTY, m + 1] * state[_NOW, m + 1]
        cost += pull * pull + (state[_PENALTY, m + 3] * state[_NOW, m + 3]) ** 2
        share = state[_NOW, m + 2]
        for i in range(2 * terms):
            slopes[size, i] -= share * slopes[m + 2, i]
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
def _decayed(exponent: float) -> float:
    """Return exp(−x) within 1e-6, as a series at x/32 that is squared five times."""
    x = (exponent if exponent < DEEPEST else DEEPEST) / 32
    power = 1 - x * (1 - x / 2 * (1 - x / 3 * (1 - x / 4 * (1 - x / 5))))
    for _ in range(5):
        power *= power
    return power


@inner_kernel
def _normal_equations(slopes: Array, size: int, normal: Array) -> None:
    """Fill the lower triangle of `normal`, with the right-hand side as its last row."""
    for a in range(size + 1):
        for b in range(a + 1):
            total = 0.0
            for i in range(slopes.shape[1]):
                total += slopes[a, i] * slopes[b, i]
            normal[a, b] = total


@inner_kernel
def _keep(
    state: Array, normal: Array, size: int, used: Array, row: int, waves: Array, curvatures: Array
) -> None:
    for m in range(0, size, PARAMETERS):
        slot = used[0, m // PARAMETERS]
        for n in range(PARAMETERS):
            waves[row, slot, n] = state[_NOW, m + n]
        norm = normal[m + 2, m + 2] + 1e-300
        curvatures[row, slot, 0], curvatures[row, slot, 1] = normal[m, m], normal[m + 1, m]
        curvatures[row, slot, 2], curvatures[row, slot, 3] = normal[m + 1, m + 1], norm
        curvatures[row, slot, 4] = normal[m + 3, m + 3] - normal[m + 3, m + 2] ** 2 / norm


@inner_kernel
def _add_priors(state: Array, size: int, damping: float, rough: bool, normal: Array) -> None:
    for m in range(0, size, PARAMETERS):
        first, second, stiffness = (
            state[_PENALTY, m],
            state[_PENALTY, m + 1],
            state[_PENALTY, m + 3],
        )
        pull = first * state[_NOW, m] + second * state[_NOW, m + 1]
        normal[m, m] += first * first + damping
        normal[m + 1, m] += first * second
        normal[m + 1, m + 1] += second * second + damping
        normal[m + 2, m + 2] *= 1.0001  # Two waves may sit on exact aliases of each other.
        normal[size, m] -= first * pull
        normal[size, m + 1] -= second * pull
        normal[size, m + 3] -= stiffness * stiffness * state[_NOW, m + 3]
        # A variance at zero that would go on falling must not take the others' steps with it.
        widening = normal[size, m + 3] - normal[size, m + 2] * normal[m + 3, m + 2] / (
            normal[m + 2, m + 2] + 1e-300
        )
        held = rough or (state[_NOW, m + 3] <= 0 and widening <= 0)
        normal[m + 3, m + 3] += _HELD if held else stiffness * stiffness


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
def _take_step(state: Array, size: int, metric: Array) -> None:
    longest = _LONGEST_STEP
    for m in range(0, size, PARAMETERS):
        y, z = state[_STEP, m], state[_STEP, m + 1]
        length = np.sqrt(
            abs(metric[0, 0] * y * y + 2 * metric[0, 1] * y * z + metric[1, 1] * z * z)
        )
        longest = length if length > longest else longest
    for m in range(size):
        step = state[_STEP, m] * _LONGEST_STEP / longest
        state[_STEP, m] = (
            -state[_NOW, m] if m % PARAMETERS >= 2 and step < -state[_NOW, m] else step
        )
        state[_NOW, m] += state[_STEP, m]
