"""A quick look at where in frequency two probes share a signal."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from probelab.analysis.spectra import window
from probelab.common import Array
from probelab.importing.spool import Take

_MOST_PLACES = 25
_PARTS = 20
_SAMPLES = 2**19
"""Of each place, at most."""
_SIGMAS = 5.5
"""Noise passes this once in 10⁷ bins or less."""
_FAINTEST = 1e-5
"""Of the strongest bin's shared power. The scope's own spurs and the window's skirts lie below."""


@dataclass(frozen=True)
class SharedSignal:
    """The bins in which the probes are coherent beyond doubt."""

    frequency_hz: Array
    amplitude: Array

    def __bool__(self) -> bool:
        return bool(len(self.frequency_hz))

    def up_to(self, highest_hz: float) -> "SharedSignal":
        """Return the bins that lie no higher."""
        kept = self.frequency_hz <= highest_hz
        return SharedSignal(self.frequency_hz[kept], self.amplitude[kept])

    def quantile_hz(self, share: float) -> float:
        """Return the frequency below which this share lies.

        It is a share of the amplitude. Of the power, one line such as the breathing mode may
        have nearly all.
        """
        below = np.cumsum(self.amplitude)
        return float(self.frequency_hz[np.searchsorted(below, share * below[-1])])


def shared_signal(places: Sequence[Sequence[Take]], fine_s: float, coarse_s: float) -> SharedSignal:
    """Return the signal in the first segments of some places, each at one position and rate.

    Long segments show where it lies, and short ones how far up its faint end reaches.
    """
    fine, coarse = _coherent_bins(places, fine_s), _coherent_bins(places, coarse_s)
    beyond = coarse.frequency_hz > fine.frequency_hz.max(initial=0) + window.REACH_BINS / coarse_s
    return SharedSignal(
        np.append(fine.frequency_hz, coarse.frequency_hz[beyond]),
        np.append(fine.amplitude, coarse.amplitude[beyond]),
    )


def is_pulsed(places: Sequence[Sequence[Take]]) -> bool:
    """Return whether most captures have four fifths of their energy in a quarter of their time."""
    shares = []
    for takes in _some(places):
        held = takes[0].probes[0]
        if 8 * _PARTS <= held.length <= _SAMPLES and not held.constant:
            parts = held.read(0, 0, held.length // _PARTS * _PARTS).reshape(_PARTS, -1)
            energy = np.sort(parts.var(axis=1, dtype=float)) + np.finfo(float).tiny
            shares.append(energy[-_PARTS // 4 :].sum() / energy.sum())
    return bool(shares) and bool(np.median(shares) > 0.8)


def _some(places: Sequence[Sequence[Take]]) -> Sequence[Sequence[Take]]:
    return places[:: math.ceil(len(places) / _MOST_PLACES)]


def _coherent_bins(places: Sequence[Sequence[Take]], segment_s: float) -> SharedSignal:
    """Return the bins that stand out from the noise.

    For noise, −(L − 1)·ln(1 − |γ|²) over L segments is exponentially distributed, so its sum over
    N places has a gamma distribution, whose cube root is nearly normal.
    """
    bins = (round(min(takes[0].sample_rate_hz for takes in places) * segment_s) - 1) // 2
    bins, scores, shares = min(max(bins, 0), _SAMPLES), [], []
    for takes in _some(places):
        spectra = np.concatenate([np.empty((2, 0, bins)), *_spectra(takes, segment_s, bins)], 1)
        powers = np.sum(np.abs(spectra) ** 2, axis=1)
        if spectra.shape[1] < 2 or not powers.any(axis=1).all():
            continue
        cross = np.abs(np.sum(spectra[1] * spectra[0].conj(), axis=0))
        coherence = cross**2 / np.maximum(powers[0] * powers[1], np.finfo(float).tiny)
        scores.append(-(spectra.shape[1] - 1) * np.log1p(-np.minimum(coherence, 1 - 1e-9)))
        shares.append(cross / np.sqrt(powers.sum(axis=1).prod()))
    if not scores:
        return SharedSignal(np.empty(0), np.empty(0))
    variance, share = 1 / (9 * len(scores)), np.mean(shares, axis=0)
    height = (np.cbrt(np.mean(scores, axis=0)) - 1 + variance) / np.sqrt(variance)
    found = np.flatnonzero((height > _SIGMAS) & (share > _FAINTEST * share.max()))
    return SharedSignal((found + 1) / segment_s, np.sqrt(share[found]))


def _spectra(takes: Sequence[Take], segment_s: float, bins: int) -> Iterator[Array]:
    """Yield the Fourier coefficients of a place's first segments, of shape (2, segments, bins)."""
    length = round(takes[0].sample_rate_hz * segment_s)
    if not 2 < length <= min(_SAMPLES, max(take.probes[0].length for take in takes)):
        return
    wanted, taper = max(_SAMPLES // length, 4), window.taper(length)
    for take in takes:
        for capture, samples in enumerate(take.lengths):
            if count := min(samples // length, wanted):
                volts = [p.read(capture, 0, count * length) * float(p.gain_v) for p in take.probes]
                segments = np.array(volts, dtype=float).reshape(2, count, length)
                segments -= segments.mean(axis=2, keepdims=True)
                yield np.fft.rfft(segments * taper)[..., 1 : bins + 1]
                wanted -= count
