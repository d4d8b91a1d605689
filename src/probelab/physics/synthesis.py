"""Sums of thousands of sines, and white noise, at about the cost of an FFT."""

import numpy as np
import scipy.fft
from scipy.sparse import csr_array
from scipy.special import i0

from probelab.common import Array

_TAPS = 10
_OVERSAMPLING = 1.5
_BETA = np.pi * _TAPS * (1 - 0.5 / _OVERSAMPLING)


class SineSum:
    """Evaluates Im Σₘ aₘ exp(2πi νₘ n) for n = 0 … N − 1, to a few parts in a million.

    ν is in cycles per sample. This is a non-uniform FFT: each line is spread over its nearest bins
    with a Kaiser–Bessel kernel, and the result is divided by the kernel's transform. The lines
    never move, so the spreading is one fixed sparse matrix. General libraries work it out anew for
    every block, which takes several times as long as the rest.
    """

    def __init__(self, cycles_per_sample: Array, block_samples: int) -> None:
        half = scipy.fft.next_fast_len(int(np.ceil(_OVERSAMPLING * block_samples / 2)), real=True)
        self._length, middle = 2 * half, block_samples // 2
        self._kept = slice(half - middle, half - middle + block_samples)
        self._to_middle = unit_phasors(cycles_per_sample * middle % 1) * np.complex64(-1j)
        self._direct, self._mirrored = _spreading(cycles_per_sample, self._length)
        times = (np.arange(block_samples) - middle) / self._length
        root = np.sqrt(_BETA**2 - (np.pi * _TAPS * times) ** 2)
        self._untaper = (i0(_BETA) * root / (_TAPS * np.sinh(root))).astype(np.float32)

    def blocks(self, amplitudes: Array) -> Array:
        """Return float32 of shape (..., N) for complex amplitudes of shape (..., modes)."""
        *shape, modes = amplitudes.shape
        rows = amplitudes.reshape(np.prod(shape, dtype=int), modes)
        parts = np.multiply(rows.T, self._to_middle[:, None], dtype=np.complex64, order="C")
        direct, mirrored = (
            (matrix @ parts.view(np.float32)).view(np.complex64).T
            for matrix in (self._direct, self._mirrored)
        )
        spectra = np.zeros((len(rows), self._length // 2 + 1), dtype=np.complex64)
        spectra[:, : direct.shape[1]] = direct
        spectra[:, : mirrored.shape[1]] += mirrored.conj()
        tapered = scipy.fft.irfft(spectra, self._length, norm="forward")[:, self._kept]
        return np.asarray(tapered * self._untaper).reshape(*shape, -1)


def unit_phasors(turns: Array) -> Array:
    """Return exp(2πi·turns) as complex64, for angles within about one turn."""
    radians = np.multiply(turns, 2 * np.pi, dtype=np.float32)
    phasors = np.empty(radians.shape, dtype=np.complex64)
    phasors.real, phasors.imag = np.cos(radians), np.sin(radians)
    return phasors


def white_noise(rng: np.random.Generator, samples: int, rms: float) -> Array:
    """Return two independent Gaussian noises as float32 of shape (2, samples).

    The Box–Muller transform on whole arrays takes half the time of NumPy's own method.
    """
    noise = rng.bit_generator.random_raw(samples).view(np.uint32).reshape(2, -1).astype(np.float32)
    radius = np.sqrt(np.log((noise[0] + 0.5) * 2.0**-32) * (-2 * rms**2))
    angle = noise[1] * (2 * np.pi * 2.0**-32)
    np.cos(angle, out=noise[0])
    np.sin(angle, out=noise[1])
    noise *= radius
    return noise


def _spreading(cycles_per_sample: Array, length: int) -> list[csr_array]:
    """Return the matrices from lines to one-sided bins: for taps that land there, and the rest."""
    position = cycles_per_sample[:, None] % 1 * length
    taps = np.ceil(position - _TAPS / 2).astype(int) + np.arange(_TAPS)
    inside = np.maximum(1 - (2 * (taps - position) / _TAPS) ** 2, 0)
    # The alternating sign moves time zero to the middle of the transform.
    weights = i0(_BETA * np.sqrt(inside)) / i0(_BETA) * (1 - 2 * (taps % 2))
    mirrored = taps % length > length // 2
    bins = np.where(mirrored, -taps, taps) % length
    weights[bins % (length // 2) > 0] /= 2  # The real transform counts these bins twice.
    lines = np.indices(taps.shape)[0]
    return [
        csr_array(
            (weights[part].astype(np.float32), (bins[part], lines[part])),
            shape=(bins[part].max(initial=0) + 1, len(taps)),
        )
        for part in (~mirrored, mirrored)
    ]
