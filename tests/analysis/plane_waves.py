"""Statistics of known plane waves, drawn segment by segment without the simulator."""

import numpy as np

from probelab.analysis import Status, invert
from probelab.analysis.spectra import Statistics, wrap
from probelab.settings import AnalysisSettings
from tests.support import PAPER_BASELINES

BIN_WIDTH_HZ = 50e3


def observe(waves, bins, baselines=PAPER_BASELINES, segments=100, seed=0, *, true_baselines=None):
    """Return the statistics of Gaussian waves (bin, k_y, k_z, power) in noise of power 1."""
    rng = np.random.default_rng(seed)
    baselines = np.array(baselines, dtype=float)
    places = baselines if true_baselines is None else true_baselines

    def gaussian(*shape):
        return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)

    first, second = gaussian(2, bins, len(baselines), segments)
    for index, ky, kz, power in waves:
        wave = np.sqrt(np.reshape(power, (-1, 1))) * gaussian(len(baselines), segments)
        first[index] += wave
        second[index] += wave * np.exp(-1j * (places @ [ky, kz]))[:, None]
    cross = second * first.conj()
    mean_phase = np.angle(np.sum(cross / np.abs(cross), axis=2))
    spread = np.sum(wrap(np.angle(cross) - mean_phase[..., None]) ** 2, axis=2) / (segments - 1)
    return Statistics(
        frequency_hz=BIN_WIDTH_HZ * np.arange(1, bins + 1),
        configurations=np.arange(1, len(baselines) + 1),
        baselines_m=baselines,
        segments=np.full(len(baselines), segments),
        cross=cross.mean(axis=2).T,
        power=np.mean(np.abs([first, second]) ** 2, axis=3).transpose(2, 0, 1),
        mean_phase=mean_phase.T,
        phase_variance=spread.T + 1e-12,
    )


def train(bins, direction_deg=90.0, k_range=(1000, 20_000), power=1.0):
    """Return one wave in each of these bins, along one direction, on a concave dispersion."""
    low, high = k_range
    sizes = low + (high - low) * np.linspace(0, 1, len(bins)) ** 2
    angle = np.radians(direction_deg)
    return [
        (b, k * np.cos(angle), k * np.sin(angle), power) for b, k in zip(bins, sizes, strict=True)
    ]


def scattered(bins, power=1.0, reach=25_000, seed=0):
    """Return one wave in each of these bins, each anywhere in the plane."""
    places = np.random.default_rng(seed).uniform(-reach, reach, (len(bins), 2))
    return [(b, ky, kz, power) for b, (ky, kz) in zip(bins, places, strict=True)]


def inverted(statistics, **settings):
    return invert(statistics, AnalysisSettings().changed(**settings), with_heat_map=False)


def tally(points, waves, tolerance=500):
    """Return how many waves have a resolved row, and how many resolved rows have no wave."""
    resolved = points.status == Status.RESOLVED
    rows = np.column_stack([1e9 * points.bin, points.ky_rad_m, points.kz_rad_m])[resolved]
    truth = np.reshape([(1e9 * index, ky, kz) for index, ky, kz, _ in waves], (-1, 3))
    match = np.linalg.norm(rows[:, None] - truth, axis=2) < tolerance
    return int(match.any(axis=0).sum()), int((~match.any(axis=1)).sum())
