"""What to add to a finished run: what the operator names, or else what its verdict asks for."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from probelab.analysis import Advice, Convergence, Inversion
from probelab.common import (
    Configuration,
    OnProgress,
    Position,
    RunError,
    SettingsError,
    counted,
    listed,
    quietly,
)
from probelab.instruments.motion import Workspace, plan_routes
from probelab.processing import Analyzer
from probelab.scan.adaptive.bands import LOST_COHERENCE
from probelab.scan.adaptive.next_visit import Chooser
from probelab.scan.schedule import region_warnings
from probelab.settings import MAX_CONFIGURATIONS, Settings
from probelab.storage import Dwells, Run, RunState

_FEWEST_PLACES = 8
_LONGEST_DWELL_S = 3600


@dataclass(frozen=True)
class Extension:
    """Further visits to one run, each with the dwell that it adds. There may be none."""

    visits: Dwells
    reason: str
    """What is added and why, in whole sentences."""
    follows: int
    """How many visits the run had. The numbers and places hold for that run alone."""
    warnings: tuple[str, ...] = ()

    @property
    def recorded_s(self) -> float:
        """All its dwells together."""
        return sum(dwell_s for _, dwell_s in self.visits)

    def require_current(self, run: Run) -> None:
        """Refuse a run that is no longer as it was when this was planned."""
        require_extendable(run)
        if len(run.visits) != self.follows:
            raise RunError(f"{run.folder} has changed meanwhile. Extend it anew.")


def require_extendable(run: Run) -> None:
    """Refuse a run that is imported, unfinished or damaged."""
    if run.description.origin != "scan":
        raise RunError(f"{run.folder} was imported, so there is no scan to extend.")
    if run.state is not RunState.FINISHED or run.unfinished or run.damage:
        state = "damaged" if run.damage else f"not complete ({run.state})"
        raise RunError(
            f"{run.folder} is {state}. Finish it with `probelab resume`, then extend it."
        )


def plan_extension(
    run: Run,
    *,
    dwell_s: float | None = None,
    places: int | Sequence[Position] | None = None,
    spacing_mm: tuple[float, float] | None = None,
    angle_deg: tuple[float, float] | None = None,
    inversion: Inversion | None = None,
    on_progress: OnProgress = quietly,
) -> Extension:
    """Return safe visits to add. Nothing moves, and nothing is written to the run's samples.

    `places` is a list of places, or how many to choose within the two ranges; each gets `dwell_s`,
    by default the run's. `dwell_s` alone is added at every configuration. With neither, the verdict
    of `inversion` decides, by default that of the run's latest analysis.
    """
    require_extendable(run)
    ranges = {"spacing_mm": spacing_mm, "angle_deg": angle_deg}
    given = {name: span for name, span in ranges.items() if span}
    settings = run.description.settings
    settings = settings.changed(adaptive={"enabled": True, "new_places": True, **given})
    _require_sensible(run, settings, dwell_s, places)
    each_s, warnings = dwell_s or settings.acquisition.duration_s, region_warnings(settings)

    if isinstance(places, Sequence):
        visits, reason = _merged((c, each_s) for c in _numbered(run, places)), "As asked"
    elif dwell_s and not (places or given):
        visits, reason = _merged((c, dwell_s) for c in _recorded(run, settings)), "As asked"
    else:
        inversion = inversion or Analyzer().latest(run, on_progress)[0].inversion
        visits, reason = _advised(run, settings, inversion, places, each_s, chosen=bool(given))
    if not visits:
        return Extension((), f"{reason}.", len(run.visits))
    plan_routes(Workspace(settings.motion), [configuration for configuration, _ in visits])
    return Extension(visits, f"{reason}. {_summary(run, visits)}", len(run.visits), tuple(warnings))


def suggested_count(inversion: Inversion) -> int:
    """Return how many places to add: as many again for waves that fade, and otherwise half."""
    present = inversion.verdict.configurations
    fading = any(LOST_COHERENCE.intersection(band.advice) for band in inversion.verdict.bands)
    return max(present if fading else present // 2, _FEWEST_PLACES)


def _advised(
    run: Run,
    settings: Settings,
    inversion: Inversion,
    count: int | None,
    dwell_s: float,
    *,
    chosen: bool,
) -> tuple[Dwells, str]:
    """Follow the verdict. With a count, or in a `chosen` region, add places whatever it says."""
    verdict = inversion.verdict
    bands = [band for band in verdict.bands if band.advice]
    advice = list(dict.fromkeys(advice for band in bands for advice in band.advice))
    if verdict.state is Convergence.NO_SIGNAL:
        advice = [Advice.MORE_SEGMENTS]
    reason = f"The verdict asks for {listed(advice)}" if advice else "The run has converged"
    fading, asked = not LOST_COHERENCE.isdisjoint(advice), bool(count or chosen)
    visits: list[tuple[Configuration, float]] = []
    # Where the waves have faded, more dwell at the old places would be wasted.
    if Advice.MORE_SEGMENTS in advice and not (fading or asked):
        visits += _recorded(run, settings, inversion.settings.exclude).items()
    if fading or asked or Advice.OTHER_BASELINES in advice:
        visited = [visit.header.configuration for visit in run.visits]
        settings = settings.changed(analysis={"exclude": inversion.settings.exclude})
        chooser = Chooser(settings, run.planned, visited, inversion, bands)
        room = MAX_CONFIGURATIONS - len(_recorded(run, settings))
        for _ in range(count or min(suggested_count(inversion), room)):
            if (choice := chooser.choose_new()) is None:
                break
            visits.append((choice, dwell_s))
            chooser.assume(choice, dwell_s * inversion.statistics.bin_width_hz)
        if asked and not visits:
            raise SettingsError(
                f"No new place within {chooser.region} can be reached safely. Allow other "
                "spacings or angles, or add dwell at the present places."
            )
        if Advice.SHORTER_BASELINES in advice and not chosen:
            reason += f"; places keep to {chooser.region}, unless you allow others"
    if not visits:
        reason += ", which no visit can give" if advice else ", so there is nothing to add"
    return _merged(visits), reason


def _require_sensible(
    run: Run, settings: Settings, dwell_s: float | None, places: int | Sequence[Position] | None
) -> None:
    least_s = 2 * settings.analysis.segment_samples / settings.acquisition.sample_rate_hz
    if dwell_s is not None and not (least_s * (1 - 1e-9) <= dwell_s <= _LONGEST_DWELL_S):
        raise SettingsError(
            f"Cannot add a dwell of {dwell_s:g} s. Give {least_s:g} s, which is two segments, to "
            f"{_LONGEST_DWELL_S} s."
        )
    count = len(places) if isinstance(places, Sequence) else places
    room = MAX_CONFIGURATIONS - len({visit.number for visit in run.visits})
    if count is not None and not 1 <= count <= room:
        raise SettingsError(
            f"Cannot add {count} places: a run holds {MAX_CONFIGURATIONS}, so this one has room "
            f"for 1 to {room}."
        )


def _recorded(
    run: Run, settings: Settings, exclude: Sequence[int] = ()
) -> dict[Configuration, float]:
    """Return the dwell that each configuration in use has had."""
    left_out = {*settings.analysis.exclude, *exclude}
    used = (visit for visit in run.visits if visit.number not in left_out)
    return dict(_merged((visit.header.configuration, visit.duration_s) for visit in used))


def _numbered(run: Run, places: Sequence[Position]) -> list[Configuration]:
    """Give each place the number that it has in the run, or else the next free one."""
    every = *run.planned, *(visit.header.configuration for visit in run.visits)
    known, last = {c.position: c for c in every}, max(c.number for c in every)
    new = dict.fromkeys(place for place in places if place not in known)
    known |= {place: Configuration(number, place) for number, place in enumerate(new, last + 1)}
    return [known[place] for place in places]


def _merged(visits: Iterable[tuple[Configuration, float]]) -> Dwells:
    dwells_s: defaultdict[Configuration, float] = defaultdict(float)
    for configuration, dwell_s in visits:
        dwells_s[configuration] += dwell_s
    return tuple(dwells_s.items())


def _summary(run: Run, visits: Dwells) -> str:
    old = {visit.number for visit in run.visits}
    new = [c.position for c, _ in visits if c.number not in old]
    parts = [f"more dwell at {counted(len(visits) - len(new), 'configuration')}"]
    parts *= len(new) < len(visits)
    if new:
        spacing, angle = np.transpose([(place.spacing_mm, place.angle_deg) for place in new])
        parts.append(
            f"{counted(len(new), 'new place')} at {spacing.min():.3g} to {spacing.max():.3g} mm "
            f"and {angle.min():.0f}° to {angle.max():.0f}°"
        )
    total_ms = 1e3 * math.fsum(dwell_s for _, dwell_s in visits)
    return f"The extension adds {listed(parts)}: {total_ms:,.4g} ms in all."
