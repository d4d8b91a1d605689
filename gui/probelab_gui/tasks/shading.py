"""Likelihoods as pictures."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from probelab.analysis import HeatMap
from probelab.common import Array


def shaded(log_likelihood: Array, axis: int | None = None) -> Array:
    """Return 0 at the median along `axis` and below it, rising to 255 at the maximum.

    A strong bin's likelihood spans thousands and a weak one's less than one, so no fixed scale
    would show both. The square keeps middling values faint.
    """
    median = np.median(log_likelihood, axis=axis, keepdims=True)
    span = np.maximum(log_likelihood.max(axis=axis, keepdims=True) - median, 1)
    return np.asarray(255 * ((log_likelihood - median) / span).clip(0, 1) ** 2).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Shading:
    """A heat map, with each bin shaded on its own scale."""

    k_rad_m: Array
    levels: Array
    """(bins, k)"""

    @classmethod
    def of(cls, heat_map: HeatMap) -> Self:
        """Shade a heat map."""
        return cls(heat_map.k_rad_m, shaded(heat_map.log_likelihood, axis=1))
