"""Likelihoods and spectra as pictures."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from probelab.analysis import HeatMap, UnfoldedSpectrum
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
    """A picture over wavenumber and frequency, in levels from 0 to 255."""

    k_rad_m: Array
    levels: Array
    """(bins, k)"""

    @classmethod
    def of(cls, heat_map: HeatMap) -> Self:
        """Shade a heat map, each bin on its own scale."""
        return cls(heat_map.k_rad_m, shaded(heat_map.log_likelihood, axis=1))

    @classmethod
    def of_power(cls, spectrum: UnfoldedSpectrum, density: Array) -> Self:
        """Shade one of a spectrum's two projections, over its range in decibels."""
        low, high = spectrum.range_db()
        levels = (10 * np.log10(np.maximum(density, 1e-37)) - low) / (high - low)
        return cls(spectrum.spectrum_k_rad_m, (255 * levels.clip(0, 1)).astype(np.uint8))
