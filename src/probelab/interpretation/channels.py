"""The channels' relative gain and phase, from a record with one signal on both."""

from dataclasses import dataclass

import numpy as np

from probelab.analysis import column
from probelab.analysis.spectra import Statistics, window
from probelab.common import AnalysisError, Array, scaled
from probelab.settings import Calibration, Response

_LEAST_COHERENCE = 0.9
_CHANCE = 1e-6
_OVER_LEAKAGE = 10
_MOST_ROWS = 48


@dataclass(frozen=True)
class ChannelRatio:
    """Channel 2 over channel 1, where the test signal was strong enough to show it."""

    frequency_hz: Array = column("Hz", "mean frequency of the bins in this row")
    gain: Array = column("1", "ratio of the amplitudes")
    gain_sigma: Array = column("1", "its standard error")
    phase_deg: Array = column("deg", "phase of channel 2 over channel 1")
    phase_sigma_deg: Array = column("deg", "its standard error")
    warnings: tuple[str, ...] = ()

    @property
    def response(self) -> Response:
        """The rows for `analysis.calibration.relative_response`."""
        rows = zip(self.frequency_hz, self.gain, self.phase_deg, strict=True)
        return tuple((float(f"{f:.7g}"), float(f"{g:.5g}"), round(float(p), 3)) for f, g, p in rows)

    def applied_to(self, calibration: Calibration) -> Calibration:
        """Return a calibration with this ratio, which holds the skew and the sign too."""
        return calibration.changed(relative_response=self.response, skew_s=0, inverted=False)

    def __str__(self) -> str:
        low, high = (scaled(f, "Hz") for f in self.frequency_hz[[0, -1]])
        delay_s = -np.polyfit(self.frequency_hz, self.phase_deg, 1)[0] / 360
        return (
            f"From {low} to {high}, channel 2 has {self.gain.min():.3f} to {self.gain.max():.3f} "
            f"times the gain of channel 1, and is on average {delay_s * 1e9:.3g} ns later."
        )


def channel_ratio(statistics: Statistics, f_max_hz: float) -> ChannelRatio:
    """Return √(P₂/P₁)·exp(i arg C) of one configuration, pooled over neighbouring bins.

    With coherence γ² over L segments, ln gain and phase each have the variance (1 − γ²)/2Lγ².
    Unequal noise can shift ln gain by up to (1 − γ²)/2, and half of that is added to its error.
    """
    coherence, power, segments = (
        statistics.coherence[0],
        statistics.power[0],
        statistics.segments[0],
    )
    least = max(_LEAST_COHERENCE, 1 - _CHANCE ** (1 / (segments - 1)))
    good = np.flatnonzero((coherence > least) & (power[0] > _OVER_LEAKAGE * _leakage(power[0])))
    if len(good) < 2 or np.ptp(good) <= 2 * window.REACH_BINS:
        raise AnalysisError(
            "The two channels share no signal over a range of frequencies, so they cannot be "
            "compared. Feed both from one source of noise, a sweep or a square wave, through "
            "the probes' own circuits and cables."
        )
    lost = (1 - coherence[good]).clip(1e-12)
    variance = window.SHARED_NOISE * lost / (2 * segments * coherence[good])
    ln_gain = np.log(power[1, good] / power[0, good]) / 2
    phase = np.unwrap(np.angle(statistics.cross[0, good]))
    # Rows are closer at low frequencies, where the poles of the circuits lie.
    row = np.unique((_MOST_ROWS * np.sqrt(good / (good[-1] + 1))).astype(int), return_inverse=True)
    weight = np.bincount(row[1], 1 / variance)
    frequency_hz, ln_gain, phase, lost = (
        np.bincount(row[1], values / variance) / weight
        for values in (statistics.frequency_hz[good], ln_gain, phase, lost)
    )
    warnings = []
    if frequency_hz[-1] < f_max_hz:
        warnings.append(
            f"The test signal reaches only {scaled(frequency_hz[-1], 'Hz')}, so an analysis with "
            "this calibration must end there."
        )
    if (gap := np.diff(frequency_hz, prepend=0).max()) > frequency_hz[-1] / 4:
        warnings.append(f"The test signal has a gap of {scaled(gap, 'Hz')}, which is bridged.")
    gain, sigma = np.exp(ln_gain), weight**-0.5
    return ChannelRatio(
        frequency_hz, gain, gain * np.hypot(sigma, lost / 4), np.degrees(phase), np.degrees(sigma),
        tuple(warnings),
    )  # fmt: skip


def _leakage(power: Array) -> Array:
    """Return the most that other bins leak into each. It is coherent, but has their phase."""
    reach = min(8 * window.SKIRT_BINS, len(power) - 1)
    gaps = np.abs(np.arange(-reach, reach + 1))
    skirt = np.where(gaps > window.REACH_BINS, window.skirt(gaps.clip(window.REACH_BINS)), 0)
    return np.asarray(np.convolve(power, skirt)[reach : reach + len(power)])
