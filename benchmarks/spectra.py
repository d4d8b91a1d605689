"""Samples to statistics, against a bare float32 FFT of the same segments. Both use one thread."""

import numpy as np
import scipy.fft

from benchmarks.harness import best_time, report
from probelab.analysis import kernels
from probelab.analysis.spectra import Capture, Segmenting, measure
from probelab.common import Array

RATE_HZ = 100e6
SAMPLES = 10_000_000
BLOCKS = 38  # They end in the middle of segments, as a scope's do.


def compare(codes: Array, length: int) -> None:
    segments = codes.astype(np.float32).reshape(2, -1, length)
    captures = [Capture(np.array_split(codes, BLOCKS, axis=1), (3e-5, 3e-5))]
    segmenting = Segmenting(RATE_HZ, length, 10e6)
    bare_s = best_time(lambda: scipy.fft.rfft(segments), repeats=7)
    ours_s = best_time(lambda: measure(lambda: captures, segmenting, np.ones(2)), repeats=7)
    report(
        f"Samples to statistics, segments of {length:,} (× the FFT's time)",
        ours_s / bare_s,
        at_most=2,
        detail=f"{SAMPLES / ours_s / 1e6:.0f} MS/s on each of two channels",
    )


def main() -> None:
    kernels.THREADS = 1
    codes = np.random.default_rng(0).integers(-3000, 3000, (2, SAMPLES), dtype=np.int16)
    for length in 2000, 20_000, 200_000:
        compare(codes, length)


if __name__ == "__main__":
    main()
