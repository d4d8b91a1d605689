"""From a run's files to a result. Live and offline analysis both go through here."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from probelab.analysis import Verdict, invert
from probelab.analysis.spectra import Segmenting, Statistics
from probelab.common import AnalysisError, OnProgress, ProbelabError, RunError, part_of, quietly
from probelab.processing.fitting import (
    common_segmenting,
    fitted_settings,
    included_visits,
    reference_rate_hz,
    same_rate,
)
from probelab.processing.reduction import Reduced, damaged, joined, reduced
from probelab.processing.results import Result, SavedAnalysis, saved_analyses
from probelab.processing.sharing import redundancy_of
from probelab.settings import AnalysisSettings
from probelab.storage import Run, RunState, Visit

_SAME_PLACE_M = 5e-6


class Analyzer:
    """Analyses a run, again and again, reading only samples whose statistics are not yet kept.

    It remembers the latest ones too, which serves a run that cannot be written. A scan's own
    analyzer is `live`, and does not warn that the scan is still running.
    """

    def __init__(self, *, live: bool = False) -> None:
        self._live = live
        self._reduced: dict[tuple[Segmenting, object], Reduced] = {}

    def result(
        self, run: Run, settings: AnalysisSettings, on_progress: OnProgress = quietly
    ) -> Result:
        """Return the dispersion that the run's committed samples give."""
        _require_sound(run, settings)
        settings, changed = fitted_settings(run, settings)
        statistics, warnings = self._statistics(run, settings, part_of(on_progress, 0, 0.5))
        warnings += [*changed, *_run_warnings(run, self._live), *_assumptions(run, settings)]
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
            settings, _ = fitted_settings(run, settings)
            statistics, _ = self._statistics(replace(run, visits=run.visits[:visits]), settings)
            return invert(statistics, settings, with_heat_map=False).verdict
        except ProbelabError:
            return None

    def _statistics(
        self, run: Run, settings: AnalysisSettings, on_progress: OnProgress = quietly
    ) -> tuple[Statistics, list[str]]:
        groups = _by_place(included_visits(run, settings))
        segmenting = common_segmenting(groups, reference_rate_hz(run, settings), settings)
        self._reduced = {key: kept for key, kept in self._reduced.items() if key[0] == segmenting}
        parts = []
        for done, visits in enumerate(groups):
            on_progress(f"Reading configuration {visits[0].number}", done / len(groups))
            key = segmenting, tuple((v.identity, v.captures.tobytes()) for v in visits)
            if key not in self._reduced:
                self._reduced[key] = reduced(visits, segmenting)
            parts.append(self._reduced[key])
        statistics, warnings = joined(parts)
        if run.description.origin == "import":
            used = [v for g, part in zip(groups, parts, strict=True) if part.statistics for v in g]
            statistics = replace(statistics, redundancy=redundancy_of(used))
        return statistics, warnings


def _require_sound(run: Run, settings: AnalysisSettings) -> None:
    for damage in run.damage:
        if damage.number not in settings.exclude:
            raise damaged(damage.message, damage.number)
    if not run.visits:
        raise RunError(f"{run.folder} holds no samples yet, so there is nothing to analyse.")
    known = [part.number for parts in (run.planned, run.visits) for part in parts]
    known += [damage.number for damage in run.damage]
    if unknown := sorted(set(settings.exclude).difference(known)):
        raise AnalysisError(f"Cannot leave out configuration {unknown[0]}: the run has none.")


def _assumptions(run: Run, settings: AnalysisSettings) -> Iterator[str]:
    """Repeat what an import had to assume, for as long as its choice stands."""
    own = run.description.settings.analysis
    for key, sentence in run.visits[0].header.details.get("assumptions", {}).items():
        if getattr(settings, key, None) == getattr(own, key, None):
            yield f"The import set {sentence}"


def _run_warnings(run: Run, live: bool) -> Iterator[str]:
    if run.state is RunState.RUNNING and not live:
        reached = len({visit.number for visit in run.visits})
        yield (
            f"The scan is still running: this is the result of the {reached} of "
            f"{len(run.planned)} configurations that it has reached so far. Analyse it "
            "again when it has ended."
        )
    if run.state not in (RunState.RUNNING, RunState.FINISHED) and (unfinished := run.unfinished):
        yield (
            f"The run is unfinished ({run.state}): {len(unfinished)} of "
            f"{len(run.planned)} configurations lack some or all of their dwell."
        )
    if run.index_fault:
        yield f"{run.index_fault} `probelab verify` rebuilds it."


def _by_place(visits: Sequence[Visit]) -> list[list[Visit]]:
    """Join the visits to one configuration, unless they differ in place or in rate."""
    groups: list[list[Visit]] = []
    for visit in visits:
        for group in groups:
            if _are_alike(group[0], visit):
                group.append(visit)
                break
        else:
            groups.append([visit])
    return groups


def _are_alike(one: Visit, other: Visit) -> bool:
    first, second = one.header, other.header
    if one.number != other.number or not same_rate(first.sample_rate_hz, second.sample_rate_hz):
        return False
    apart_m = np.linalg.norm(first.reached.baseline_m - second.reached.baseline_m)
    return bool(apart_m <= _SAME_PLACE_M)
