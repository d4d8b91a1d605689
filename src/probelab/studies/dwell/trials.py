"""One simulated scan, and whether each of its bands converged."""

from dataclasses import dataclass

import numpy as np

from probelab.analysis import Convergence, Inversion, invert
from probelab.analysis.spectra import Segmenting, nearest_bins
from probelab.common import Array
from probelab.settings import AnalysisSettings
from probelab.synthetic import Forecast, draw_statistics, in_bands, is_accurate, seen_along


@dataclass(frozen=True)
class Trial:
    """A job that any worker can run, with the same outcome."""

    forecast: Forecast
    baselines_m: Array
    segmenting: Segmenting
    segments: int
    analysis: AnalysisSettings
    seed: tuple[int, ...]


def run_trial(trial: Trial) -> Array:
    """Draw a scan's statistics, analyse them as a real scan's, and return `judge`'s answer."""
    rng = np.random.default_rng(trial.seed)
    expected = trial.forecast.spectra(trial.baselines_m, trial.segmenting, int(rng.integers(2**62)))
    statistics = draw_statistics(expected, trial.segments, rng)
    return judge(invert(statistics, trial.analysis, with_heat_map=False), *trial.forecast.waves())


def judge(inversion: Inversion, frequency_hz: Array, k_rad_m: Array) -> Array:
    """Return, in shape (2, bands), whether the verdict is `converged` and whether it is accurate.

    A band is accurate if the median of |k̂ − k|/|k| over its true waves is under 10 %, where k̂ is
    the rank-1 row of the wave's bin. That is the paper's test, with the error in k_y counted too.
    """
    best, bands = inversion.k_rad_m[inversion.points.rank == 1], inversion.verdict.bands
    k_rad_m = seen_along(k_rad_m, inversion.line)
    bins = nearest_bins(frequency_hz, inversion.statistics.bin_width_hz).clip(max=len(best) - 1)
    miss = np.linalg.norm(best[bins] - k_rad_m, axis=1)
    close = is_accurate(100 * miss / np.maximum(np.linalg.norm(k_rad_m, axis=1), 1e-300))
    inside = in_bands(frequency_hz, inversion.verdict.edges_hz)
    accurate = 2 * np.sum(inside & close, axis=1) > np.sum(inside, axis=1)
    return np.array([[band.state == Convergence.CONVERGED for band in bands], accurate])
