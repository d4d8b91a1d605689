"""Statistics of turbulent waves through imperfect probes, from formulas and not the simulator."""

import numpy as np

from probelab.analysis import Status
from probelab.analysis.spectra import Statistics
from tests.support import PAPER_BASELINES

BINS = 100
FREQUENCY_HZ = 50e3 * np.arange(1, BINS + 1)
SIZES = 2000 + 150 * np.arange(BINS)


def curve(direction_deg=90, sizes=SIZES):
    return np.outer(sizes, [np.cos(np.radians(direction_deg)), np.sin(np.radians(direction_deg))])


def coherence(k, baselines=PAPER_BASELINES, envelope=lambda size, s, t: 1, stretch=0):
    """Return (bins, configurations) for one wave in each bin. `envelope` takes |k|, s and t."""
    size = np.linalg.norm(k, axis=1, keepdims=True)
    s, t = k @ baselines.T / size, k[:, ::-1] * [-1, 1] @ baselines.T / size
    return envelope(size, s, t) * np.exp(-1j * size * s * (1 + stretch * s / 10e-3))


def recorded(
    gamma, baselines=PAPER_BASELINES, *, power=20, common=0, crosstalk=0, phase=0, segments=400,
    seed=0,
):  # fmt: skip
    """Draw every segment of two probes with this coherence, in noise of power 1."""
    rng = np.random.default_rng(seed)
    draws = rng.standard_normal((5, *gamma.shape, segments, 2)) / np.sqrt(2)
    a, b, shared, *noise = draws.view(complex)[..., 0]
    gamma, size = gamma[..., None], np.sqrt(np.reshape(power, (-1, 1, 1)))
    tips = [size * a, size * (gamma * a + np.sqrt(np.clip(1 - np.abs(gamma) ** 2, 0, 1)) * b)]
    one, two = (tip + np.sqrt(np.reshape(common, (-1, 1, 1))) * shared for tip in tips)
    into_one, into_two = crosstalk if isinstance(crosstalk, tuple) else (crosstalk, crosstalk)
    first = one + into_one * two + noise[0]
    second = (two + into_two * one) * np.exp(1j * np.reshape(phase, (-1, 1, 1))) + noise[1]
    cross = second * first.conj()
    mean_phase = np.angle(np.sum(cross / np.abs(cross), axis=2, keepdims=True))
    return Statistics(
        frequency_hz=50e3 * np.arange(1, len(gamma) + 1),
        configurations=np.arange(1, len(baselines) + 1),
        baselines_m=baselines,
        segments=np.full(len(baselines), segments),
        cross=cross.mean(axis=2).T,
        power=np.mean(np.abs([first, second]) ** 2, axis=3).transpose(2, 0, 1),
        mean_phase=mean_phase[..., 0].T,
        phase_variance=np.mean(np.angle(cross * np.exp(-1j * mean_phase)) ** 2, axis=2).T,
    )


def found_and_false(result, *curves, tolerance=300):
    """Return how many bins of the first curve have a resolved row, and how many rows are false."""
    resolved = result.points.status == Status.RESOLVED
    bins, k = result.points.bin[resolved], result.k_rad_m[resolved]
    near = [np.linalg.norm(k - true[bins], axis=1) < tolerance for true in curves]
    return len(set(bins[near[0]])), int(np.sum(~np.any(near, axis=0)))
