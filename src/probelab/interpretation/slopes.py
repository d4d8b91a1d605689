"""The group velocity along the curves."""

import numpy as np

from probelab.analysis.spectra import window
from probelab.common import Array
from probelab.interpretation.measured import Measured
from probelab.interpretation.stretches import FEWEST_NODES, Stretch, blur_of, smoothed, stretches_of

# These were set on plasmas that the benchmark does not use.
_FOLD_SEPARATIONS, _FOLD_BLURS = 0.8, 2
"""So near a fold, its two sides merge into one row whose k lies between theirs."""
_OF_THE_BLUR = 0.5
"""The share of the blur's correction that counts as an error."""
_LEAST = 0.01
"""Relative error of any slope: so much can the scale of k be off."""
_FLATTER = 3
"""A stretch is drawn so much wider than high. On the diagonal, it would pass for noise."""
_STEEPEST = 0.95

# Of a stretch. With longer ones, a swing of the slope that noise half hides is taken for none.
_LENGTHS, _SIZES = np.geomspace(0.05, 0.6, 5), np.geomspace(1e-3, 1e4, 22)
_NOISES = np.geomspace(0.85, 5, 6) ** 2


def group_velocities(waves: Measured, bin_width_hz: float, separation_rad_m: float) -> Array:
    """Return 2π df/dk and its σ, shape (2, waves); NaN near folds and ends, and off the curves."""
    stretches = list(stretches_of(waves, bin_width_hz, separation_rad_m))
    blur_hz, found = blur_of(stretches, bin_width_hz), np.full((2, len(waves)), np.nan)
    for each in stretches:
        found[:, each.waves] = 2 * np.pi * _slopes(each, blur_hz, separation_rad_m)[:, each.node]
    return found


def _slopes(stretch: Stretch, blur_hz: float, separation: float) -> Array:
    """Return df/dk and its σ at each node.

    A blur s moves a row off the curve in two ways. It leans towards the stronger side, and the mean
    of an arc lies inside it, by f″·(s/f′)²/2. Both are undone.
    """
    f, k, found = stretch.frequency_hz, stretch.k_rad_m, np.full((2, len(stretch.step)), np.nan)
    folds = [end for end in k[[0, -1]] if end > separation]
    clear = (np.abs(k[:, None] - folds) > _FOLD_SEPARATIONS * separation).all(axis=1)
    clear &= np.minimum(f - f[0], f[-1] - f) > _FOLD_BLURS * blur_hz
    if clear.sum() < FEWEST_NODES or np.ptp(k[clear]) < 8 * np.median(stretch.sigma_rad_m[clear]):
        return found
    f, k = f[clear], k[clear]
    across, up = np.ptp(k), np.copysign(_FLATTER * np.ptp(f), k[-1] - k[0])
    blur, shift = blur_hz / abs(up), stretch.lean_hz(blur_hz)[clear] / up
    x, y, sigma = (k - k.mean()) / across, (f - f.mean()) / up + shift, stretch.sigma_rad_m[clear]
    steps = np.abs(np.subtract.outer(stretch.step[clear], stretch.step[clear]))
    shared = np.select([steps == 0, steps == 1, steps == 2], [1, *window.NOISE_CORRELATIONS])

    # Turned by 45°, steep and flat parts are equally gentle, and one smoothness suits both.
    slope = stretch.rough_slope()[clear] * across / abs(up)
    for _ in range(2):
        noise = sigma / across * 2 * slope / (1 + slope)
        derive, variance = _derivative(x + y, y - x, shared * np.outer(noise, noise))
        tilt = (derive @ (y - x)).clip(-_STEEPEST, _STEEPEST)
        slope = (1 + tilt) / (1 - tilt)
    gain = 2 / (1 - tilt**2)  # Of ln slope with the tilt.
    bend = gain * (1 + slope) * (derive @ (tilt - tilt.mean()))  # Of ln slope with x.
    inside = (bend * blur**2 / slope / 2).clip(-blur, blur)
    leaning, rounding = (gain * (derive @ (dy * (1 - tilt))) for dy in (shift, inside))
    error = np.sqrt(
        gain**2 * variance
        + _OF_THE_BLUR**2 * smoothed((leaning - rounding) ** 2, f, 2 * blur_hz)
        + (bend * sigma / across) ** 2
        + _LEAST**2
    )
    slope = np.where(np.abs(tilt) < _STEEPEST, slope, np.nan) * np.exp(-rounding.clip(-1, 1))
    found[:, clear] = slope * up / across, error * slope * abs(up) / across
    return found


def _derivative(x: Array, y: Array, noise: Array) -> tuple[Array, Array]:
    """Return the matrix that turns y into dy/dx, and the variance of that.

    y is a Gaussian process with Matérn's kernel of order 7/2. Its size and a factor on the noise
    are the likeliest, and its length is averaged over.
    """
    white, gap = np.linalg.inv(np.linalg.cholesky(noise)), x[:, None] - x
    sizes, models = np.ptp(y) ** 2 * _SIZES, []
    for length in _LENGTHS * np.ptp(x):
        r = np.sqrt(7) * np.abs(gap) / length
        kernel = (1 + r + 2 * r**2 / 5 + r**3 / 15) * np.exp(-r)
        rate = -7 / 15 * gap / length**2 * (3 + 3 * r + r**2) * np.exp(-r)
        values, vectors = np.linalg.eigh(white @ kernel @ white.T)
        modes = vectors.T @ white
        spread = sizes[:, None, None] * values.clip(0) + _NOISES[:, None]
        costs = np.sum((modes @ y) ** 2 / spread + np.log(spread), axis=2)
        best = np.unravel_index(costs.argmin(), costs.shape)
        seen = sizes[best[0]] * rate @ modes.T
        left = sizes[best[0]] * 7 / 5 / length**2 - np.sum(seen**2 / spread[best], axis=1)
        models.append((costs[best], seen / spread[best] @ modes, left.clip(0)))
    cost, derive, variance = map(np.array, zip(*models, strict=True))
    weight = np.exp((cost.min() - cost) / 2)
    weight, each = weight / weight.sum(), derive @ y
    return np.tensordot(weight, derive, 1), weight @ (variance + (each - weight @ each) ** 2)
