"""The phase of the breathing cycle, from the fixed probe's slow signal."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.fft
from scipy.signal import welch

from probelab.analysis.spectra import Statistics
from probelab.common import AnalysisError, Array, scaled

_SAMPLES_A_CYCLE = 12  # At the top of the band.
_FEWEST_CYCLES = 8
_PROMINENCE = 5
_MOVED_CHI2, _MOVED_SHARE = 5, 0.08  # Noise passes this reduced χ² in 0.2 % of the bins.
_LEAKY_BINS = 8  # These hold the cycle's own signal.
_PASSBAND = 0.45  # Of the cycle's frequency: it follows a wander, and stops short of a harmonic.


@dataclass(frozen=True)
class SlowSignal:
    """One capture of the fixed probe, as means over `step` samples."""

    values: Array
    step: int
    sample_rate_hz: float

    @classmethod
    def of(cls, blocks: Iterable[Array], gain_v: float, rate_hz: float, top_hz: float) -> Self:
        """Keep the frequencies up to `top_hz` of blocks of shape (2, n)."""
        step = max(int(rate_hz / (_SAMPLES_A_CYCLE * top_hz)), 1)
        means = [piece[0].mean(axis=1, dtype=float) for piece in _cut(blocks, step)]
        return cls(gain_v * np.concatenate([np.empty(0), *means]), step, rate_hz)

    def turns(self, cycle_hz: float, samples: Array) -> Array:
        """Return the cycle's phase at these samples, in turns from a maximum of the signal.

        It is the angle of the analytic signal near `cycle_hz`. Within a cycle of either end of the
        capture that cannot be trusted, and is NaN.
        """
        count, period = len(self.values), self.sample_rate_hz / cycle_hz
        if count * self.step < 3 * period:
            return np.full(len(samples), np.nan)
        length = scipy.fft.next_fast_len(count + int(4 * period / self.step))
        offset = scipy.fft.fftfreq(length, self.step / self.sample_rate_hz) / cycle_hz - 1
        spectrum = scipy.fft.fft(self.values - self.values.mean(), length)
        analytic = scipy.fft.ifft(spectrum * np.exp(-((offset / _PASSBAND) ** 4)))[:count]
        centres = (np.arange(count) + 0.5) * self.step
        turns = np.interp(samples, centres, np.unwrap(np.angle(analytic))) / (2 * np.pi)
        return np.where((samples > period) & (samples < centres[-1] - period), turns, np.nan)


def cycle_frequency_hz(signals: Sequence[SlowSignal], band_hz: tuple[float, float]) -> float:
    """Return the frequency of the strongest peak in the band, or say that there is no cycle."""
    low, high = band_hz
    grid = np.geomspace(low / 2, 2 * high, 400)
    density, found = np.zeros(len(grid)), False
    for signal in signals:
        rate_hz = signal.sample_rate_hz / signal.step
        if len(signal.values) >= _FEWEST_CYCLES * rate_hz / high:
            length = min(len(signal.values), int(_FEWEST_CYCLES * rate_hz / low))
            own = welch(signal.values, rate_hz, nperseg=length, nfft=4 * length)
            density, found = density + len(signal.values) * np.interp(grid, *own), True
    band = f"between {scaled(low, 'Hz')} and {scaled(high, 'Hz')}"
    if not found:
        raise AnalysisError(
            f"No capture holds {_FEWEST_CYCLES} cycles {band}, so the breathing cannot be "
            "followed. Record longer captures."
        )
    peak = int(np.argmax(density * ((grid >= low) & (grid <= high))))
    ratio = grid / grid[peak]
    sides = density[(ratio > 0.5) & (ratio < 0.7)], density[(ratio > 1.35) & (ratio < 1.6)]
    if not density[peak] > _PROMINENCE * max(side.min(initial=np.inf) for side in sides):
        raise AnalysisError(
            f"The fixed probe shows no breathing cycle {band}. The plasma may be steady, the "
            "cycle may lie in another band, or the probe's circuit may block it."
        )
    near = (np.abs(ratio - 1) < 0.3) & (density > density[peak] / 4)
    return float(np.average(grid[near], weights=(density * grid)[near]))


def segments_in_part(
    blocks: Iterable[Array], slow: SlowSignal, cycle_hz: float, length: int, part: int, parts: int
) -> Iterator[Array]:
    """Yield, joined end to end, the segments whose middle lies in one part of the cycle."""
    done = 0
    middles = (np.arange((len(slow.values) + 1) * slow.step // length + 1) + 0.5) * length
    wanted = np.rint(slow.turns(cycle_hz, middles) * parts) % parts == part
    for piece in _cut(blocks, length):
        if (chosen := wanted[done : done + piece.shape[1]]).any():
            yield piece[:, chosen].reshape(2, -1)
        done += piece.shape[1]


def spectrum_moves(visits: Sequence[Sequence[Statistics]]) -> bool:
    """Return whether the fixed probe's spectrum changes between the parts of the cycle.

    Over L segments, ln P has the variance 1/L. A slow wave that is no breathing leaves the
    other bins alone.
    """
    segments = np.array([[part.segments[0] for part in parts] for parts in visits])[:, :, None]
    ln_power = np.log([[part.power[0, 0].clip(1e-300) for part in parts] for parts in visits])
    change = np.sum(segments * (ln_power - ln_power.mean(axis=1, keepdims=True)), axis=0)
    chi2 = np.sum(change**2 / segments.sum(axis=0), axis=0) / (len(change) - 1)
    return bool(np.mean(chi2[min(_LEAKY_BINS, len(chi2) // 2) :] > _MOVED_CHI2) > _MOVED_SHARE)


def _cut(blocks: Iterable[Array], length: int) -> Iterator[Array]:
    """Yield pieces of shape (2, n, length), and drop what is left over at the end."""
    rest = None
    for block in blocks:
        joined = block if rest is None else np.concatenate([rest, block], axis=1)
        count = joined.shape[1] // length
        yield joined[:, : count * length].reshape(2, count, length)
        rest = joined[:, count * length :]
