"""The paper's test of bin mixing: one mode alone, and with all the modes of its bin."""

from dataclasses import dataclass

import numpy as np

from probelab.analysis.paper import diagnose
from probelab.analysis.spectra import VARIANCE_FLOOR, Statistics, nearest_bins, window, wrap
from probelab.common import Array
from probelab.physics import Modes
from probelab.settings import AnalysisSettings


@dataclass(frozen=True)
class Ablation:
    """Noiseless projected likelihoods of one bin. Pairs hold the lone mode, then the full bin."""

    bin_hz: float
    target_hz: float
    target_kz_rad_m: float
    bin_kz_rad_m: Array
    """Of every mode in the bin."""
    k_rad_m: Array
    profiles: Array
    """(2, k), each relative to its maximum."""
    peaks_rad_m: Array
    """(2,) k_z of the maxima."""


def ablate(
    modes: Modes,
    target: int,
    baselines_m: Array,
    bin_width_hz: float,
    settings: AnalysisSettings,
    segments: int = 10_000,
    seed: int = 0,
) -> Ablation:
    """Return the ablation of the mode with index `target`."""
    bins = nearest_bins(modes.frequency_hz, bin_width_hz)
    crowd = np.flatnonzero(bins == bins[target])
    bin_hz = float((bins[target] + 1) * bin_width_hz)
    weighted = modes.amplitude * window.response((modes.frequency_hz - bin_hz) / bin_width_hz)
    rng = np.random.default_rng(seed)
    alone, crowded = (
        diagnose(
            _analytic_statistics(
                weighted[kept], modes.k_rad_m[kept], baselines_m, bin_hz, segments, rng
            ),
            settings,
        )
        for kept in (np.array([target]), crowd)
    )
    return Ablation(
        bin_hz=bin_hz,
        target_hz=float(modes.frequency_hz[target]),
        target_kz_rad_m=float(modes.k_rad_m[target, 1]),
        bin_kz_rad_m=modes.k_rad_m[crowd, 1],
        k_rad_m=alone.profile_k_rad_m,
        profiles=np.concatenate([alone.profile, crowded.profile]),
        peaks_rad_m=np.array([alone.peak_k_rad_m[0, 0], crowded.peak_k_rad_m[0, 0]]),
    )


def _analytic_statistics(
    amplitude: Array,
    k_rad_m: Array,
    baselines_m: Array,
    bin_hz: float,
    segments: int,
    rng: np.random.Generator,
) -> Statistics:
    """Return one bin's statistics for S₁ = Σ a·exp(iφ) and S₂ = Σ a·exp(i(φ − k·d)).

    Each segment has new phases φ. Powers are in arbitrary units.
    """
    terms = amplitude * np.exp(2j * np.pi * rng.random((segments, len(amplitude))))
    second = np.exp(-1j * baselines_m @ k_rad_m.T) @ terms.T
    first = np.broadcast_to(terms.sum(axis=1), second.shape)
    cross = second * first.conj()
    mean_phase = np.angle(np.sum(cross / np.abs(cross), axis=1, keepdims=True))
    squares = np.sum(wrap(np.angle(cross) - mean_phase) ** 2, axis=1, keepdims=True)
    return Statistics(
        frequency_hz=np.array([bin_hz]),
        configurations=np.arange(1, len(baselines_m) + 1),
        baselines_m=baselines_m,
        segments=np.full(len(baselines_m), segments),
        cross=cross.mean(axis=1, keepdims=True),
        power=np.mean(np.abs(np.stack([first, second], axis=1)) ** 2, axis=2, keepdims=True),
        mean_phase=mean_phase,
        phase_variance=squares / (segments - 1) + VARIANCE_FLOOR,
    )
