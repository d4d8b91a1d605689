"""Choosing the configurations that find the most waves, where the stage can safely go."""

from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike

import numpy as np

from probelab.analysis.baselines import AliasPattern, layout_warnings
from probelab.common import (
    Array,
    OnProgress,
    Position,
    SettingsError,
    baselines_of,
    part_of,
    quietly,
)
from probelab.instruments.motion import Workspace, plan_routes
from probelab.scan.schedule import Region, baselines_at, layout_positions, plan_of
from probelab.settings import MAX_CONFIGURATIONS, Layout, Settings
from probelab.studies.layout.expectation import Expectation, segments_of
from probelab.studies.layout.room import Room
from probelab.studies.layout.search import Search
from probelab.synthetic import ExpectedWaves, Prospects

_SWEEPS, _FOLLOWING_SWEEPS = 8, 3
_MOST_WORK = 5e8  # Exchanges × points of the grid.
_MOST_FOLLOWING = 500  # Exchanges.
_MOST_SIMULATED = 50_000  # Configurations × bins. Larger scans take too long to try.
_LOW_ALIAS = 0.6
_WORTH_ALIASES = 0.03  # The share of the waves for which a layout may have higher ones.
_FADED = 0.5


@dataclass(frozen=True)
class Design:
    """A designed layout, and the present one that it would replace."""

    positions: tuple[Position, ...]
    pattern: AliasPattern
    present_positions: tuple[Position, ...]
    present_pattern: AliasPattern
    region: Region
    settings: Settings
    """The given settings, with the designed layout in place of their own."""
    warnings: tuple[str, ...]
    source: str = ""
    """Which waves it is for, in words."""
    recall: float | None = None
    """The percentage of them that simulated scans resolve, or None if none was simulated."""
    present_recall: float | None = None

    @property
    def finding(self) -> str:
        """What the simulated scans showed, or nothing if there were none."""
        if self.recall is None:
            return ""
        return (
            f"{self.recall:.0f} % of the expected waves in simulated scans, against "
            f"{self.present_recall:.0f} % for the present layout"
        )


