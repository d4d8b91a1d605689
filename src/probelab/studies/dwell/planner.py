"""From settings and a forecast to the cheapest scan that is likely to converge."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from os import PathLike
from typing import Any, Unpack

import numpy as np

from probelab.analysis.baselines import layout_warnings
from probelab.analysis.quality import band_edges_hz
from probelab.analysis.spectra import Segmenting
from probelab.common import OnProgress, SettingsError, listed, part_of, quietly, scaled, spelled_out
from probelab.instruments.motion import Workspace, plan_routes
from probelab.processing import open_executor
from probelab.scan.schedule import (
    Estimate,
    Region,
    estimate,
    layout_positions,
    plan_of,
    require_bands,
)
from probelab.settings import MAX_CONFIGURATIONS, Settings
from probelab.studies.dwell.allocation import TrialAllocation
from probelab.studies.dwell.constraints import Constraint, paper_constraints
from probelab.studies.dwell.options import Goal, Option, dwell_ladder
from probelab.studies.dwell.reach import out_of_reach
from probelab.studies.dwell.request import Request, RequestKeys
from probelab.studies.layout import Expectation, design_layout, settings_of_pilot, whole_reach
from probelab.synthetic import Forecast, in_bands

_OTHER_COUNTS = 0.64, 1.44  # The paper's 25 become 16 and 36.


@dataclass(frozen=True)
class ScanPlan:
    """The chances of many settings, and the one to choose."""

    settings: Settings
    """As they stand, like `cost`."""
    cost: Estimate
    request: Request
    goal: Goal
    source: str
    """What the scans were simulated from, in words."""
    highest_wave_hz: float
    ladders: tuple[tuple[Option, ...], ...]
    """For each layout and segment length, the dwells that were simulated, the shortest first."""
    present: Option | None
    """None if the request leaves the present settings out."""
    dwell_only: Option | None
    """The cheapest that meets the target with the present layout and segments."""
    recommended: Option | None
    warnings: tuple[str, ...]

    def constraints(self, cost: Estimate) -> tuple[Constraint, ...]:
        """Check the paper's rules for the present `cost`, or for an option's."""
        rate_hz = self.settings.acquisition.sample_rate_hz
        return paper_constraints(rate_hz, cost, self.highest_wave_hz)


@spelled_out(Request)
def plan_dwell(
    settings: Settings | None = None,
    *,
    pilot: str | PathLike[str] | None = None,
    scheduler: str | None = None,
    on_progress: OnProgress = quietly,
    **request: Unpack[RequestKeys],
) -> ScanPlan:
    """Simulate many scans, and find the cheapest settings that are likely to converge.

    Parameters
    ----------
    settings
        The scan as it stands. By default the pilot's, or else the paper's.
    pilot
        A run whose waves are simulated, in place of those of `settings.simulation`.
    scheduler
        The address of a Dask cluster to use in place of this PC's cores.
    on_progress
        Called with what is being done, and the share that is done.
    **request

    Examples
    --------
    >>> settings = probelab.load_settings("lab.toml")
    >>> tried = {"configurations": [9], "segment_samples": [2000], "max_dwell_s": 1e-3}
    >>> plan = probelab.plan_dwell(settings, target=0.8, scans=1, **tried)
    >>> better = plan.recommended.settings if plan.recommended else settings
    """
    checked = Request.checked(request, "these planning options")
    settings = settings or (settings_of_pilot(pilot) if pilot else Settings())
    with open_executor(scheduler) as executor:
        return plan_scan(settings, executor, checked, pilot=pilot, on_progress=on_progress)


def plan_scan(
    settings: Settings,
    executor: Executor,
    request: Request | None = None,
    *,
    pilot: str | PathLike[str] | None = None,
    on_progress: OnProgress = quietly,
) -> ScanPlan:
    """Do as `plan_dwell` on a given executor. The plan is for a plain scan, never adaptive."""
    request, settings = request or Request(), settings.changed(adaptive={"enabled": False})
    cost = estimate(settings, plan_routes(Workspace(settings.motion), plan_of(settings)))
    warnings = layout_warnings(layout_positions(settings.layout), settings.analysis)
    expectation = Expectation.of(settings, pilot, part_of(on_progress, 0, 0.05))
    forecast = expectation.forecast
    if expectation.doubt:
        warnings.append(
            f"{expectation.doubt} and the chances may be too high. Allow a longer dwell than "
            "advised, or make the scan adaptive."
        )
    goal = _goal(settings, request, forecast)
    layouts = _layouts(settings, request, expectation, warnings, part_of(on_progress, 0.05, 0.15))
    ladders = [ladder for layout in layouts for ladder in _ladders(layout, request, goal)]
    if not ladders:
        raise SettingsError(
            f"No dwell up to {request.max_dwell_s:g} s makes a scan with ten segments or more. "
            "Allow a longer dwell or use shorter segments; `probelab check` names other faults."
        )

    search = TrialAllocation(forecast, request, executor)
    hopeful = search.survey(ladders, part_of(on_progress, 0.15, 0.75))
    as_now = [option for ladder in ladders for option in ladder if option.settings == settings]
    search.cheapest(as_now, part_of(on_progress, 0.75, 0.8))
    hopeful += as_now
    # Coarser bins converge sooner and show less, which is for the operator to choose.
    shortest = 0 if request.segment_samples else settings.analysis.segment_samples
    allowed = [o for o in hopeful if o.settings.analysis.segment_samples >= shortest]
    recommended = search.cheapest(allowed, part_of(on_progress, 0.8, 0.9))
    alike = [
        option
        for option in hopeful
        if option.settings.model_copy(update={"acquisition": settings.acquisition}) == settings
    ]
    dwell_only = search.cheapest(alike, part_of(on_progress, 0.9, 1))

    simulated = tuple(tuple(option for option in ladder if option.scans) for ladder in ladders)
    warnings += _unseen_waves(settings, forecast, goal)
    if not recommended:
        beyond = out_of_reach(settings, expectation.waves(settings), goal, request.max_dwell_s)
        warnings.append(beyond or _why_none([ladder[-1] for ladder in simulated], goal))
    return ScanPlan(
        settings=settings,
        cost=cost,
        request=request,
        goal=goal,
        source=expectation.source,
        highest_wave_hz=float(forecast.waves()[0].max()),
        ladders=simulated,
        present=next(iter(as_now), None),
        dwell_only=dwell_only,
        recommended=recommended,
        warnings=tuple(warnings),
    )


def _goal(settings: Settings, request: Request, forecast: Forecast) -> Goal:
    analysis, rate_hz = forecast.analysis(settings.analysis), settings.acquisition.sample_rate_hz
    segmenting = Segmenting(rate_hz, analysis.segment_samples, analysis.f_max_hz)
    edges_hz = band_edges_hz(segmenting.frequency_hz, analysis.band_edges_hz, analysis.band_preset)
    require_bands(request.bands, edges_hz)
    occupied = (np.flatnonzero(in_bands(forecast.waves()[0], edges_hz).any(axis=1)) + 1).tolist()
    if empty := sorted(set(request.bands).difference(occupied)):
        raise SettingsError(f"No wave is expected in band {empty[0]}, so it cannot converge.")
    if not occupied:
        raise SettingsError(
            f"No wave is expected between {edges_hz[0]:,.0f} and {edges_hz[-1]:,.0f} Hz, so there "
            "is nothing to plan for. Check the expected waves and analysis.f_max_hz."
        )
    return Goal(edges_hz, tuple(sorted(set(request.bands or occupied))), request.criterion)


def _layouts(
    settings: Settings,
    request: Request,
    expectation: Expectation,
    warnings: list[str],
    on_progress: OnProgress,
) -> Iterator[Settings]:
    """Yield the settings with each layout: the present one for its own count, and designed ones.

    These keep to the present ranges, unless the waves fade. Then they may use the stage's whole
    reach, and the present count gets a designed layout too.
    """
    positions = layout_positions(settings.layout)
    present, region = len(positions), Region.around(positions)
    if fading := expectation.waves(settings).fades_within(region.spacing_mm[1] / 1e3):
        region = whole_reach(settings.motion, region.spacing_mm[1])
    others = (np.clip(round(present * share), 2, MAX_CONFIGURATIONS) for share in _OTHER_COUNTS)
    counts = sorted(set(request.configurations or (present, *map(int, others))))
    quick: dict[str, Any] = {"pilot": expectation, "starts": 1, "scans": 0, **vars(region)}
    for done, count in enumerate(counts):
        step = part_of(on_progress, done / len(counts), (done + 1) / len(counts))
        if count == present:
            yield settings
        try:
            if count != present or fading:
                yield design_layout(settings, count, on_progress=step, **quick).settings
        except SettingsError as error:
            if request.configurations and count != present:
                raise
            warnings.append(f"No layout of {count} configurations was designed. {error}")


def _ladders(settings: Settings, request: Request, goal: Goal) -> Iterator[list[Option]]:
    routes = plan_routes(Workspace(settings.motion), plan_of(settings))
    present = settings.analysis.segment_samples
    for length in sorted(set(request.segment_samples or (present // 2, present, 2 * present))):
        try:
            scan = settings.changed(analysis={"segment_samples": length})
        except SettingsError:
            continue
        if ladder := dwell_ladder(scan, routes, goal, request.max_dwell_s):
            yield ladder


def _unseen_waves(settings: Settings, forecast: Forecast, goal: Goal) -> Iterator[str]:
    frequency_hz, k_rad_m = forecast.waves()
    if frequency_hz.max() > 1.001 * goal.edges_hz[-1]:
        yield (
            f"Waves are expected up to {scaled(frequency_hz.max(), 'Hz')}, and the bands end at "
            f"{scaled(goal.edges_hz[-1], 'Hz')}. The chances say nothing of those above."
        )
    if np.abs(k_rad_m).max() > settings.analysis.k_max_rad_m:
        yield (
            f"Waves are expected up to {np.abs(k_rad_m).max():,.0f} rad/m, beyond the search. "
            "Raise analysis.k_max_rad_m."
        )


def _why_none(longest: list[Option], goal: Goal) -> str:
    """Name the bands that fail most at the longest dwells, and which test they fail."""
    scans = sum(option.scans for option in longest)
    passes = {band: sum(option.converged([band]) for option in longest) for band in goal.bands}
    worst = [band for band, count in passes.items() if count == min(passes.values())]
    verdict, accuracy = (
        sum(option.converged(worst, test) for option in longest) for test in ("verdict", "accuracy")
    )
    return (
        f"No setting was shown to meet the target. The hardest is band "
        f"{listed([str(band) for band in worst])}: of {scans} scans at the longest dwells tried, "
        f"{verdict} had the verdict `converged` and {accuracy} were accurate. Try more "
        "configurations, a longer dwell or fewer bands. Where waves of like power share bins, "
        "no single row can be accurate: plan by the verdict alone."
    )
