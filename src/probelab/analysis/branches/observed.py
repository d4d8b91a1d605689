"""The coherences that the estimator fits, in units of their own noise."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import i0e

from probelab.analysis import tuning
from probelab.analysis.baselines import common_line, longest_m
from probelab.analysis.spectra import Statistics
from probelab.common import Array


@dataclass(frozen=True)
class Frame:
    """Coordinates in which the longest baseline is 1, so that no constant carries a scale.

    If the baselines share a line, the second axis runs along it and the first is unused.
    """

    length_m: float
    line: Array | None

    @classmethod
    def of(cls, baselines_m: Array) -> Self:
        """Return the frame of these baselines."""
        return cls(longest_m(baselines_m), common_line(baselines_m))

    @property
    def axes(self) -> Array:
        """(2, 2) the (y, z) direction of each axis, as rows."""
        return np.eye(2) if self.line is None else np.array([[0.0, 0.0], self.line])

    def baselines(self, baselines_m: Array) -> Array:
        """Return baselines in this frame."""
        return np.asarray(baselines_m @ self.axes.T / self.length_m)

    def k_rad_m(self, k: Array) -> Array:
        """Return wave vectors of this frame as (k_y, k_z)."""
        return np.asarray(k @ self.axes / self.length_m)


@dataclass(frozen=True)
class Observed:
    """value = gain·Σₘ Aₘ·exp(−i kₘ·d) + noise, where each part of the noise has variance 1.

    Aₘ is the share of a bin's power that wave m carries. Shapes are (bins, configurations).
    """

    frame: Frame
    baselines: Array
    value: Array
    gain: Array
    noise_share: Array
    """(B,) how much of the unit variance is noise; the rest allows for model error."""

    @classmethod
    def of(cls, statistics: Statistics) -> Self:
        """Weigh the coherence γ = C/√(P₁P₂), whose phase has the variance (1 − |γ|²)/(2L|γ|²).

        Dividing by the powers takes out channel gains, and drift wherever waves outweigh noise.
        """
        amplitude = np.sqrt(statistics.power[:, 0]) * np.sqrt(statistics.power[:, 1])
        coherence = (statistics.cross / np.where(amplitude > 0, amplitude, np.inf)).T
        segments = statistics.segments
        spare = np.sum(segments - 1)
        doubt = tuning.PRIOR_SEGMENTS * np.exp(-spare / tuning.PRIOR_FADE)
        unshared = (1 - np.abs(coherence) ** 2) @ segments + doubt
        incoherent = np.clip(unshared / (spare + doubt), 1e-12, 1)[:, None]
        noise = incoherent / (2 * segments)
        variance = noise + tuning.MODEL_ERROR**2 * (1 - incoherent)
        frame, gain = Frame.of(statistics.baselines_m), variance**-0.5
        return cls(
            frame,
            frame.baselines(statistics.baselines_m),
            np.ascontiguousarray(coherence * gain),
            gain,
            np.mean(noise / variance, axis=1),
        )

    @property
    def dimensions(self) -> int:
        """How many components of k the baselines can see."""
        return 2 if self.frame.line is None else 1

    @cached_property
    def weight(self) -> Array:
        """(B,) Σ gain²: a lone wave stands A·√weight standard deviations above the noise."""
        return np.asarray(np.sum(self.gain**2, axis=1))

    @cached_property
    def total(self) -> Array:
        """(B,) Σ |value|², which for noise alone is χ² with 2N degrees of freedom."""
        return np.asarray(np.sum(np.abs(self.value) ** 2, axis=1))

    @cached_property
    def stray_score(self) -> Array:
        """(B,) the score of one wave far beyond the search: one size a, and any phases at all.

        That is Rice's likelihood, Σ −(|value|² + a²)/2 + ln I₀(a·|value|), and a small prior.
        """
        size = np.abs(self.value)
        share = np.sqrt(np.maximum(self.total - 2 * size.shape[1], 0) / self.weight)
        a = share[:, None] * self.gain
        return np.asarray(
            np.sum(np.log(i0e(a * size)) - (size - a) ** 2 / 2, axis=1) + tuning.STRAY
        )

    def following_drift(self, statistics: Statistics, coherent_share: Array) -> Self:
        """Return a copy whose gains follow the power of the waves from one place to the next.

        `coherent_share` (B,) is the sum of the shares that a fit with steady gains found.
        No phase enters, so no wrong wave can use the gains to confirm itself.
        """
        power = np.sqrt(statistics.power[:, 0] * statistics.power[:, 1]).T
        relative = power / np.maximum(power.mean(axis=1, keepdims=True), np.finfo(float).tiny)
        factor = np.ones_like(relative)
        for _ in range(tuning.DRIFT_ROUNDS):
            share = np.clip(coherent_share / factor.mean(axis=1), 0, 1)
            factor = _drift_factors(relative, share, statistics.segments)
        return replace(self, gain=self.gain * factor)


def _drift_factors(relative: Array, share: Array, segments: Array) -> Array:
    """Return the (B, N) factors by which drift scales the coherences.

    Across the bins, a configuration's power over the mean is a straight line in the waves' share
    ρ: n + (a − n)·ρ, with noise n and waves a times their means. The factor is a/(n + (a − n)·ρ).
    """
    # The strongest bins need no correction, and may hold lines that do not drift.
    weight = (1 - share) ** 2 + 1e-6
    centred = share - np.average(share, weights=weight)
    spread = weight @ centred**2 + 1e-12
    slope = (weight * centred) @ relative / spread
    level = np.average(relative, axis=0, weights=weight)
    scatter = weight @ (relative - level - np.outer(centred, slope)) ** 2 / weight.sum()
    doubt = np.mean(np.maximum(scatter, 1 / segments)) / spread
    slope *= max(0.0, 1 - 2 * doubt / (np.mean(slope**2) + 1e-12))
    level = np.maximum(level, 1e-3)
    noise = np.maximum(level + (centred[0] - share[0]) * slope, tuning.LEAST_DRIFT * level)
    waves = np.maximum(noise + slope, tuning.LEAST_DRIFT * noise)
    return np.asarray(waves / (noise + np.outer(share, waves - noise)))
