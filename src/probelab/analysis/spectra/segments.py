"""From blocks of samples to the Fourier coefficients of their segments."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from probelab.analysis.kernels import kernel
from probelab.analysis.spectra import window
from probelab.common import AnalysisError, Array

MAX_BINS = 200_000
_BATCH_SAMPLES = 2**17  # Worth planning an FFT for, and still in cache after the window.
_LONGEST_FFT, _MOST_STRANDS = 2**15, 32  # Longer transforms leave the cache, and are split.
_SHARE_SAMPLES = 2**18  # Enough work to be worth handing to another thread.


@dataclass(frozen=True)
class Capture:
    """One unbroken record: blocks of shape (2, n), in units that `gains_v` turns into volts."""

    blocks: Iterable[Array]
    gains_v: tuple[float, float] = (1.0, 1.0)


@dataclass(frozen=True)
class Batch:
    """A few whole segments of one capture, end to end: shape (2, n)."""

    codes: Array
    gains_v: tuple[float, float]


@dataclass(frozen=True)
class Segmenting:
    """Segments without overlap, each with its mean removed and the window applied."""

    sample_rate_hz: float
    segment_samples: int
    f_max_hz: float

    def __post_init__(self) -> None:
        if self.bins < 1:
            raise AnalysisError(
                f"Segments of {self.segment_samples:,} samples give bins of "
                f"{self.bin_width_hz:,.6g} Hz, so none lies below f_max_hz = {self.f_max_hz:,.6g}. "
                "Raise f_max_hz or use longer segments."
            )
        if self.bins > MAX_BINS:
            raise AnalysisError(
                f"These settings give {self.bins:,} bins, and the limit is {MAX_BINS:,}. "
                "Lower f_max_hz or use shorter segments."
            )

    @property
    def bin_width_hz(self) -> float:
        """The paper's δf."""
        return self.sample_rate_hz / self.segment_samples

    @property
    def bins(self) -> int:
        """The number of bins above 0 Hz, up to f_max and short of the Nyquist frequency."""
        # Scopes report their interval in single precision, which must not cost the last bin.
        up_to_f_max = int(self.f_max_hz / self.bin_width_hz * (1 + 1e-6))
        return min(up_to_f_max, (self.segment_samples - 1) // 2)

    @property
    def frequency_hz(self) -> Array:
        """The centres of the bins."""
        return np.arange(1, self.bins + 1) * self.bin_width_hz

    @property
    def density_scale(self) -> float:
        """The factor from |S|² to a one-sided density: 2/(f_s Σw²)."""
        return 2 / (self.sample_rate_hz * self.segment_samples * window.MEAN_SQUARE)

    def shares(self, captures: Iterable[Capture]) -> Iterator[list[Batch]]:
        """Yield the whole segments in shares of work, whose bounds no block size can move.

        A segment never spans two captures: each one's remainder is dropped.
        """
        share, samples = [], 0
        for capture in captures:
            for codes in _whole_segments(capture.blocks, self.segment_samples, self._batch):
                share.append(Batch(codes, capture.gains_v))
                samples += codes.shape[1]
                if samples >= _SHARE_SAMPLES:
                    yield share
                    share, samples = [], 0
        if share:
            yield share

    def transformed(self, batch: Batch) -> Array:
        """Return complex64 coefficients in volts, of shape (2, segments, over `bins`), from 0 Hz.

        A long segment is taken as P interleaved strands of Q samples, whose short transforms give
        X[k] = Σₚ exp(−2πi·kp/N)·Xₚ[k mod Q]. That is summed only for the bins that are wanted.
        """
        length, strands = self.segment_samples, self._strands
        windowed = np.empty((2, batch.codes.shape[1] // length, length), dtype=np.float32)
        for codes, gain_v, out in zip(batch.codes, batch.gains_v, windowed, strict=True):
            gain = float(gain_v) * length / strands
            _apply_window(_compiled_form(codes), gain, self._taper, out)
        # NumPy stays in single precision only if it has to scale, which the gain makes up for.
        transform = partial(np.fft.rfft, norm="forward")
        with np.errstate(invalid="ignore", over="ignore"):  # Such samples are refused later.
            if strands == 1:
                return transform(windowed)
            spectra = np.empty((*windowed.shape[:2], self.bins + 1), np.complex64)
            parts: Array = np.empty((length // strands // 2 + 1, strands), np.complex64)
            for index in np.ndindex(windowed.shape[:2]):
                transform(windowed[index].reshape(-1, strands), axis=0, out=parts)
                _weave(parts.view(np.float32), length // strands, self._turns, spectra[index])
            return spectra

    def spectra(self, captures: Iterable[Capture]) -> Iterator[Array]:
        """Yield the coefficients of every whole segment, in batches."""
        return (self.transformed(batch) for share in self.shares(captures) for batch in share)

    @property
    def _batch(self) -> int:
        """The FFT works on four rows at once: two segments of each probe, or else four strands."""
        rows = 2 if self._strands == 1 else 1
        return max(rows, _BATCH_SAMPLES // self.segment_samples // rows * rows)

    @cached_property
    def _strands(self) -> int:
        length = self.segment_samples
        counts = [count for count in range(4, _MOST_STRANDS + 1, 4) if length % count == 0]
        if length <= 2 * _LONGEST_FFT or not counts:
            return 1
        return next((count for count in counts if length <= count * _LONGEST_FFT), counts[-1])

    @cached_property
    def _turns(self) -> Array:
        """(bins + 1, 2P) the real and imaginary parts of exp(−2πi·kp/N), by turns."""
        turns = np.empty((self.bins + 1, self._strands), np.complex64)
        angles = -2 * np.pi * np.arange(self.bins + 1) / self.segment_samples
        for strand in range(self._strands):
            turns[:, strand] = np.exp(1j * strand * angles)
        return turns.view(np.float32)

    @cached_property
    def _taper(self) -> Array:
        return window.taper(self.segment_samples)


def _whole_segments(blocks: Iterable[Array], length: int, batch: int) -> Iterator[Array]:
    """Recut blocks of any sizes into pieces of `batch` segments, and a last shorter piece."""
    piece = length * batch
    held: list[Array] = []
    held_samples = 0
    for block in blocks:
        start = 0
        if held:
            start = piece - held_samples
            held.append(block[:, :start])
            held_samples += held[-1].shape[1]
            if held_samples < piece:
                continue
            yield np.concatenate(held, axis=1)
        while start + piece <= block.shape[1]:
            yield block[:, start : start + piece]
            start += piece
        held_samples = block.shape[1] - start
        held = [block[:, start:]] if held_samples else []
    if held_samples >= length:
        yield np.concatenate(held, axis=1)[:, : held_samples // length * length]


def _compiled_form(samples: Array) -> Array:
    """Return samples as int16, float32 or float64: signed, in native order, and few to compile."""
    narrowest = np.int16 if np.can_cast(samples.dtype, np.int16) else np.float32
    return np.ascontiguousarray(samples, np.result_type(samples.dtype, narrowest))


@kernel
def _apply_window(samples: Array, gain_v: float, taper: Array, out: Array) -> None:
    length = len(taper)
    gain = np.float32(gain_v)
    for index in range(len(samples) // length):
        segment, row = samples[index * length : (index + 1) * length], out[index]
        # Subtracting a sample first keeps a large steady level from eating the precision.
        level, total = segment[0], np.float32(0)
        for n in range(length):
            row[n] = np.float32(segment[n] - level)
            total += row[n]
        mean = total / np.float32(length)
        for n in range(length):
            row[n] = (row[n] - mean) * gain * taper[n]


@kernel
def _weave(parts: Array, period: int, turns: Array, spectrum: Array) -> None:
    for k in range(len(spectrum)):
        # A real signal's upper half is the mirrored conjugate of its lower half.
        row = k % period
        sign = np.float32(1 if row < len(parts) else -1)
        row = row if row < len(parts) else period - row
        real = imaginary = np.float32(0)
        for p in range(parts.shape[1] // 2):
            re, im = parts[row, 2 * p], sign * parts[row, 2 * p + 1]
            real += re * turns[k, 2 * p] - im * turns[k, 2 * p + 1]
            imaginary += re * turns[k, 2 * p + 1] + im * turns[k, 2 * p]
        spectrum[k] = complex(real, imaginary)


def nearest_bins(frequency_hz: Array, bin_width_hz: float) -> Array:
    """Return the index of the nearest bin. 0 Hz is not analysed, so the first bin stands for it."""
    return np.asarray(np.maximum(np.rint(frequency_hz / bin_width_hz).astype(int) - 1, 0))
