"""Beall's S(k, f): what one pair of probes sees, folded into ±π/r."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from probelab.analysis.columns import column
from probelab.analysis.spectra.segments import Capture, Segmenting
from probelab.analysis.spectra.statistics import wrap
from probelab.common import AnalysisError, Array


@dataclass(frozen=True)
class BeallMap:
    """Power by frequency and apparent wavenumber. A row sums to the probes' mean power spectrum."""

    beall_k_rad_m: Array = column("rad/m", "apparent wavenumber along the baseline", ("beall_k",))
    beall_power_v2_hz: Array = column("V2/Hz", "Beall's S(k, f)", ("frequency", "beall_k"))

    @property
    def nyquist_rad_m(self) -> float:
        """π/r, the outer edge of the last column."""
        return float(1.5 * self.beall_k_rad_m[-1] - 0.5 * self.beall_k_rad_m[-2])


def beall_map(
    captures: Iterable[Capture], segmenting: Segmenting, baseline_m: Array, columns: int = 101
) -> BeallMap:
    """Return the histogram of k = −arg(S₂·conj S₁)/r over segments, weighted by (P₁ + P₂)/2.

    The sign makes k positive for a wave that travels from probe 1 to probe 2.
    """
    bins, segments = segmenting.bins, 0
    power = np.zeros(bins * columns)
    for spectra in segmenting.spectra(captures):
        first, second = spectra[:, :, 1 : bins + 1].astype(complex)
        weight = (np.abs(first) ** 2 + np.abs(second) ** 2) / 2
        if not np.isfinite(weight).all():
            raise AnalysisError("A Beall map cannot be made from samples that are NaN or infinite.")
        share = 0.5 - np.angle(second * first.conj()) / (2 * np.pi)
        cells = (share * columns).astype(int) % columns + columns * np.arange(bins)
        np.add.at(power, cells.ravel(), weight.ravel())
        segments += len(first)
    if not segments:
        raise AnalysisError(
            f"No capture holds a segment of {segmenting.segment_samples:,} samples, so there is "
            "no Beall map. Use shorter segments."
        )
    k_rad_m = ((2 * np.arange(columns) + 1) / columns - 1) * np.pi / np.linalg.norm(baseline_m)
    return BeallMap(k_rad_m, power.reshape(bins, columns) * (segmenting.density_scale / segments))


def folded_rad_m(k_rad_m: Array, baseline_m: Array) -> Array:
    """Return wrap(k·d)/r: where wave vectors of shape (..., 2) appear on this baseline's map."""
    return np.asarray(wrap(k_rad_m @ baseline_m) / np.linalg.norm(baseline_m))
