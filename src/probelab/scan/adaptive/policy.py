"""The decisions of an adaptive scan: where to go next and for how long, or why to stop.

A decision depends on the saved visits alone, so a resumed scan goes on as an unbroken one would.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from probelab.analysis import Advice, Band, Convergence, Inversion, Rivalries, Verdict
from probelab.common import Configuration, counted, listed
from probelab.processing import Analyzer, Result
from probelab.scan.adaptive.next_visit import best_visit
from probelab.scan.schedule import Step, first_dwell_s, objection_to_visit, steps_of
from probelab.storage import DWELL_TOLERANCE, Description, Run

_LARGEST_SHARE = 0.05  # Of all that is recorded. A longer visit would outweigh the others.
_BEYOND_VISITS = {Advice.CALIBRATION, Advice.WIDER_SEARCH, Advice.SHIELDING}

VerdictAfter = Callable[[int], Verdict | None]
"""Gives the verdict after so many visits, or None if they cannot be analysed."""


@dataclass(frozen=True)
class Decision:
    """A visit to make, or with no configuration the end of the scan."""

    reason: str
    configuration: Configuration | None = None
    duration_s: float = 0.0
    converged: bool = False


class AdaptivePolicy:
    """Passes over the layout with a short dwell, then adds visits until the bands hold steady."""

    def __init__(self, description: Description) -> None:
        self._settings, self._plan = description.settings, description.plan
        self._adaptive = description.settings.adaptive
        self._first_dwell_s = first_dwell_s(description.settings)
        self._verdicts: dict[int, Verdict | None] = {}
        self._analyzer = Analyzer()

    def needs_result(self, run: Run) -> bool:
        """Return whether the next decision depends on the analysis."""
        return self.needs_inversion(steps_of(run.visits, self._settings))

    def decide(self, run: Run, result: Result | None) -> Decision:
        """Decide, given the analysis of exactly this run, or None if there is none."""
        steps = steps_of(run.visits, self._settings)
        inversion = result.inversion if result else None
        earlier = partial(self._analyzer.verdict_after, run, self._settings.analysis)
        return self.decide_from(steps, inversion, earlier)

    def needs_inversion(self, steps: Sequence[Step]) -> bool:
        """As `needs_result`, for a scan that has no files."""
        places = len({step.configuration.number for step in steps})
        return places >= min(self._adaptive.min_configurations, len(self._plan))

    def decide_from(
        self, steps: Sequence[Step], inversion: Inversion | None, verdict_after: VerdictAfter
    ) -> Decision:
        """As `decide`, for a scan that has no files."""
        early = self._follow_plan(steps, self._first_dwell_s, "It is too early to judge")
        if early and not self.needs_inversion(steps):
            return early
        if inversion is None:
            return self._as_plain_scan(steps, "There is no analysis to adapt to")

        self._verdicts[len(steps)] = inversion.verdict
        state = self._doubt(inversion.verdict) or self._unsteadiness(len(steps), verdict_after)
        if not state:
            return self._finish(steps, inversion.verdict)
        return self._follow_plan(steps, self._first_dwell_s, state) or self._add(
            steps, inversion, state
        )

    def _as_plain_scan(self, steps: Sequence[Step], state: str) -> Decision:
        """Give every planned configuration its whole dwell, which leaves the most to reanalyse."""
        plain = self._follow_plan(steps, self._settings.acquisition.duration_s, state)
        return plain or Decision(f"{state}, so the scan ends with its plan complete.")

    def _finish(self, steps: Sequence[Step], verdict: Verdict) -> Decision:
        held = counted(self._adaptive.steady_visits, "visit")
        reason = f"The bands have stayed converged for {held}, so the scan ends {_spent(steps)}."
        silent = [str(n) for n, band in enumerate(verdict.bands, 1) if not _shows_waves(band)]
        if silent and not self._adaptive.bands:
            reason += (
                f" No clear signal was seen in band {listed(silent)}; adaptive.bands can insist."
            )
        return Decision(reason, converged=True)

    def _follow_plan(self, steps: Sequence[Step], dwell_s: float, state: str) -> Decision | None:
        """Go to the first planned configuration that lacks some of this dwell, if any does."""
        recorded_s: defaultdict[int, float] = defaultdict(float)
        for step in steps:
            recorded_s[step.configuration.number] += step.dwell_s
        for configuration in self._plan:
            lacking_s = dwell_s - recorded_s[configuration.number]
            if lacking_s > DWELL_TOLERANCE * dwell_s:
                return self._visit(steps, configuration, lacking_s, state, "as planned")
        return None

    def _add(self, steps: Sequence[Step], inversion: Inversion, state: str) -> Decision:
        bands = self._open_bands(inversion.verdict)
        advice = {advice for band in bands.values() for advice in band.advice}
        if advice and advice <= _BEYOND_VISITS:
            return self._as_plain_scan(steps, f"{state}, for want of {listed(sorted(advice))}")
        rivalries = _within(inversion.rivalries, bands)
        visited = [step.configuration for step in steps]
        configuration = best_visit(self._settings, self._plan, visited, rivalries)
        # Doubling keeps the digitizer's set-up the same for many visits on end.
        share_s = _LARGEST_SHARE * sum(step.dwell_s for step in steps)
        dwell_s = self._first_dwell_s * 2 ** max(0, int(math.log2(share_s / self._first_dwell_s)))
        dwell_s = min(dwell_s, self._settings.acquisition.duration_s)
        pairs = counted(len(rivalries.weight), "pair")
        purpose = f"to tell {pairs} of rivals apart" if len(rivalries.weight) else "for more signal"
        return self._visit(steps, configuration, dwell_s, state, purpose)

    def _visit(
        self, steps: Sequence[Step], to: Configuration, dwell_s: float, state: str, purpose: str
    ) -> Decision:
        if objection := objection_to_visit(self._settings, len(self._plan), steps, to, dwell_s):
            return Decision(f"{state}, but {objection}, so the scan ends {_spent(steps)}.")
        return Decision(f"{state}. Next: {to} for {1e3 * dwell_s:.4g} ms, {purpose}.", to, dwell_s)

    def _open_bands(self, verdict: Verdict) -> dict[int, Band]:
        """Return the bands that keep the scan going, by their numbers."""
        chosen = self._adaptive.bands
        return {
            number: band
            for number, band in enumerate(verdict.bands, 1)
            if band.state != Convergence.CONVERGED
            and (number in chosen if chosen else _shows_waves(band))
        }

    def _doubt(self, verdict: Verdict) -> str | None:
        """Say why a verdict is not enough to stop on, if it is not."""
        if numbers := [str(number) for number in self._open_bands(verdict)]:
            subject = "Band {} has" if len(numbers) == 1 else "Bands {} have"
            return f"{subject.format(listed(numbers))} not converged"
        if max(self._adaptive.bands, default=0) > len(verdict.bands):
            return f"The analysis has no band {max(self._adaptive.bands)}"
        if not any(band.state == Convergence.CONVERGED for band in verdict.bands):
            return "No band shows a clear signal"
        if verdict.configurations < min(self._adaptive.min_configurations, len(self._plan)):
            return "Too few configurations are usable"
        return None

    def _unsteadiness(self, visits: int, verdict_after: VerdictAfter) -> str | None:
        needed = self._adaptive.steady_visits
        for held in range(1, needed):
            if (count := visits - held) not in self._verdicts:
                self._verdicts[count] = verdict_after(count) if count else None
            verdict = self._verdicts[count]
            if not verdict or self._doubt(verdict):
                return f"The bands have been converged for {held} of {needed} visits"
        return None


def _shows_waves(band: Band) -> bool:
    """Return whether bins of the band show a signal one by one, and not only when pooled.

    Judged after every visit, an empty band often gives such a hint by chance. Were it real, it
    would take many times the exposure to converge.
    """
    return band.state != Convergence.NO_SIGNAL and (band.resolved > 0 or band.ambiguous > 1)


def _within(rivalries: Rivalries, bands: dict[int, Band]) -> Rivalries:
    """Return the rivalries of some bands, or all of them if no band is open."""
    frequency_hz = rivalries.frequency_hz
    inside = [(b.low_hz <= frequency_hz) & (frequency_hz <= b.high_hz) for b in bands.values()]
    kept = np.any(inside, axis=0) if inside else slice(None)
    return Rivalries(*(column[kept] for column in vars(rivalries).values()))


def _spent(steps: Sequence[Step]) -> str:
    exposure_s = sum(step.exposure_s for step in steps)
    return f"after {counted(len(steps), 'visit')} and {exposure_s:.3g} s of exposure"
