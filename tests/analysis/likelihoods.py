"""Made-up statistics, and the paper's likelihood written out in full."""

import numpy as np

from probelab.analysis.spectra import Statistics
from tests.support import PAPER_BASELINES


def statistics_of(mean_phase, variance=1.0, baselines_m=PAPER_BASELINES):
    count, bins = mean_phase.shape
    return Statistics(
        frequency_hz=5e4 * np.arange(1, bins + 1),
        configurations=np.arange(1, count + 1),
        baselines_m=baselines_m,
        segments=np.full(count, 100),
        cross=np.exp(1j * mean_phase),
        power=np.ones((count, 2, bins)),
        mean_phase=np.angle(np.exp(1j * mean_phase)),
        phase_variance=np.broadcast_to(variance, mean_phase.shape),
    )


def waves(k_rad_m, variance=1.0, baselines_m=PAPER_BASELINES):
    """One noiseless wave vector in each bin."""
    return statistics_of(-baselines_m @ np.transpose(k_rad_m), variance, baselines_m)


def noise(bins, seed=0):
    rng = np.random.default_rng(seed)
    return statistics_of(rng.uniform(-np.pi, np.pi, (25, bins)), rng.uniform(2, 3.3, (25, bins)))


def axis_of(settings):
    return np.linspace(-settings.k_max_rad_m, settings.k_max_rad_m, settings.grid_points)


def exhaustive(statistics, index, ky, kz):
    total = np.zeros((len(ky), len(kz)))
    for i, (dy, dz) in enumerate(statistics.baselines_m):
        phase = statistics.mean_phase[i, index] + ky[:, None] * dy + kz * dz
        residual = phase - 2 * np.pi * np.rint(phase / (2 * np.pi))
        total -= residual**2 / (2 * statistics.phase_variance[i, index])
    return total
