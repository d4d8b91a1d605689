"""The decisions of an adaptive scan: where to go next and for how long, or why to stop.

A decision depends on the saved visits alone, so a resumed scan goes on as an unbroken one would.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from probelab.analysis import Band, Convergence, Inversion, Verdict
from probelab.common import Configuration, counted, listed
from probelab.processing import Analyzer, Result
from probelab.scan.adaptive.bands import BEYOND_VISITS, open_bands, shows_waves
from probelab.scan.adaptive.next_visit import Chooser
from probelab.scan.schedule import (
    Step,
    confirming_dwell_s,
    first_dwell_s,
    objection_to_visit,
    steps_of,
)
from probelab.storage import DWELL_TOLERANCE, Description, Run
from probelab.synthetic import ExpectedWaves

# Of all that is recorded: a longer visit would outweigh the others. Where the waves fade, the
# earlier visits have told little, so a visit may be longer.
_LARGEST_SHARE = {False: 0.05, True: 0.2}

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
    """Begins on the layout, then follows the waves until the bands hold steady."""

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
        if not self.needs_inversion(steps) and (pending := self._pending(steps)):
            return self._visit(steps, *pending[0], "It is too early to judge", "as planned")
        if inversion is None:
            return self._as_plain_scan(steps, "There is no analysis to adapt to")

        self._verdicts[len(steps)] = inversion.verdict
        doubt = self._doubt(steps, inversion.verdict)
        state = doubt or self._unsteadiness(steps, verdict_after)
        if not state:
            return self._finish(steps, inversion.verdict)
        return self._explore(steps, inversion, state, confirming=not doubt)

    def _as_plain_scan(self, steps: Sequence[Step], state: str) -> Decision:
        """Give every planned configuration its whole dwell, which leaves the most to reanalyse."""
        if pending := self._pending(steps, self._settings.acquisition.duration_s):
            return self._visit(steps, *pending[0], state, "as planned")
        return Decision(f"{state}, so the scan ends with its plan complete.")

    def _finish(self, steps: Sequence[Step], verdict: Verdict) -> Decision:
        held = counted(self._adaptive.steady_visits, "visit")
        reason = f"The bands have stayed converged for {held}, so the scan ends {_spent(steps)}."
        silent = [str(n) for n, band in enumerate(verdict.bands, 1) if not shows_waves(band)]
        if silent and not self._adaptive.bands:
            reason += (
                f" No clear signal was seen in band {listed(silent)}; adaptive.bands can insist."
            )
        return Decision(reason, converged=True)

    def _pending(
        self, steps: Sequence[Step], dwell_s: float | None = None
    ) -> list[tuple[Configuration, float]]:
        """Return the planned configurations that lack some of a dwell, by default of the first."""
        dwell_s = dwell_s or self._first_dwell_s
        recorded_s: defaultdict[int, float] = defaultdict(float)
        for step in steps:
            recorded_s[step.configuration.number] += step.dwell_s
        lacking = ((each, dwell_s - recorded_s[each.number]) for each in self._plan)
        return [(each, lack_s) for each, lack_s in lacking if lack_s > DWELL_TOLERANCE * dwell_s]

    def _explore(
        self, steps: Sequence[Step], inversion: Inversion, state: str, *, confirming: bool
    ) -> Decision:
        """Go where the open bands gain most, and keep to the plan where that is nearly as good."""
        bands = self._open_bands(steps, inversion.verdict)
        advice = {advice for band in bands.values() for advice in band.advice}
        known, visited = ExpectedWaves.resolved_in(inversion), [s.configuration for s in steps]
        pending = self._pending(steps)
        stuck = bool(advice) and advice <= BEYOND_VISITS
        if pending and (stuck or not len(known)):
            return self._visit(steps, *pending[0], state, "as planned")
        if stuck:
            return self._as_plain_scan(steps, f"{state}, for want of {listed(sorted(advice))}")

        chooser = Chooser(self._settings, self._plan, visited, inversion, bands.values())
        planned = [configuration for configuration, _ in pending if configuration not in visited]
        choice = chooser.choose(planned)
        purpose = "as planned" if choice in planned else chooser.purpose(choice)
        if planned and choice != planned[0]:
            purpose += f"; {planned[0]} would add less, and is left for now"
        dwell_s = self._dwell_s(steps, chooser.fading, confirming=confirming)
        return self._visit(steps, choice, dwell_s, state, purpose)

    def _dwell_s(self, steps: Sequence[Step], fading: bool, *, confirming: bool) -> float:
        if confirming and not fading:
            return confirming_dwell_s(self._settings)
        share_s = _LARGEST_SHARE[fading] * sum(step.dwell_s for step in steps)
        # Doubling keeps the digitizer's set-up the same for many visits on end.
        dwell_s = self._first_dwell_s * 2 ** max(0, int(math.log2(share_s / self._first_dwell_s)))
        return min(dwell_s, self._settings.acquisition.duration_s)

    def _visit(
        self, steps: Sequence[Step], to: Configuration, dwell_s: float, state: str, purpose: str
    ) -> Decision:
        if objection := objection_to_visit(self._settings, len(self._plan), steps, to, dwell_s):
            return Decision(f"{state}, but {objection}, so the scan ends {_spent(steps)}.")
        return Decision(f"{state}. Next: {to} for {1e3 * dwell_s:.4g} ms, {purpose}.", to, dwell_s)

    def _open_bands(self, steps: Sequence[Step], verdict: Verdict) -> dict[int, Band]:
        # A hint is followed for as long as one pass over the layout would have recorded. Were it
        # real and still a hint by then, it would take many times the exposure to converge.
        passes = sum(step.dwell_s for step in steps) / (len(self._plan) * self._first_dwell_s)
        return open_bands(verdict, self._adaptive.bands, hints=passes < 1 - DWELL_TOLERANCE)

    def _doubt(self, steps: Sequence[Step], verdict: Verdict) -> str | None:
        """Say why a verdict is not enough to stop on, if it is not."""
        if numbers := [str(number) for number in self._open_bands(steps, verdict)]:
            subject = "Band {} has" if len(numbers) == 1 else "Bands {} have"
            return f"{subject.format(listed(numbers))} not converged"
        if max(self._adaptive.bands, default=0) > len(verdict.bands):
            return f"The analysis has no band {max(self._adaptive.bands)}"
        if not any(band.state == Convergence.CONVERGED for band in verdict.bands):
            return "No band shows a clear signal"
        if verdict.configurations < min(self._adaptive.min_configurations, len(self._plan)):
            return "Too few configurations are usable"
        return None

    def _unsteadiness(self, steps: Sequence[Step], verdict_after: VerdictAfter) -> str | None:
        needed = self._adaptive.steady_visits
        for held in range(1, needed):
            if (count := len(steps) - held) not in self._verdicts:
                self._verdicts[count] = verdict_after(count) if count else None
            verdict = self._verdicts[count]
            if not verdict or self._doubt(steps, verdict):
                return f"The bands have been converged for {held} of {needed} visits"
        return None


def _spent(steps: Sequence[Step]) -> str:
    exposure_s = sum(step.exposure_s for step in steps)
    return f"after {counted(len(steps), 'visit')} and {exposure_s:.3g} s of exposure"
