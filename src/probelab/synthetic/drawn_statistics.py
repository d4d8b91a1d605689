"""Spectral statistics drawn straight from their distribution, at a cost that ignores the dwell.

In each segment and bin the two Fourier coefficients are taken as jointly Gaussian. The mean of L
of their products is then a complex Wishart matrix, which takes four random numbers.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import gammaincinv, ndtr

from probelab.analysis.spectra import VARIANCE_FLOOR, Statistics, window, wrap
from probelab.common import Array

_PHASOR_CORRELATION = np.pi / 4  # Between a segment's cross product and its unit phasor, in noise.


@dataclass(frozen=True)
class ExpectedSpectra:
    """What the spectra of N configurations tend to as the dwell grows. Units as in Statistics."""

    frequency_hz: Array
    baselines_m: Array
    cross: Array
    """(N, B)"""
    power: Array
    """(N, 2, B)"""


def draw_statistics(
    expected: ExpectedSpectra, segments: int, rng: np.random.Generator
) -> Statistics:
    """Return the statistics of one scan with so many segments at each configuration.

    By Bartlett's decomposition, with coherence ρ, a² ~ Γ(L), b² ~ Γ(L − 1) and a complex normal z,
    the sums over segments are a², a·c and |c|² + (1 − ρ²)b², where c = ρa + √(1 − ρ²)·z.
    """
    amplitude = np.sqrt(expected.power.prod(axis=1))
    coherence = np.minimum(np.abs(expected.cross) / amplitude, 1 - 1e-12)
    direction = np.exp(1j * np.angle(expected.cross))
    normal = _correlated(rng, (6, *coherence.shape))
    a_squared, b_squared = gammaincinv([[[segments]], [[segments - 1]]], ndtr(normal[:2]))
    # Neighbouring bins share their noise, whichever way their waves point.
    z, other = (normal[2:4] + 1j * normal[4:]) / np.sqrt(2) / direction
    c = coherence * np.sqrt(a_squared) + np.sqrt(1 - coherence**2) * z
    sums = a_squared, np.abs(c) ** 2 + (1 - coherence**2) * b_squared

    phasor_noise = _PHASOR_CORRELATION * z + np.sqrt(1 - _PHASOR_CORRELATION**2) * other
    phase_error, phase_variance = _phase_statistics(coherence, segments, phasor_noise)
    return Statistics(
        frequency_hz=expected.frequency_hz,
        configurations=np.arange(1, len(coherence) + 1),
        baselines_m=expected.baselines_m,
        segments=np.full(len(coherence), segments),
        cross=amplitude * direction * np.sqrt(a_squared) * c / segments,
        power=expected.power * np.stack(sums, axis=1) / segments,
        mean_phase=wrap(np.angle(direction) + phase_error),
        phase_variance=phase_variance + VARIANCE_FLOOR,
    )


def pooled(first: Statistics, second: Statistics) -> Statistics:
    """Return the statistics of two draws at the same configurations, as if they were one."""
    _, cosine, _, variance = _phase_moments()
    segments = first.segments + second.segments

    def mean(of: Callable[[Statistics], Array]) -> Array:
        return np.asarray(
            (sum(of(part).T * part.segments for part in (first, second)) / segments).T
        )

    def phasor(part: Statistics) -> Array:
        known = (part.phase_variance.T * (1 - 1 / part.segments)).T
        return np.asarray(np.interp(-known, -variance, cosine) * np.exp(1j * part.mean_phase))

    both = mean(phasor)
    scatter = (np.interp(np.abs(both), cosine, variance).T / (1 - 1 / segments)).T
    return replace(
        first,
        segments=segments,
        cross=mean(lambda part: part.cross),
        power=mean(lambda part: part.power),
        mean_phase=np.angle(both),
        phase_variance=scatter + VARIANCE_FLOOR,
    )


def _correlated(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Return standard normal numbers that are correlated along the last axis as bins are."""
    white = rng.standard_normal((*shape[:-1], shape[-1] + len(window.NOISE_TAPS) - 1))
    windows = np.lib.stride_tricks.sliding_window_view(white, len(window.NOISE_TAPS), axis=-1)
    return np.asarray(windows @ window.NOISE_TAPS)


def _phase_statistics(coherence: Array, segments: int, noise: Array) -> tuple[Array, Array]:
    """Return the error of the paper's mean phase, and its phase variance.

    The mean of the unit phasors is nearly normal. Its length then gives the variance, as it does
    for the distribution itself.
    """
    known, cosine, second_cosine, variance = _phase_moments()
    mean, second = (np.interp(coherence, known, moment) for moment in (cosine, second_cosine))
    along = np.sqrt(np.maximum(1 + second - 2 * mean**2, 0)) * noise.real
    phasor = mean + (along + 1j * np.sqrt(1 - second) * noise.imag) / np.sqrt(segments)
    # The normal law lets the length pass 1, which no mean of unit phasors can.
    length = np.minimum(np.abs(phasor), 1 - (1 - mean) / 4)
    return np.angle(phasor), np.interp(length, cosine, variance) * segments / (segments - 1)


@cache
def _phase_moments() -> tuple[Array, Array, Array, Array]:
    """Tabulate ρ, E cos θ, E cos 2θ and E θ² for the cross phase θ of one segment.

    Its density is ∝ (1 + β·arccos(−β)/√(1 − β²))/(1 − β²), with β = ρ cos θ.
    """
    coherence = 1 - np.geomspace(1, 1e-12, 600)
    theta = np.geomspace(1e-9, np.pi, 1500)
    beta = np.outer(coherence, np.cos(theta))
    density = (1 + beta * np.arccos(-beta) / np.sqrt(1 - beta**2)) / (1 - beta**2)
    total, *moments = (
        np.trapezoid(density * term, theta)
        for term in (1, np.cos(theta), np.cos(2 * theta), theta**2)
    )
    cosine, second_cosine, variance = np.array(moments) / total
    return coherence, cosine, second_cosine, variance
