"""Compiling the kernels ahead of the first scan: `python -m probelab.analysis.warm_up`."""

import numpy as np

from probelab.analysis.inversion import invert
from probelab.analysis.spectra import Capture, Segmenting, Statistics, measure
from probelab.common import OnProgress, Position, quietly
from probelab.settings import AnalysisSettings


def compile_kernels(on_progress: OnProgress = quietly) -> None:
    """Analyse a little noise, so that no scan has to wait for the compiler."""
    noise = np.random.default_rng(0).integers(-99, 99, (2, 4096), dtype=np.int16)
    segmenting, settings = Segmenting(1e6, 32, 2e5), AnalysisSettings(grid_points=101)
    parts = [
        measure(lambda: [Capture([noise])], segmenting, Position(3, 45 * n).baseline_m, n + 1)
        for n in range(3)
    ]
    invert(Statistics.join(parts), settings, on_progress=on_progress)


if __name__ == "__main__":
    compile_kernels()
