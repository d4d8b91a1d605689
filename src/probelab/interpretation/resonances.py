"""The spacing of a curve's resonances."""

import numpy as np

from probelab.common import Array
from probelab.interpretation.estimates import Parameter
from probelab.interpretation.measured import Measured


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
        swings = np.stack([np.cos(turns), np.sin(turns)], axis=3).reshape(len(counts), len(rest), 6)
        swings -= trend @ (trend.T @ swings)
        explained = (rest @ np.linalg.qr(swings)[0]) ** 2
        # The fundamental counts more, or twice the period would do as well by its harmonic.
        best = np.argmax(explained @ [1.3, 1.3, 1, 1, 1, 1])
        left = 1 - explained[best].sum() / (rest @ rest) if rest.std() > bin_width_hz else 1
        return float(counts[best]), float(left)

    every = np.arange(len(x))
    count, left = period(every, np.arange(1.8, min(24, len(x) / 10), 0.06))
    if count < 2 or left > 0.5:
        return Parameter()
    near = count + np.linspace(-0.2, 0.2, 27)
    count = period(every, near)[0]
    without = [period(np.delete(every, part), near)[0] for part in np.array_split(every, 8)]
    # The shape of the swings changes with k: that is worth a 20th of one, and 1.5 % of them all.
    sigma = np.sqrt(7 * np.var(without) + 0.05**2 + (0.015 * count) ** 2)
    return Parameter(span / count, span / count**2 * sigma)