def design_layout(
    settings: Settings,
    configurations: int | None = None,
    *,
    spacing_mm: tuple[float, float] | None = None,
    angle_deg: tuple[float, float] | None = None,
    pilot: str | PathLike[str] | Expectation | None = None,
    starts: int = 4,
    scans: int = 4,
    seed: int = 0,
    on_progress: OnProgress = quietly,
) -> Design:
    """Return the safe layout that finds the most waves: a `pilot` run's, or the simulation's.

    The count and the two ranges are the present layout's unless given. Where that has only one
    spacing or one line, the range is the paper's.

    Parameters
    ----------
    settings
        They give the present layout, the stage's limits and the search range.
    configurations
        How many places the layout has.
    spacing_mm, angle_deg
        The least and the most of each.
    pilot
        A run whose waves are expected, in place of those of `settings.simulation`.
    starts, scans
        The number of searches, and of the simulated scans that judge each one's layout.
    seed
        The same seed gives the same layout.
    on_progress
        Called with what is being done, and the share that is done.

    Examples
    --------
    >>> design = probelab.design_layout(probelab.load_settings("lab.toml"), 6, starts=1)
    >>> len(design.positions)
    6
    >>> probelab.save_settings(design.settings, "designed.toml")
    """
    present = layout_positions(settings.layout)
    count = len(present) if configurations is None else configurations
    if not 2 <= count <= MAX_CONFIGURATIONS:
        raise SettingsError(
            f"Cannot design {count} configurations. Ask for 2 to {MAX_CONFIGURATIONS}."
        )
    region, k_max_rad_m = _region(present, spacing_mm, angle_deg), settings.analysis.k_max_rad_m
    on_progress("Finding safe places", 0)
    rng = np.random.default_rng(seed)
    room = Room(settings.motion, region, rng)
    beginnings = [room.random_points(count, rng) for _ in range(starts)]
    expectation = pilot if isinstance(pilot, Expectation) else Expectation.of(settings, pilot)
    waves, segments = expectation.waves(settings), segments_of(settings)
    prospects = Prospects(waves, region.spacing_mm[1] / 1e3, k_max_rad_m) if len(waves) else None
    search = Search(room, k_max_rad_m, prospects, segments, rng)
    exchanges = int(min(_SWEEPS * count, _MOST_WORK / starts / max(search.size, 4e5)))
    found = [
        search.run(
            points, exchanges, part_of(on_progress, 0.5 * n / starts, 0.5 * (n + 1) / starts)
        )
        for n, points in enumerate(beginnings)
    ]
    worst = [AliasPattern.of(baselines_at(points), k_max_rad_m).worst for points in found]
    finalists = [found[n] for n in np.argsort(worst) if worst[n] <= max(_LOW_ALIAS, min(worst))]

    along = None
    if prospects and waves.fades_within(region.spacing_mm[1] / 1e3):
        exchanges = min(_FOLLOWING_SWEEPS * count, _MOST_FOLLOWING)
        along = search.follow(finalists[0].copy(), exchanges, part_of(on_progress, 0.5, 0.6))
        own, *others = (
            prospects.found(baselines_at(points), np.full(count, segments))
            for points in (along, *finalists)
        )
        finalists = [along] if own > max(others) + _WORTH_ALIASES else [*finalists, along]

    points, recall, present_recall = finalists[0], None, None
    cells = max(count, len(present)) * expectation.segmenting(settings).bins
    if prospects and scans and cells <= _MOST_SIMULATED:
        layouts = [*map(baselines_at, finalists), baselines_of(present)]
        trying = part_of(on_progress, 0.6, 1)
        *recalls, present_recall = _recalls(settings, expectation, layouts, scans, trying)
        handicaps = [100 * _WORTH_ALIASES * (each is along) for each in finalists]
        best = np.argmax(np.subtract(recalls, handicaps))
        points, recall = finalists[best], recalls[best]
    follows = points is along
    points = points[np.lexsort(points.T)]

    designed = settings.changed(layout={"points": points.tolist(), "file": None})
    plan_routes(Workspace(settings.motion), plan_of(designed))
    positions = layout_positions(designed.layout)
    return Design(
        tuple(positions),
        AliasPattern.of(baselines_of(positions), k_max_rad_m),
        tuple(present),
        AliasPattern.of(baselines_of(present), k_max_rad_m),
        region,
        designed,
        tuple(_warnings(designed, expectation, waves, follows=follows)),
        expectation.source if prospects else "",
        recall,
        present_recall,
    )


def _recalls(
    settings: Settings,
    expectation: Expectation,
    layouts: list[Array],
    scans: int,
    on_progress: OnProgress,
) -> Iterator[float]:
    for done, baselines_m in enumerate(layouts):
        recalls = []
        for seed in range(scans):
            on_progress("Simulating scans", (done + seed / scans) / len(layouts))
            recalls.append(expectation.recall(settings, baselines_m, seed))
        yield float(np.mean(recalls))


def _warnings(
    designed: Settings, expectation: Expectation, waves: ExpectedWaves, *, follows: bool
) -> Iterator[str]:
    positions = layout_positions(designed.layout)
    if follows:
        yield (
            f"The waves lose their coherence away from {waves.direction_deg:.0f}°, so the layout "
            "follows them. It would see waves in other directions poorly, and `probelab check` "
            "may warn of its aliases."
        )
    else:
        yield from layout_warnings(positions, designed.analysis)
    if not len(waves):
        yield (
            f"No wave of {expectation.source} lies within the analysis's ranges, so the layout "
            "only keeps aliases low. Describe your waves there, or give a pilot run."
        )
    elif (kept := np.median(waves.coherence(baselines_of(positions)).max(axis=1))) < _FADED:
        yield (
            f"The waves keep only {kept:.0%} of their coherence at the best of these places. "
            f"If you can, allow shorter spacings, and angles near {waves.direction_deg % 180:.0f}°."
        )
    if expectation.doubt:
        yield f"{expectation.doubt}."


def _region(
    present: list[Position],
    spacing_mm: tuple[float, float] | None,
    angle_deg: tuple[float, float] | None,
) -> Region:
    own, paper = Region.around(present), Region.around(layout_positions(Layout()))
    return Region(
        spacing_mm or (own if np.ptp(own.spacing_mm) else paper).spacing_mm,
        angle_deg or (own if np.ptp(own.angle_deg) else paper).angle_deg,
    )
