"""A saved run, sorted by the phase of its breathing cycle."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.fft import next_fast_len

from probelab.analysis import invert
from probelab.analysis.spectra import Capture, Segmenting, Statistics, measure
from probelab.common import (
    AnalysisError,
    Array,
    OnProgress,
    SettingsError,
    part_of,
    quietly,
    scaled,
)
from probelab.importing import common_step
from probelab.interpretation import (
    Breathing,
    SlowSignal,
    breathing_of,
    cycle_frequency_hz,
    segments_in_part,
)
from probelab.processing.fitting import at_rate, common_segmenting, reference_rate_hz
from probelab.processing.plasma import Source, given_values, kept, known_values, result_of
from probelab.processing.results import Result
from probelab.storage import Run, Visit

MOST_PARTS = 32
_FEWEST_BINS = 12
_MOST_HELD_SAMPLES = 2**23  # A longer visit is read again for each part.


def analyze_breathing(
    run: Source,
    *,
    parts: int = 8,
    band_hz: tuple[float, float] = (5e3, 50e3),
    ion_mass_u: float | None = None,
    magnetic_field_t: float | None = None,
    hold: Mapping[str, float] | None = None,
    save: bool = True,
    on_progress: OnProgress = quietly,
) -> Breathing:
    """Return the dispersion and the plasma in each part of the breathing cycle.

    Parameters
    ----------
    run
        A run folder or its result. The settings are those of that result, with shorter segments.
    parts
        How many parts the cycle is cut into. A segment lasts one part, so more give coarser bins.
    band_hz
        Where the cycle's frequency is sought, in the fixed probe's signal.
    ion_mass_u, magnetic_field_t, hold, save, on_progress
        As for `fit_plasma`.

    Examples
    --------
    >>> cycle = probelab.analyze_breathing("breathing-run", magnetic_field_t=0.015)
    >>> swings, density_m3 = cycle.swings, cycle.cycle_density_m3
    """
    if parts not in range(4, MOST_PARTS + 1):
        raise SettingsError(f"The cycle can be cut into 4 to {MOST_PARTS} parts, not {parts}.")
    if not 0 < band_hz[0] < band_hz[1] < np.inf:
        raise SettingsError(
            "The band of the cycle needs two positive frequencies, the lower first."
        )
    held = given_values(ion_mass_u, magnetic_field_t, hold)
    result = result_of(run, part_of(on_progress, 0, 0.1))
    if not result.folder.is_dir():
        raise AnalysisError("Sorting by phase needs the samples, so give a run and not an export.")
    held, opened, parts = known_values(result) | held, Run.open(result.folder), int(parts)
    records = [_Record(visit, band_hz[1]) for visit in _used_visits(opened, result)]
    slow: list[SlowSignal] = []
    for done, record in enumerate(records):
        on_progress("Finding the cycle", 0.1 + 0.1 * done / len(records))
        slow += record.slow
    cycle_hz = cycle_frequency_hz(slow, band_hz)

    settings = result.inversion.settings
    segmenting = _segmenting(opened, result, records, cycle_hz * parts)
    sorted_parts: list[list[Statistics]] = [[] for _ in range(parts)]
    for done, record in enumerate(records):
        on_progress(f"Sorting configuration {record.visit.number}", 0.2 + 0.3 * done / len(records))
        for part, statistics in record.in_parts(segmenting, cycle_hz, parts):
            sorted_parts[part].append(statistics)
    if not all(sorted_parts):
        raise AnalysisError("The captures hold too few cycles to fill every part. Dwell longer.")
    # Bands that were chosen for fine bins may not suit these.
    settings = settings.changed(segment_samples=segmenting.segment_samples, band_edges_hz=())
    inversions = []
    for part, rows in enumerate(sorted_parts):
        on_progress(f"Inverting part {part + 1}", 0.5 + 0.2 * part / parts)
        joined = replace(Statistics.join(rows), redundancy=result.inversion.statistics.redundancy)
        inversions.append(invert(joined, settings, with_heat_map=False))
    breathing = breathing_of(inversions, cycle_hz, held, part_of(on_progress, 0.7, 1))
    return kept(breathing, "breathing", result) if save else breathing


@dataclass(frozen=True)
class _Record:
    """A visit, and the slow signal of each of its captures."""

    visit: Visit
    top_hz: float

    @cached_property
    def slow(self) -> list[SlowSignal]:
        visit = self.visit
        return [
            SlowSignal.of(visit.blocks(n), gains[0], visit.header.sample_rate_hz, self.top_hz)
            for n, gains in enumerate(visit.captures["gain_v"])
        ]

    def in_parts(
        self, segmenting: Segmenting, cycle_hz: float, parts: int
    ) -> Iterator[tuple[int, Statistics]]:
        """Yield the statistics of each part that has enough segments."""
        visit, header = self.visit, self.visit.header
        segmenting = at_rate(segmenting, header.sample_rate_hz)
        held: Sequence[Iterable[Array]] = ()
        if visit.samples <= _MOST_HELD_SAMPLES:
            held = [list(visit.blocks(n)) for n in range(len(visit.captures))]

        def captures(part: int) -> Iterator[Capture]:
            for n, slow in enumerate(self.slow):
                blocks, length = held[n] if held else visit.blocks(n), segmenting.segment_samples
                chosen = segments_in_part(blocks, slow, cycle_hz, length, part, parts)
                yield Capture(chosen, tuple(visit.captures["gain_v"][n]))

        for part in range(parts):
            with suppress(AnalysisError):
                place = header.reached.baseline_m, visit.number
                yield part, measure(partial(captures, part), segmenting, *place)


def _used_visits(run: Run, result: Result) -> list[Visit]:
    used = set(result.inversion.statistics.configurations.tolist())
    return [visit for visit in run.visits if visit.number in used]


def _segmenting(run: Run, result: Result, records: list[_Record], part_hz: float) -> Segmenting:
    """Return segments that last about one part of the cycle, at every rate of the run."""
    settings, visits = result.inversion.settings, [record.visit for record in records]
    top_hz = result.inversion.statistics.frequency_hz[-1]
    rate_hz = reference_rate_hz(run, settings)
    step = common_step(rate_hz, sorted({visit.header.sample_rate_hz for visit in visits}))
    samples = step * next_fast_len(max(round(rate_hz / part_hz / step), 1), real=True)
    if top_hz * samples / rate_hz < _FEWEST_BINS:
        raise AnalysisError(
            f"One part of this cycle is so short that its bins are {scaled(part_hz, 'Hz')} wide, "
            f"and fewer than {_FEWEST_BINS} fit the analysed range. Use fewer parts."
        )
    settings = settings.changed(segment_samples=samples)
    return common_segmenting([[visit] for visit in visits], rate_hz, settings)
