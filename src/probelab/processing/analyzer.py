"""From a run's files to a result. Live and offline analysis both go through here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from probelab.analysis import Verdict, invert
from probelab.analysis.spectra import Capture, Segmenting, Statistics, measure
from probelab.common import (
    AnalysisError,
    OnProgress,
    ProbelabError,
    RunError,
    baselines_of,
    part_of,
    quietly,
)
from probelab.processing.results import Result, SavedAnalysis, saved_analyses
from probelab.settings import AnalysisSettings
from probelab.storage import SAME_RATE, Run, RunState, Visit

MAX_CELLS = 20_000_000
"""Configurations × bins, which keeps the statistics under 1 GB."""

_SAME_PLACE_M = 5e-6


@dataclass(frozen=True)
class _Measured:
    statistics: Statistics | None
    warnings: tuple[str, ...]


class Analyzer:
    """Analyses a run, again and again, reading only the files that it has not yet seen.

    The statistics are kept for as long as the segment length and f_max stay the same.
    """

    def __init__(self) -> None:
        self._measured: dict[tuple[Segmenting, object], _Measured] = {}

    def result(
        self, run: Run, settings: AnalysisSettings, on_progress: OnProgress = quietly
    ) -> Result:
        """Return the dispersion that the run's committed samples give."""
        _require_sound(run, settings)
        statistics, warnings = self._statistics(run, settings, part_of(on_progress, 0, 0.5))
        warnings += _run_warnings(run)
        inversion = invert(statistics, settings, on_progress=part_of(on_progress, 0.5, 1))
        return Result(run.folder, run.description, inversion, (*warnings, *inversion.notes))

    def latest(
        self, run: Run, on_progress: OnProgress = quietly
    ) -> tuple[Result, SavedAnalysis | None]:
        """Return the result with the last saved analysis's settings, and that analysis.

        A run that has none gets its own settings.
        """
        last = next(reversed(saved_analyses(run.folder)), None)
        settings = last.settings if last else run.description.settings.analysis
        result = self.result(run, settings, on_progress)
        # A history that ends elsewhere was saved before a resume, or by another version.
        if last and last.history[-1] == result.verdict:
            result = replace(result, history=last.history)
        return result, last

    def history(
        self, run: Run, settings: AnalysisSettings, on_progress: OnProgress = quietly
    ) -> tuple[Verdict, ...]:
        """Return the verdict after each visit, as a live analysis that never lagged gave it."""
        verdicts = []
        for count in range(1, len(run.visits) + 1):
            on_progress(f"Verdict after visit {count}", (count - 1) / len(run.visits))
            verdicts.append(self.verdict_after(run, settings, count))
        return tuple(filter(None, verdicts))

    def verdict_after(self, run: Run, settings: AnalysisSettings, visits: int) -> Verdict | None:
        """Return the verdict on the run's first visits, or None if they cannot be analysed."""
        try:
            statistics, _ = self._statistics(replace(run, visits=run.visits[:visits]), settings)
            return invert(statistics, settings, with_heat_map=False).verdict
        except ProbelabError:
            return None

    def _statistics(
        self, run: Run, settings: AnalysisSettings, on_progress: OnProgress = quietly
    ) -> tuple[Statistics, list[str]]:
        groups = _by_place([visit for visit in run.visits if visit.number not in settings.exclude])
        segmenting = _segmenting(groups, settings)
        self._measured = {key: kept for key, kept in self._measured.items() if key[0] == segmenting}
        parts = []
        for done, visits in enumerate(groups):
            on_progress(f"Reading configuration {visits[0].number}", done / len(groups))
            key = segmenting, tuple((v.run_id, v.sequence, v.samples) for v in visits)
            if key not in self._measured:
                self._measured[key] = _measure(visits, segmenting)
            parts.append(self._measured[key])
        usable = [part.statistics for part in parts if part.statistics]
        if not usable:
            raise AnalysisError(f"No configuration can be analysed. {parts[0].warnings[-1]}")
        return Statistics.join(usable), [warning for part in parts for warning in part.warnings]


def captures_of(visits: Sequence[Visit]) -> Iterator[Capture]:
    """Yield the committed captures of some visits, checked against their checksums."""
    for visit in visits:
        for index, row in enumerate(visit.captures):
            yield Capture(visit.blocks(index), tuple(row["gain_v"]))


