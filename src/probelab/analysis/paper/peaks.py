"""The published estimator: the highest points of the joint likelihood of the mean phases."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from probelab.analysis.baselines import peak_separation_rad_m
from probelab.analysis.kernels import begun, in_parallel, kernel
from probelab.analysis.paper.exact_search import GridSearch
from probelab.analysis.spectra import Statistics
from probelab.analysis.tables import HeatMap
from probelab.common import Array
from probelab.settings import AnalysisSettings

_HEAT_MAP_CELLS = 250_000
_HEAT_MAP_COLUMNS = 125, 500
_HEAT_MAP_SLACK = 1.0
_HEAT_MAP_CHUNK = 12_500  # Cells: enough that a thread seldom has to wait for Python's lock.


@dataclass(frozen=True)
class Peaks:
    """Peaks of the likelihood, sorted by bin and then rank. Every bin has a rank 1."""

    bin: Array
    rank: Array
    k_rad_m: Array
    """(rows, 2). With collinear baselines, the wavenumber along their line times that line."""
    on_edge: Array
    log_likelihood: Array


def paper_peaks(
    statistics: Statistics, settings: AnalysisSettings, heat_map: HeatMap | None = None
) -> Peaks:
    """Return each bin's exact maximum and, up to `settings.top`, its profile's next local peaks.

    The `heat_map` of the same statistics and settings spares most of the search for the maximum.
    """
    search = GridSearch(statistics, settings)
    top = settings.top or 1
    separation = peak_separation_rad_m(statistics.baselines_m)

    def find(bins: slice) -> tuple[Array, ...]:
        if top == 1 and heat_map:
            # Only a column within the map's slack of its best one can hold the maximum.
            likely = heat_map.log_likelihood[bins] >= -1.001 * _HEAT_MAP_SLACK
            maxima = search.maxima(bins, *_ranges(settings, likely.shape[1]), wanted=likely)
            chosen = maxima.log_likelihood.argmax(axis=1, keepdims=True)
        elif top == 1:
            maxima = search.best(bins)
            chosen = np.zeros_like(maxima.column)
        else:
            maxima = search.profile(bins)
            chosen = local_peaks(maxima.log_likelihood, search.k_rad_m, separation, top)
        index, place = np.nonzero(chosen >= 0)
        at = index, chosen[index, place]
        height = maxima.log_likelihood[at]
        return bins.start + index, place + 1, maxima.row[at], maxima.column[at], height

    chunk = 8 if top > 1 else 100 if heat_map else 25  # Each takes about 10 ms.
    parts = in_parallel(find, len(statistics.frequency_hz), chunk)
    bins, rank, row, column, height = map(np.concatenate, zip(*parts, strict=True))
    return Peaks(bins, rank, search.wave_vectors(row, column), search.on_edge(row, column), height)


def heat_map(
    statistics: Statistics, settings: AnalysisSettings, columns: int | None = None
) -> HeatMap:
    """Return the projected likelihood in evenly spaced columns, relative to each bin's maximum.

    A column holds the maximum over its whole width, to within 1 in ln L, so no peak is lost however
    narrow. Unless `columns` is given there are 500, falling to 125 where there are many bins.
    """
    with heat_map_begun(statistics, settings, columns) as finished:
        return finished()


@contextmanager
def heat_map_begun(
    statistics: Statistics, settings: AnalysisSettings, columns: int | None = None
) -> Iterator[Callable[[], HeatMap]]:
    """Work on a `heat_map` in the background, and give a function that returns it."""
    search = GridSearch(statistics, settings)
    bins, steps = len(statistics.frequency_hz), settings.grid_points - 1
    columns = min(columns or int(np.clip(_HEAT_MAP_CELLS // bins, *_HEAT_MAP_COLUMNS)), steps)
    first, last = _ranges(settings, columns)
    relative = np.empty((bins, columns), dtype=np.float32)

    def fill(part: slice) -> None:
        heights = search.maxima(part, first, last, _HEAT_MAP_SLACK).log_likelihood
        relative[part] = heights - heights.max(axis=1, keepdims=True)

    def finished() -> HeatMap:
        finish()
        centres = (2 * np.arange(columns) + 1) / columns - 1
        return HeatMap(settings.k_max_rad_m * centres, relative)

    with begun(fill, bins, chunk=max(_HEAT_MAP_CHUNK // columns, 1)) as finish:
        yield finished


def _ranges(settings: AnalysisSettings, columns: int) -> tuple[Array, Array]:
    """Return the first and the last grid column in each column of a heat map."""
    edges = np.rint(np.linspace(0, settings.grid_points - 1, columns + 1))
    return edges[:-1], edges[1:]


def local_peaks(profiles: Array, k_rad_m: Array, separation_rad_m: float, top: int) -> Array:
    """Return the columns of each profile's highest local peaks, shape (profiles, top), −1 for none.

    A peak closer than the separation to a higher one that was kept is passed over. An end of the
    profile is a peak if the profile rises towards it.
    """
    reach = int(np.ceil(separation_rad_m / (k_rad_m[1] - k_rad_m[0]) - 1e-9))
    chosen = np.full((len(profiles), top), -1)
    _choose_peaks(np.ascontiguousarray(profiles, dtype=float), reach, chosen)
    return chosen


@kernel
def _choose_peaks(profiles: Array, reach: int, chosen: Array) -> None:
    last = profiles.shape[1] - 1
    candidates = np.empty(last + 1, np.int64)
    for b in range(len(profiles)):
        count = 0
        for j in range(last + 1):
            rises = j == 0 or profiles[b, j] > profiles[b, j - 1]
            if rises and (j == last or profiles[b, j] >= profiles[b, j + 1]):
                candidates[count] = j
                count += 1
        for rank in range(chosen.shape[1]):
            if count == 0:
                break
            best = candidates[0]
            for n in range(count):
                best = candidates[n] if profiles[b, candidates[n]] > profiles[b, best] else best
            chosen[b, rank] = best
            kept = 0
            for n in range(count):
                if abs(candidates[n] - best) >= max(reach, 1):
                    candidates[kept] = candidates[n]
                    kept += 1
            count = kept
