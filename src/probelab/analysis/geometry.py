"""What a set of baselines can see."""

import numpy as np

from probelab.arrays import Array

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


def peak_separation_rad_m(baselines_m: Array) -> float:
    """Return how far apart two peaks must be to count as two: the paper's 500 rad/m at 5 mm."""
    return float(2.5 / np.linalg.norm(baselines_m, axis=1).max())


def nyquist_rad_m(baselines_m: Array) -> float:
    """Return π/r of the shortest baseline, the most that Beall's method can see."""
    return float(np.pi / np.linalg.norm(baselines_m, axis=1).min())
