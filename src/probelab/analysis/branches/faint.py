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
    weights = observed.filter_weights(bins, observed.value[bins]) / observed.gain[bins]
    pooled = weights.sum(axis=0) / np.sqrt(window.SHARED_NOISE * len(bins))
    gain, highest = observed.gain[bins].mean(axis=0), 0.0
    for u, v, _, length, _ in prior.rays:
        along = posterior.shapes.baselines @ [u, v]
        end = min(tuning.FAINT_REACH * length, prior.reach / max(abs(u), abs(v)))
        for half_width in np.geomspace(
            SEPARATION / 2, max(end / 2, SEPARATION), tuning.FAINT_WIDTHS
        ):
            centres = np.arange(half_width, max(end, 2 * half_width), half_width)
            shape = posterior.shapes.coherence(np.outer(centres, [u, v])) * gain
            shape *= np.sinc(half_width * along / np.pi)
            heights = np.real(shape.conj() @ pooled) / np.linalg.norm(shape, axis=1)
            highest = max(highest, float(heights.max()))
    return highest
