"""The group velocity along a curve, and the spacing of its resonances."""

import numpy as np

from probelab.analysis.spectra import window
from probelab.common import Array
from probelab.interpretation.estimates import Parameter
from probelab.interpretation.measured import Measured

_MOST_STEPS = 250  # Finer bins are pooled, since a slope needs a stretch of the curve anyway.
_REACHES = 2, 3, 5, 8, 13, 21
_LEAST, _GOOD, _USELESS = 0.005, 0.03, 0.08  # Relative errors of a slope.
_LINK_SEPARATIONS, _LINK_STEPS = 3, 2
_FOLD_SEPARATIONS = 0.6
_NEXT_TERM = 0.6  # What a cubic leaves out, as a share of what it adds to a parabola.
_KINK = 2.5  # Above this reduced χ² a cubic does not hold, and a longer stretch would hide that.
_SHARED_NOISE = 1.4  # Neighbouring bins share their noise, and its σ is so much too small.


def group_velocities(
    waves: Measured, bin_width_hz: float, separation_rad_m: float
) -> tuple[Array, Array]:
    """Return 2π df/dk and its σ for the waves of one curve; NaN at its folds and ends.

    Between two folds, f is fitted as a cubic in k, over the stretch that gives the best slope.
    A bin collects more from the side where the wave is stronger, so by Tweedie's formula a row's
    mean frequency lies σ²·d ln P/df from the bin's centre, for a window of variance σ².
    """
    bins = np.rint((waves.frequency_hz - waves.frequency_hz.min()) / bin_width_hz).astype(int)
    step = bins // (1 + bins.max() // _MOST_STEPS)
    order = np.lexsort([waves.k_rad_m, step])
    apart = (np.diff(step[order]) > 0) | (np.diff(waves.k_rad_m[order]) > separation_rad_m)
    node = np.empty(len(order), dtype=int)
    node[order] = np.append(0, np.cumsum(apart))
    ln_power = np.log(np.fmax(waves.power_v2_hz, 1e-300))
    columns = (
        waves.frequency_hz,
        waves.k_rad_m,
        waves.sigma_rad_m,
        waves.width_rad_m,
        ln_power,
        step,
    )
    f, k, sigma, width, ln_power, steps = (
        np.bincount(node, c) / np.bincount(node) for c in columns
    )
    sigma = np.maximum(sigma, 1e-3 * separation_rad_m)
    slopes = np.full((len(f), 2), np.nan)
    for stretch in _stretches(steps, k, _LINK_SEPARATIONS * separation_rad_m):
        # Near a fold its two sides merge into one row, whose k lies between theirs.
        folds = [end for end in k[[stretch[0], stretch[-1]]] if end > separation_rad_m]
        clear = np.abs(k[stretch, None] - folds) > _FOLD_SEPARATIONS * separation_rad_m
        chain = np.array(stretch)[clear.all(axis=1)]
        if len(chain) > 2 * _REACHES[0]:
            lean = np.gradient(ln_power[stretch], f[stretch]) * bin_width_hz
            f[stretch] += window.FREQUENCY_VARIANCE * lean.clip(-1, 1) * bin_width_hz
            for place, each in enumerate(chain):
                slopes[each] = _slope(f[chain], k[chain], sigma[chain], width[each], place)
    velocity = 2 * np.pi * slopes[node, 0]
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
    """Return df/dk at one place of a stretch, and its relative error."""
    found = np.nan, np.nan
    for reach in (reach for reach in _REACHES if 2 * reach < len(f)):
        first = min(max(place - reach, 0), len(f) - 2 * reach - 1)
        near = slice(first, first + 2 * reach + 1)
        span = np.ptp(k[near])
        if abs(first + reach - place) > reach / 2 or span < 8 * np.median(sigma[near]):
            continue
        # The errors lie in k, and the stretch's mean slope turns them into errors of f.
        sigma_hz = sigma[near] * np.ptp(f[near]) / span
        design = np.vander((k[near] - k[place]) / span, 4, increasing=True) / sigma_hz[:, None]
        seen, normal = (f[near] - f[place]) / sigma_hz, design.T @ design
        solver = np.linalg.pinv(normal, hermitian=True)
        terms = solver @ design.T @ seen
        parabola = np.linalg.lstsq(design[:, :3], seen)[0]
        misfit = np.sum((design @ terms - seen) ** 2) / (2 * reach - 3)
        if misfit > _KINK and reach > _REACHES[0]:
            break
        size = abs(terms[1]) + 1e-30
        errors = (
            np.sqrt(solver[1, 1] * max(misfit, 1)) * _SHARED_NOISE / size,
            (terms[1] - parabola[1]) / size * _NEXT_TERM,
            (width / span) ** 2,  # A broad branch smooths the curve over its own width.
            _LEAST,
        )
        if (error := float(np.linalg.norm(errors))) < np.fmin(found[1], _USELESS):
            found = float(terms[1] / span), error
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
