"""Sums of thousands of sines, by a non-uniform FFT."""

import finufft
import numpy as np

from probelab.arrays import Array

_TOLERANCE = 1e-7


class SineSum:
    """Evaluates Im Σₘ aₚₘ exp(2πi νₘ n) for two probes p, over blocks of a fixed length.

    ν is in cycles per sample. Both real signals come from one complex transform: with lines at
    ±ν, the first probe lands in its real part and the second in its imaginary part.
    """

    def __init__(self, cycles_per_sample: Array, block_samples: int) -> None:
        self._cycles = cycles_per_sample
        self._middle = block_samples // 2  # The transform counts samples from here.
        self._plan = finufft.Plan(1, (block_samples,), eps=_TOLERANCE, isign=1, nthreads=1)
        radians = 2 * np.pi * (cycles_per_sample - np.round(cycles_per_sample))
        self._plan.setpts(np.concatenate([radians, -radians]))
        self._to_middle = self.advance(self._middle) / 2j

    def advance(self, samples: int) -> Array:
        """Return the factor by which each mode's amplitude turns in so many samples."""
        return np.asarray(np.exp(2j * np.pi * (self._cycles * samples % 1)))

    def block(self, amplitudes: Array) -> Array:
        """Return shape (2, block) for complex amplitudes of shape (2, modes) at its first sample."""
        first, second = amplitudes * self._to_middle
        lines = np.concatenate([first + 1j * second, first.conj() + 1j * second.conj()])
        both: Array = self._plan.execute(lines)
        return both.view(np.float64).reshape(-1, 2).T
