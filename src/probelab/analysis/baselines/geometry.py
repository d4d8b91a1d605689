"""What a set of baselines can see."""

import numpy as np

from probelab.common import Array

SEPARATION = 2.5
"""How far apart two waves must be to count as two, in radians over the longest baseline."""

_COLLINEAR = 0.02  # About one degree: wider than a stage's scatter, narrower than any layout.


def common_line(baselines_m: Array) -> Array | None:
    """Return the unit vector (y, z) that all baselines lie along, or None if they span the plane.

    It points the way of the longest baseline. A line within a degree of an axis is that axis.
    """
    lengths = np.linalg.norm(baselines_m, axis=1)
    along, across = np.linalg.eigh(baselines_m.T @ baselines_m).eigenvectors.T[::-1]
    if np.abs(baselines_m @ across).max() > _COLLINEAR * lengths.max():
        return None
    along = along * np.sign(baselines_m[lengths.argmax()] @ along)
    return np.asarray(np.round(along) + 0.0 if np.abs(along).min() < _COLLINEAR else along)


def longest_m(baselines_m: Array) -> float:
    """Return the length of the longest baseline."""
    return float(np.linalg.norm(baselines_m, axis=1).max())


def peak_separation_rad_m(baselines_m: Array) -> float:
    """Return how far apart two peaks must be to count as two: the paper's 500 rad/m at 5 mm."""
    return SEPARATION / longest_m(baselines_m)


def nyquist_rad_m(baselines_m: Array) -> float:
    """Return π/r of the shortest baseline, the most that Beall's method can see."""
    return float(np.pi / np.linalg.norm(baselines_m, axis=1).min())


def tolerance_rad_m(k_rad_m: Array, separation_rad_m: float = 500.0) -> Array:
    """Return how close two wave vectors must be to agree: a separation, or 5 % of |k|."""
    return np.asarray(np.maximum(separation_rad_m, 0.05 * np.abs(k_rad_m)))
