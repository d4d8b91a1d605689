"""Waves too faint for any one bin, which show when many bins are pooled."""

import numpy as np

from probelab.analysis.branches.models import Posterior
from probelab.analysis.branches.observed import SEPARATION
from probelab.arrays import Array

_SHARED_NOISE = 1 + 2 * (4 / 9 + 1 / 36)  # Hann bins one and two apart are correlated so much.


def pooled_height(posterior: Posterior, bins: Array) -> float:
    """Return the most that these bins together show on any stretch of a ray, in σ of the noise.

    Waves spread evenly over c ± w along the unit vector u give exp(−i c·u·d)·sinc(w·u·d).
    """
    observed, prior = posterior.observed, posterior.prior
    if not len(bins):
        return 0.0
    pooled = observed.value[bins].sum(axis=0) / np.sqrt(_SHARED_NOISE * len(bins))
    gain, highest = observed.gain[bins].mean(axis=0), 0.0
    for u, v, _, length in prior.rays:
        along, end = observed.baselines @ [u, v], min(4 * length, prior.reach / max(abs(u), abs(v)))
        for half_width in np.geomspace(SEPARATION / 2, max(end / 2, SEPARATION), 5):
            centres = np.arange(half_width, max(end, 2 * half_width), half_width)
            shape = gain * np.sinc(half_width * along / np.pi)
            heights = np.real(np.exp(1j * np.outer(centres, along)) @ (shape * pooled))
            highest = max(highest, float(heights.max() / np.linalg.norm(shape)))
    return highest
