"""Inversions of waves that lie on a curve of the test's own choosing."""

import numpy as np

from probelab.analysis import invert
from probelab.analysis.spectra import Statistics
from probelab.settings import AnalysisSettings
from tests.support import PAPER_BASELINES


def on_curve(k_of_hz, top_hz=4e6, direction_deg=90):
    """Return the inversion of one clear wave in each bin of 50 kHz."""
    frequency_hz, rng = np.arange(5e4, top_hz + 1, 5e4), np.random.default_rng(3)
    angle, count = np.radians(direction_deg), len(PAPER_BASELINES)
    phase = -np.outer(PAPER_BASELINES @ [np.cos(angle), np.sin(angle)], k_of_hz(frequency_hz))
    noise = rng.normal(0, 0.02, (2, *phase.shape))
    cross = 0.8 * np.exp(1j * phase) + noise[0] + 1j * noise[1]
    statistics = Statistics(
        frequency_hz, np.arange(1, count + 1), PAPER_BASELINES, np.full(count, 1000), cross,
        np.ones((count, 2, len(frequency_hz))), np.angle(cross), np.full(phase.shape, 0.5),
    )  # fmt: skip
    return invert(statistics, AnalysisSettings(), with_heat_map=False)
