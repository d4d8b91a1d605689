"""What the measuring chain adds to the spectra, as far as that shows before any wave is fitted.

A signal common to both channels gives a coherence that does not change with the baseline.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.spectra.crosstalk import unmixed
from probelab.analysis.spectra.statistics import Statistics
from probelab.common import Array


@dataclass(frozen=True)
class Coherences:
    """Σₘ Aₘ·zₘ + a constant + noise, where Aₘ is a share of `power`. Shapes are (bins, N)."""

    value: Array
    variance: Array
    """Of the real part."""
    imaginary_ratio: Array
    """(B,) the variance of the imaginary part over that of the real one."""
    power: Array
    """V²/Hz, without a strong common signal."""
    common: Array
    """(B,) a strong common signal over `power`, or 0. Its phase is taken out of `value`."""

    @classmethod
    def of(cls, statistics: Statistics, common: Array, drift: Array, crosstalk: Array) -> Self:
        """Divide each cross spectrum C by the power Π of what is not common to both channels.

        As a rule Π is the cell's own P = √(P₁P₂), which takes out gains and drift. Under a strong
        `common` signal qΠ, P scatters too much for that, and Π is the bin's mean times the
        configuration's `drift`. The difference D = P − Re C holds none of the common signal, so the
        value is 1 − D/Π + i·Im C/Π, and only its imaginary part is the noisier for it.
        """
        power, cross = np.sqrt(statistics.power.prod(axis=1)).T, statistics.cross.T
        q, under, segments = np.abs(common), common != 0, statistics.segments
        mean = power.mean(axis=1) / (1 + q)
        if crosstalk.any():
            power, cross = unmixed(power, cross, crosstalk * ~under[:, None])
        cross = cross * np.exp(-1j * np.angle(common))[:, None]
        unshared = np.where(
            under[:, None], mean[:, None] + np.outer(mean - mean.min(), drift - 1), power
        )
        value = (unshared - power + cross) / np.where(unshared > 0, unshared, np.inf)

        # The phase of a coherence γ has the variance (1 − |γ|²)/(2L|γ|²), and D has D²/L.
        spare = np.sum(segments - 1)
        doubt = tuning.PRIOR_SEGMENTS * np.exp(-spare / tuning.PRIOR_FADE)
        plain = ((1 - np.abs(value) ** 2) @ segments + doubt) / (spare + doubt)
        noise = np.where(under, 2 * np.mean((1 - value.real) ** 2, axis=1), plain.clip(max=1))
        noise = noise.clip(1e-12)
        ratio = np.where(under, np.maximum((1 + 2 * q) / noise, 1), 1)
        return cls(
            value, statistics.redundancy * noise[:, None] / (2 * segments), ratio, unshared, q
        )


def strong_common_signal(statistics: Statistics) -> Array:
    """Return each bin's common signal over the rest of its power, with its phase; 0 if not strong.

    The mean coherence must be high and steady. It cannot exceed (1 − |γ|²)/(2(1 − Re γ)) at any
    baseline, and a long wave is told from it by a phase that follows the baseline.
    """
    coherence, count = statistics.complex_coherence.T, len(statistics.segments)
    mean = coherence.mean(axis=1)
    if len(np.unique(statistics.baselines_m.round(6), axis=0)) < tuning.FEWEST_FOR_COMMON:
        return np.zeros(len(mean), dtype=complex)
    direction = np.exp(1j * np.angle(mean))
    turned = coherence / direction[:, None]
    room = (1 - np.abs(turned) ** 2 + 2e-9) / (2 * (1 - turned.real) + 2e-9)
    share = np.abs(mean).clip(max=1 - 1e-9)
    scatter = np.sum(np.abs(turned - share[:, None]) ** 2, axis=1)
    # The part of that scatter which a plane through the phases explains.
    places = statistics.baselines_m - statistics.baselines_m.mean(axis=0)
    sloping = np.sum(turned.imag * (turned.imag @ places @ np.linalg.pinv(places)), axis=1)
    strong = (
        np.minimum(share, np.quantile(room, tuning.ROOM_QUANTILE, axis=1)) > tuning.STRONG_COMMON
    )
    steady = share**2 * count * (count - 1) > tuning.STEADY_SIGMAS**2 * scatter
    found = strong & steady & (sloping <= scatter / 2)
    # A broad common signal goes on through bins whose own waves are long.
    run = np.cumsum(~strong)
    found |= strong & (np.bincount(run, found)[run] >= tuning.COMMON_BINS)
    return np.where(found, direction * share / (1 - share), 0)
