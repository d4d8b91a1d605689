"""Inversions of waves that lie on a curve of the test's own choosing."""

import numpy as np

from probelab.analysis import invert
from probelab.analysis.spectra import Statistics, window
from probelab.settings import AnalysisSettings
from tests.support import PAPER_BASELINES

BIN_HZ = 5e4


def on_curve(k_of_hz, top_hz=4e6, direction_deg=90):
    """Return the inversion of one clear wave in each bin."""
    frequency_hz = np.arange(BIN_HZ, top_hz + 1, BIN_HZ)
    return _inverted(frequency_hz, _phasors(k_of_hz(frequency_hz), direction_deg), 1)


def along_curves(*hz_of_k, top_hz=6e6, direction_deg=90):
    """Return the inversion of dense modes on these curves, which may fold, through the window."""
    k, frequency_hz = np.linspace(100, 18e3, 1500), np.arange(BIN_HZ, top_hz + 1, BIN_HZ)
    gains = sum(window.response((f(k)[:, None] - frequency_hz) / BIN_HZ) ** 2 for f in hz_of_k)
    power = gains.sum(axis=0) + 0.5
    return _inverted(frequency_hz, _phasors(k, direction_deg) @ gains / power, power)


def _phasors(k_rad_m, direction_deg):
    angle = np.radians(direction_deg)
    return np.exp(-1j * np.outer(PAPER_BASELINES @ [np.cos(angle), np.sin(angle)], k_rad_m))


def _inverted(frequency_hz, coherence, power):
    noise, count = np.random.default_rng(3).normal(0, 0.02, (2, *coherence.shape)), len(coherence)
    cross = power * (0.8 * coherence + noise[0] + 1j * noise[1])
    statistics = Statistics(
        frequency_hz, np.arange(1, count + 1), PAPER_BASELINES, np.full(count, 1000), cross,
        power * np.ones((count, 2, len(frequency_hz))), np.angle(cross), np.full(cross.shape, 0.5),
    )  # fmt: skip
    return invert(statistics, AnalysisSettings(), with_heat_map=False)
