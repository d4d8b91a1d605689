"""Waves that are not perfect plane waves: their coherence, their spectra and their samples."""

import numpy as np
import scipy.fft

from probelab.common import Array
from probelab.physics.synthesis import white_noise
from probelab.settings import Waves

_STRETCH_LENGTH_M = 5e-3
_NEGLIGIBLE = 1e-13  # Of the highest density: the rounding of the transforms that smooth it.


def lag_rad(waves: Waves, k_rad_m: Array, baseline_m: Array) -> Array:
    """Return k·d·(1 + ε s/10 mm), where s is the part of the baseline along the waves."""
    plane = k_rad_m @ baseline_m
    along_m = plane / np.linalg.norm(k_rad_m, axis=1)
    return np.asarray(plane * (1 + waves.stretch * along_m / (2 * _STRETCH_LENGTH_M)))


def coherence(waves: Waves, k_rad_m: Array, baseline_m: Array) -> Array:
    """Return exp(−|d|/ℓ)·exp(−(kσt)²/2), where t is the part of the baseline across the waves."""
    length_mm = waves.coherence_length_mm or np.inf
    across = np.radians(waves.spread_deg) * (k_rad_m @ [baseline_m[1], -baseline_m[0]])
    return np.asarray(np.exp(-1e3 * np.linalg.norm(baseline_m) / length_mm - across**2 / 2))


def broadened(cycles: Array, weights: Array, width: float, length: int) -> Array:
    """Return Gaussian lines on the one-sided frequencies of a transform of this length.

    Frequencies and the standard deviation `width` are in cycles per sample. The result sums to the
    weights, except that what falls below 0 or above 1/2 folds back as its conjugate.
    """
    place, grid = cycles % 1 * length, np.zeros(length, dtype=complex)
    below = np.floor(place).astype(int)
    np.add.at(grid, below % length, weights * (below + 1 - place))
    np.add.at(grid, (below + 1) % length, weights * (place - below))
    if width:
        lags = np.fft.fftfreq(length, 1 / length)
        grid = scipy.fft.fft(scipy.fft.ifft(grid) * np.exp(-2 * (np.pi * width * lags) ** 2))
    half = np.arange(length // 2 + 1)
    return np.asarray(grid[half] + grid[-half].conj() * (half % (length / 2) > 0))


class GaussianPair:
    """Two stationary Gaussian signals with a given spectral matrix, a block at a time.

    Independent frames overlap by half under a sine window, whose squares add to 1.
    """

    def __init__(self, matrix: Array, rng: np.random.Generator) -> None:
        """`matrix` (block samples + 1, 2, 2) is ⟨xᵢ·conj xⱼ⟩, as mean squares at each frequency."""
        self._hop, self._rng = len(matrix) - 1, rng
        power = matrix[:, 0, 0].real + matrix[:, 1, 1].real
        self._top = np.flatnonzero(power >= _NEGLIGIBLE * power.max())[-1] + 1
        (first, _), (cross, second) = matrix[: self._top].transpose(1, 2, 0)
        own = np.sqrt(first.real.clip(0))
        shared = cross / np.where(own > 0, own, np.inf)
        rest = np.sqrt((second.real - np.abs(shared) ** 2).clip(0))
        self._cholesky = np.array([own, shared, rest], dtype=np.complex64)
        frame = np.arange(2 * self._hop) + 0.5
        self._window = np.sin(np.pi * frame / len(frame)).astype(np.float32)
        self._tail = self._frame()[:, self._hop :]

    def block(self) -> Array:
        """Return the next samples, as float32 of shape (2, block samples)."""
        frame = self._frame()
        block, self._tail = self._tail + frame[:, : self._hop], frame[:, self._hop :]
        return np.asarray(block)

    def _frame(self) -> Array:
        # The real transform counts each coefficient twice.
        first, second = white_noise(self._rng, 2 * self._top, 0.5).view(np.complex64)
        own, shared, rest = self._cholesky
        spectra = np.array([own * first, shared * first + rest * second])
        return np.asarray(scipy.fft.irfft(spectra, 2 * self._hop, norm="forward") * self._window)
