"""Spending simulated scans where they decide which option is cheapest."""

import itertools
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor

from probelab.analysis.spectra import Segmenting
from probelab.common import OnProgress, baselines_of, part_of
from probelab.processing import run_jobs
from probelab.scan.schedule import layout_positions
from probelab.studies.dwell.options import Option, least_chance
from probelab.studies.dwell.request import Request
from probelab.studies.dwell.trials import Trial, run_trial
from probelab.synthetic import Forecast

_BISECTION_SCANS = 2
_SHOWN_BELOW, _SHOWN_ABOVE, _TRIED_ABOVE = (
    3,
    2,
    6,
)  # Steps of dwell from where scans first converge.


class TrialAllocation:
    """Which scans are simulated depends on their outcomes alone, and never on the executor."""

    def __init__(self, forecast: Forecast, request: Request, executor: Executor) -> None:
        self._forecast, self._request, self._executor = forecast, request, executor
        counts = itertools.count(2)
        self._most_scans = next(n for n in counts if least_chance(n - 1, n) >= request.target)

    def survey(self, ladders: Sequence[list[Option]], on_progress: OnProgress) -> list[Option]:
        """Simulate each ladder round the dwell where it begins to converge; return the hopefuls."""
        rounds = max(map(len, ladders)).bit_length()
        brackets = [[0, len(ladder)] for ladder in ladders]
        for done in range(rounds):
            still_open = [
                (rungs, b) for rungs, b in zip(ladders, brackets, strict=True) if b[0] < b[1]
            ]
            self._top_up(
                (ladder[sum(bracket) // 2] for ladder, bracket in still_open),
                min(_BISECTION_SCANS, self._request.scans),
                "Finding the dwells that matter",
                part_of(on_progress, 0.35 * done / rounds, 0.35 * (done + 1) / rounds),
            )
            for ladder, bracket in still_open:
                middle = sum(bracket) // 2
                passed = ladder[middle].converged() == ladder[middle].scans
                bracket[:] = (bracket[0], middle) if passed else (middle + 1, bracket[1])

        shown, hopeful = [], []
        for ladder, (first, _) in zip(ladders, brackets, strict=True):
            start = max(first - _SHOWN_BELOW, 0)
            shown += ladder[start : first + _SHOWN_ABOVE + 1]
            hopeful += ladder[start : first + _TRIED_ABOVE + 1]
        self._top_up(shown, self._request.scans, "Simulating scans", part_of(on_progress, 0.35, 1))
        return hopeful

    def cheapest(self, options: Iterable[Option], on_progress: OnProgress) -> Option | None:
        """Return the cheapest option that is shown to meet the target, trying each in turn."""
        ranked = sorted(options, key=self._price)
        for done, option in enumerate(ranked):
            step = part_of(on_progress, done / len(ranked), done / len(ranked))
            while not self._is_decided(option):
                scans = min(option.scans + max(4, self._most_scans // 6), self._most_scans)
                self._top_up([option], scans, f"Confirming {option}", step)
            if option.least_chance >= self._request.target:
                return option
        return None

    def _is_decided(self, option: Option) -> bool:
        """Scans go on until the target is shown, which one failure still allows and two do not."""
        shown = option.least_chance >= self._request.target
        return shown or option.scans - option.converged() > 1

    def _price(self, option: Option) -> tuple[float, ...]:
        time_s, exposure_s = option.cost.scan_time_s, option.cost.exposure_s
        prices = (time_s, exposure_s) if self._request.minimise == "time" else (exposure_s, time_s)
        return *prices, option.cost.bin_width_hz

    def _top_up(
        self, options: Iterable[Option], scans: int, doing: str, on_progress: OnProgress
    ) -> None:
        """Bring each option up to this many scans."""
        wanted = [(option, index) for option in options for index in range(option.scans, scans)]
        trials = itertools.starmap(self._trial, wanted)
        outcomes = run_jobs(self._executor, run_trial, trials, doing, on_progress)
        for (option, _), outcome in zip(wanted, outcomes, strict=True):
            option.outcomes.append(outcome)

    def _trial(self, option: Option, index: int) -> Trial:
        settings, cost = option.settings, option.cost
        analysis = self._forecast.analysis(settings.analysis)
        analysis = analysis.changed(band_edges_hz=option.goal.edges_hz, exclude=())
        length = analysis.segment_samples
        return Trial(
            self._forecast,
            baselines_of(layout_positions(settings.layout)),
            Segmenting(settings.acquisition.sample_rate_hz, length, analysis.f_max_hz),
            cost.segments,
            analysis,
            (self._request.seed, cost.configurations, length, cost.segments, index),
        )
