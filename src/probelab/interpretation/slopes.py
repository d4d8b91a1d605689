"""The group velocity along a curve, and the spacing of its resonances."""

import numpy as np

from probelab.common import Array
from probelab.interpretation.estimates import Parameter
from probelab.interpretation.measured import Measured

_MOST_STEPS = 250  # Finer bins are pooled, since a slope needs a stretch of the curve anyway.
_REACHES = 2, 3, 5, 8, 13, 21
_LEAST, _GOOD, _USELESS = 0.005, 0.03, 0.08  # Relative errors of a slope.
_LINK_SEPARATIONS, _LINK_STEPS = 3, 2
_FOLD_SEPARATIONS = 0.6
_SHARED_NOISE = 1.4  # Neighbouring bins share their noise, and its σ is so much too small.


def group_velocities(
    waves: Measured, bin_width_hz: float, separation_rad_m: float
) -> tuple[Array, Array]:
    """Return 2π df/dk and its σ for the waves of one curve; NaN at its folds and ends.

    A row's frequency is exact and its k is not. So between two folds, k is fitted as a parabola in
    f, over the shortest stretch that gives the slope to 3 %, or as far as a parabola holds.
    """
    bins = np.rint((waves.frequency_hz - waves.frequency_hz.min()) / bin_width_hz).astype(int)
    step = bins // (1 + bins.max() // _MOST_STEPS)
    order = np.lexsort([waves.k_rad_m, step])
    apart = (np.diff(step[order]) > 0) | (np.diff(waves.k_rad_m[order]) > separation_rad_m)
    node = np.empty(len(order), dtype=int)
    node[order] = np.append(0, np.cumsum(apart))
    f, k, sigma, width, steps = (
        np.bincount(node, values) / np.bincount(node)
        for values in (
            waves.frequency_hz,
            waves.k_rad_m,
            waves.sigma_rad_m,
            waves.width_rad_m,
            step,
        )
    )
    sigma = np.maximum(sigma, 1e-3 * separation_rad_m)
    slopes = np.full((len(f), 2), np.nan)
    for stretch in _stretches(steps, k, _LINK_SEPARATIONS * separation_rad_m):
        # Near a fold its two sides merge into one row, whose k lies between theirs.
        folds = [end for end in k[[stretch[0], stretch[-1]]] if end > separation_rad_m]
        clear = np.abs(k[stretch, None] - folds) > _FOLD_SEPARATIONS * separation_rad_m
        chain = np.array(stretch)[clear.all(axis=1)]
        for place, each in enumerate(chain):
            slopes[each] = _slope(f[chain], k[chain], sigma[chain], width[each], place)
    velocity = 2 * np.pi / slopes[node, 0]
    return velocity, np.abs(velocity) * slopes[node, 1]


def _stretches(step: Array, k: Array, reach: float) -> list[list[int]]:
    """Chain nodes, which are sorted by step, where each is the other's nearest in k."""
    chains: list[list[int]] = []
    for level in np.unique(step):
        nodes = np.flatnonzero(step == level)
        ends = [chain for chain in chains if level - step[chain[-1]] <= _LINK_STEPS]
        apart = np.abs(k[nodes, None] - k[[chain[-1] for chain in ends]])
        for index, each in enumerate(nodes.tolist()):
            end = int(apart[index].argmin()) if ends else None
            if end is not None and apart[index, end] < reach and apart[:, end].argmin() == index:
                ends[end].append(each)
            else:
                chains.append([each])
    return chains


def _slope(f: Array, k: Array, sigma: Array, width: float, place: int) -> tuple[float, float]:
    """Return dk/df at one place of a stretch, and its relative error."""
    found, room = (np.nan, np.nan), min(place, len(f) - 1 - place)
    for reach in (reach for reach in _REACHES if reach <= room):
        near = slice(place - reach, place + reach + 1)
        span = np.ptp(f[near])
        design = np.vander((f[near] - f[place]) / span, 4, increasing=True) / sigma[near, None]
        seen, normal = (k[near] - k[place]) / sigma[near], design.T @ design
        solver = np.linalg.inv(normal[:3, :3])
        terms, cubic = solver @ design[:, :3].T @ seen, np.linalg.solve(normal, design.T @ seen)
        misfit = np.sum((design[:, :3] @ terms - seen) ** 2) / (2 * reach - 2)
        noise, size = np.sqrt(solver[1, 1] * max(misfit, 1)) * _SHARED_NOISE, abs(terms[1]) + 1e-30
        # What a parabola leaves out shows in a cubic, and in how fast the slope changes.
        bend = min(abs(terms[2]) / size, 10) ** 2 / 2
        blur = min(width / size, 10) ** 2  # A broad branch smooths the curve over its own width.
        error = np.linalg.norm([noise / size, (cubic[1] - terms[1]) / size, bend, blur, _LEAST])
        if error < np.fmin(found[1], _USELESS):
            found = float(terms[1] / span), float(error)
        if error < _GOOD:
            break
    return found


def resonance_spacing(waves: Measured, bin_width_hz: float) -> Parameter:
    """Return the period in k with which f swings about a smooth trend, if it does so twice."""
    waves = waves.thinned(400)
    waves = waves[np.argsort(waves.k_rad_m)]
    if len(waves) < 30 or not np.ptp(waves.k_rad_m):
        return Parameter()
    span = np.ptp(waves.k_rad_m)
    x, f = (waves.k_rad_m - waves.k_rad_m[0]) / span, waves.frequency_hz

    def period(rows: Array, counts: Array) -> tuple[float, float]:
        """Return the best number of swings, and the share of the variance that they leave."""
        trend = np.linalg.qr(np.vander(x[rows], 4))[0]
        rest = f[rows] - trend @ (trend.T @ f[rows])
        turns = 2 * np.pi * np.multiply.outer(counts[:, None] * x[rows], [1, 2, 3])
        swings = np.concatenate([np.cos(turns), np.sin(turns)], axis=2)
        swings -= trend @ (trend.T @ swings)
        explained = np.sum((rest @ np.linalg.qr(swings)[0]) ** 2, axis=1)
        left = 1 - explained.max() / (rest @ rest) if rest.std() > bin_width_hz else 1
        return float(counts[explained.argmax()]), float(left)

    every = np.arange(len(x))
    count, left = period(every, np.arange(1.8, min(24, len(x) / 10), 0.06))
    if count < 2 or left > 0.5:
        return Parameter()
    near = count + np.linspace(-0.2, 0.2, 27)
    count = period(every, near)[0]
    without = [period(np.delete(every, part), near)[0] for part in np.array_split(every, 8)]
    # The shape of the swings changes with k: that is worth a 20th of one.
    return Parameter(span / count, span / count**2 * np.hypot(np.sqrt(7 * np.var(without)), 0.05))