def clipping_warning(visits: Sequence[Visit]) -> str | None:
    """Say how much of a configuration is clipped, if any of it is."""
    clipped = np.sum([visit.clipped for visit in visits], axis=0)
    total = sum(visit.samples for visit in visits)
    shares = [
        f"{count:,} samples ({100 * count / total:.2g} %) of probe {probe}"
        for probe, count in enumerate(clipped, 1)
        if count
    ]
    if not shares:
        return None
    return (
        f"{visits[0].header.configuration} is clipped in {' and '.join(shares)}. "
        "Clipping makes false harmonics; use a wider input range."
    )


def _require_sound(run: Run, settings: AnalysisSettings) -> None:
    for damage in run.damage:
        if damage.number not in settings.exclude:
            raise _damaged(damage.message, damage.number)
    if not run.visits:
        raise RunError(f"{run.folder} holds no samples yet, so there is nothing to analyse.")
    known = [part.number for parts in (run.description.plan, run.visits) for part in parts]
    known += [damage.number for damage in run.damage]
    if unknown := sorted(set(settings.exclude).difference(known)):
        raise AnalysisError(f"Cannot leave out configuration {unknown[0]}: the run has none.")


def _run_warnings(run: Run) -> Iterator[str]:
    if run.state not in (RunState.RUNNING, RunState.FINISHED) and (unfinished := run.unfinished):
        yield (
            f"The run is unfinished ({run.state}): {len(unfinished)} of "
            f"{len(run.description.plan)} configurations lack some or all of their dwell."
        )
    if run.index_fault:
        yield f"{run.index_fault} `probelab verify` rebuilds it."


def _damaged(message: str, number: int) -> RunError:
    return RunError(f"{message} Restore it from a backup, or leave it out with --exclude {number}.")


def _by_place(visits: Sequence[Visit]) -> list[list[Visit]]:
    """Join the visits to one configuration, unless they reached different places."""
    groups: list[list[Visit]] = []
    for visit in visits:
        for group in groups:
            if group[0].number == visit.number and _apart_m(group[0], visit) <= _SAME_PLACE_M:
                group.append(visit)
                break
        else:
            groups.append([visit])
    return groups


def _apart_m(one: Visit, other: Visit) -> float:
    return float(np.linalg.norm(one.header.reached.baseline_m - other.header.reached.baseline_m))


def _segmenting(groups: list[list[Visit]], settings: AnalysisSettings) -> Segmenting:
    if not groups:
        raise AnalysisError("Every configuration is left out, so there is nothing to analyse.")
    visits = [visit for group in groups for visit in group]
    first, rate_hz = visits[0], visits[0].header.sample_rate_hz
    for visit in visits:
        if abs(visit.header.sample_rate_hz / rate_hz - 1) > SAME_RATE:
            raise AnalysisError(
                f"Configuration {visit.number} was sampled at {visit.header.sample_rate_hz:,.0f} "
                f"S/s and configuration {first.number} at {rate_hz:,.0f} S/s, so their bins "
                "differ. Leave one kind out with --exclude."
            )
    longest = max(int(visit.captures["samples"].max()) for visit in visits)
    if settings.segment_samples > longest:
        raise AnalysisError(
            f"Too few segments: one of {settings.segment_samples:,} samples does not fit the "
            f"longest capture, of {longest:,}, and never spans two. Use shorter segments."
        )
    segmenting = Segmenting(rate_hz, settings.segment_samples, settings.f_max_hz)
    if len(groups) * segmenting.bins > MAX_CELLS:
        raise AnalysisError(
            f"{len(groups)} configurations × {segmenting.bins:,} bins are over the limit of "
            f"{MAX_CELLS:,}. Lower f_max_hz or use shorter segments."
        )
    return segmenting


def _measure(visits: list[Visit], segmenting: Segmenting) -> _Measured:
    configuration = visits[0].header.configuration
    baselines_m = baselines_of(visit.header.reached for visit in visits)
    baseline_m = np.average(baselines_m, axis=0, weights=[visit.samples for visit in visits])
    try:
        statistics = measure(
            partial(captures_of, visits), segmenting, baseline_m, configuration.number
        )
    except RunError as error:
        raise _damaged(str(error), configuration.number) from error
    except AnalysisError as error:
        return _Measured(None, (f"{error} It is left out.",))
    if dead := [
        str(probe) for probe, power in enumerate(statistics.power[0], 1) if not power.any()
    ]:
        message = (
            f"{configuration} has a dead channel: the signal of probe {' and '.join(dead)} is "
            "constant. Check the cable and the input range. It is left out."
        )
        return _Measured(None, (message,))
    clipping = clipping_warning(visits)
    return _Measured(statistics, (clipping,) if clipping else ())
