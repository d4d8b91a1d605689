"""The coherences that the estimator fits, in units of their own noise."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import common_line, longest_m
from probelab.analysis.numerics import log_scaled_i0
from probelab.analysis.spectra import Coherences, Statistics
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
    """value = W·Σₘ Aₘ·zₘ + noise, where each part of the noise has variance 1.

    Aₘ is the share of a bin's power that wave m carries, and W is `weigh`. Shapes are
    (bins, configurations).
    """

    frame: Frame
    coherences: Coherences
    gain: Array
    noise_share: Array
    """(B,) how much of the unit variance is noise; the rest allows for model error."""
    phase: Array
    """(B,) what the channels add to the phase of every wave."""
    slack: Array
    """(B,) the prior standard deviation of a constant that adds to every coherence."""

    @classmethod
    def of(
        cls, statistics: Statistics, coherences: Coherences, model_error: float = tuning.MODEL_ERROR
    ) -> Self:
        """Weigh coherences by their noise, and by the share of them that no model will explain.

        For L segments, each part of γ has the variance (1 − ⟨|γ|²⟩)/2L + model_error²·⟨|γ|²⟩. The
        second term caps a wave's significance at √N/model_error on N baselines.
        """
        noise = coherences.variance
        signal = np.abs(coherences.value) ** 2 - noise * (1 + coherences.imaginary_ratio[:, None])
        variance = noise + model_error**2 * signal.mean(axis=1, keepdims=True).clip(0, 1)
        return cls(
            Frame.of(statistics.baselines_m),
            coherences,
            np.ascontiguousarray(variance**-0.5),
            np.mean(noise / variance, axis=1),
            np.zeros(len(noise)),
            np.where(coherences.common, 1 + coherences.common, 0),
        )

    @property
    def dimensions(self) -> int:
        """How many components of k the baselines can see."""
        return 2 if self.frame.line is None else 1

    @property
    def numbers(self) -> int:
        """How many real numbers a bin holds."""
        return 2 * int(self.gain.shape[1])

    @cached_property
    def weight(self) -> Array:
        """(B,) Σ gain²: a lone plane wave stands A·√weight standard deviations above the noise."""
        return np.asarray(np.sum(self.gain**2, axis=1))

    @cached_property
    def views(self) -> Array:
        """(B, 4) the phase, the imaginary parts' relative gain, and each part's forgiven share.

        Integrating over a constant with the standard deviation ρ is the same as taking the share
        1 − 1/√(1 + ρ²·weight) off the weighted mean.
        """
        ratio = (1 + self.noise_share * (self.coherences.imaginary_ratio - 1)) ** -0.5
        reach = np.minimum(self.slack**2 * self.weight * [np.ones_like(ratio), ratio**2], 1e20)
        return np.column_stack([self.phase, ratio, *(1 - (1 + reach) ** -0.5)])

    @cached_property
    def value(self) -> Array:
        """The coherences, weighed."""
        everywhere = np.arange(len(self.gain))
        return self._whitened(everywhere, self.coherences.value)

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
        share = np.sqrt(np.maximum(self.total - self.numbers, 0) / self.weight)
        a = share[:, None] * self.gain
        rice = np.sum(log_scaled_i0(a * size) - (size - a) ** 2 / 2, axis=1)
        return np.asarray(rice + tuning.STRAY)

    def weigh(self, bins: Array, coherence: Array) -> Array:
        """Return the values that coherences of shape (bins, ..., N) give."""
        turn = np.exp(1j * self.phase[bins]).reshape(-1, *[1] * (coherence.ndim - 1))
        return self._whitened(bins, coherence * turn)

    def filter_weights(self, bins: Array, values: Array) -> Array:
        """Return w, such that Re Σ w·conj(z) is the product of these values with `weigh` of z."""
        forgiven = self._forgiven(bins, values)
        scaled = forgiven.real + 1j * self.views[bins, 1:2] * forgiven.imag
        return np.asarray(scaled * self.gain[bins] * np.exp(-1j * self.phase[bins, None]))

    def constants(self, bins: Array, residual: Array) -> tuple[Array, Array]:
        """Return the constant that each residual was forgiven, and its height above the noise."""
        _, ratio, *forgiven = self.views[bins].T
        mean = np.sum(self.gain[bins] * residual, axis=1) / np.sqrt(self.weight[bins])
        real, imaginary = np.array([mean.real, mean.imag]) / (1 - np.array(forgiven))
        return (real + 1j * imaginary / ratio) / np.sqrt(self.weight[bins]), np.hypot(
            real, imaginary
        )

    def following_drift(self, segments: Array, coherent_share: Array) -> Self:
        """Return a copy whose gains follow the power of the waves from one place to the next.

        `coherent_share` (B,) is the sum of the shares that a fit with steady gains found.
        No phase enters, so no wrong wave can use the gains to confirm itself.
        """
        plain = self.coherences.common == 0
        if not plain.any():
            return self
        power = self.coherences.power[plain]
        relative = power / np.maximum(power.mean(axis=1, keepdims=True), np.finfo(float).tiny)
        factor = np.ones_like(self.gain)
        for _ in range(tuning.DRIFT_ROUNDS):
            share = np.clip(coherent_share / factor.mean(axis=1), 0, 1)[plain]
            factor[plain] = _drift_factors(relative, share, segments)
        steady = replace(self.coherences, value=self.coherences.value / factor)
        return replace(self, coherences=steady, gain=self.gain * factor)

    def _whitened(self, bins: Array, coherence: Array) -> Array:
        middle = (slice(None), *[None] * (coherence.ndim - 2))
        values = np.multiply(coherence, self.gain[bins][middle], order="C")
        values.imag *= self.views[bins, 1:2][middle]
        return self._forgiven(bins, values)

    def _forgiven(self, bins: Array, values: Array) -> Array:
        if not self.slack[bins].any():
            return values
        middle = (slice(None), *[None] * (values.ndim - 2))
        unit = (self.gain[bins] / np.sqrt(self.weight[bins, None]))[middle]
        mean, share = np.sum(unit * values, axis=-1, keepdims=True), self.views[bins, 2:][middle]
        return np.asarray(
            values - unit * (share[..., :1] * mean.real + 1j * share[..., 1:] * mean.imag)
        )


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
