"""The segments of a saved run, sorted by the phase of the fixed probe's slow signal."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

from scipy.fft import next_fast_len

from probelab.analysis.spectra import Capture, Segmenting, Statistics, measure
from probelab.common import AnalysisError, Array, ProbelabError, scaled
from probelab.importing import common_step
from probelab.interpretation import SlowSignal, cycle_frequency_hz, segments_in_part, spectrum_moves
from probelab.processing.fitting import at_rate, common_segmenting, reference_rate_hz
from probelab.processing.results import Result
from probelab.storage import Run, Visit

_FEWEST_BINS = 12
_MOST_HELD_SAMPLES = 2**23  # A longer visit is read again for each part.
_GLANCE_BAND_HZ, _GLANCE_PARTS, _GLANCE_SAMPLES = (5e3, 50e3), 4, 2**22


@dataclass(frozen=True)
class Record:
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


def used_visits(run: Run, result: Result) -> list[Visit]:
    used = set(result.inversion.statistics.configurations.tolist())
    return [visit for visit in run.visits if visit.number in used]


def part_segmenting(run: Run, result: Result, records: list[Record], part_hz: float) -> Segmenting:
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


def breathing_hz(result: Result) -> float | None:
    """Return the frequency of a cycle that changes the waves, from the run's first samples."""
    with suppress(ProbelabError):  # There is no cycle, or there are no samples.
        run, records, samples = Run.open(result.folder), [], 0
        for visit in used_visits(run, result):
            if samples < _GLANCE_SAMPLES:
                records.append(Record(visit, _GLANCE_BAND_HZ[1]))
                samples += visit.samples
        cycle_hz = cycle_frequency_hz([s for each in records for s in each.slow], _GLANCE_BAND_HZ)
        segmenting = part_segmenting(run, result, records, cycle_hz * _GLANCE_PARTS)
        visits = [dict(each.in_parts(segmenting, cycle_hz, _GLANCE_PARTS)) for each in records]
        whole = [[*parts.values()] for parts in visits if len(parts) == _GLANCE_PARTS]
        if whole and spectrum_moves(whole):
            return cycle_hz
    return None
