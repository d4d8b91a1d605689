"""One simulated scan, and whether each of its bands converged."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from probelab.analysis.inversion import invert
from probelab.analysis.outcome import Convergence, Inversion
from probelab.analysis.segments import Segmenting
from probelab.arrays import Array
from probelab.settings.analysis import AnalysisSettings
from probelab.studies.drawn_statistics import draw_statistics
from probelab.studies.forecasts import Forecast
from probelab.studies.scores import CONVERGED_PERCENT, nearest_bins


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
    points, bands, line = inversion.points, inversion.verdict.bands, inversion.line
    if line is None:
        best = np.column_stack([points.ky_rad_m, points.kz_rad_m])[points.rank == 1]
    else:
        best, k_rad_m = points.k_along_rad_m[points.rank == 1, None], k_rad_m @ line[:, None]
    bins = nearest_bins(frequency_hz, inversion.statistics.bin_width_hz).clip(max=len(best) - 1)
    miss = np.linalg.norm(best[bins] - k_rad_m, axis=1)
    close = 100 * miss < CONVERGED_PERCENT * np.linalg.norm(k_rad_m, axis=1)
    inside = in_bands(frequency_hz, (*(band.low_hz for band in bands), bands[-1].high_hz))
    accurate = 2 * np.sum(inside & close, axis=1) > np.sum(inside, axis=1)
    return np.array([[band.state == Convergence.CONVERGED for band in bands], accurate])


def in_bands(frequency_hz: Array, edges_hz: tuple[float, ...]) -> Array:
    """Return which frequencies lie in which band, shape (bands, frequencies)."""
    return np.array(
        [(low <= frequency_hz) & (frequency_hz < high) for low, high in pairwise(edges_hz)]
    )
