"""Waves too faint for any one bin, which show when many bins are pooled."""

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import SEPARATION
from probelab.analysis.branches.models import Posterior
from probelab.analysis.spectra import window
from probelab.common import Array


def pooled_height(posterior: Posterior, bins: Array) -> float:
    """Return the most that these bins together show on any stretch of a ray, in σ of the noise.

    Waves spread evenly over c ± w along the unit vector u give exp(−i c·u·d)·sinc(w·u·d).
    """
    observed, prior = posterior.observed, posterior.prior
    if not len(bins):
        return 0.0
    pooled = observed.value[bins].sum(axis=0) / np.sqrt(window.SHARED_NOISE * len(bins))
    gain, highest = observed.gain[bins].mean(axis=0), 0.0
    for u, v, _, length in prior.rays:
        along, end = (
            observed.baselines @ [u, v],
            min(tuning.FAINT_REACH * length, prior.reach / max(abs(u), abs(v))),
        )
        for half_width in np.geomspace(
            SEPARATION / 2, max(end / 2, SEPARATION), tuning.FAINT_WIDTHS
        ):
            centres = np.arange(half_width, max(end, 2 * half_width), half_width)
            shape = gain * np.sinc(half_width * along / np.pi)
            heights = np.real(np.exp(1j * np.outer(centres, along)) @ (shape * pooled))
            highest = max(highest, float(heights.max() / np.linalg.norm(shape)))
    return highest
