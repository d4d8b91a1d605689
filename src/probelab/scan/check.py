"""Everything that can be known about a scan without moving."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from probelab.analysis.baselines import layout_warnings
from probelab.common import Configuration
from probelab.instruments import CaptureSetup, Control, Station, open_station
from probelab.instruments.capture import coercions
from probelab.instruments.motion import Workspace, plan_routes
from probelab.scan.schedule import Estimate, estimate, plan_of, require_feasible
from probelab.settings import Settings
from probelab.storage import free_bytes, require_space


@dataclass(frozen=True)
class SetupCheck:
    """A set-up whose instruments answer, whose plan is safe, and whose run fits the disk."""

    dry_run: bool
    digitizer: str
    stage: str
    homed: bool
    setup: CaptureSetup
    estimate: Estimate
    free_bytes: int
    warnings: tuple[str, ...]


def check_setup(settings: Settings, folder: Path = Path(), *, dry_run: bool = False) -> SetupCheck:
    """Check the plan, identify and set up the instruments, and estimate time and disk space.

    Nothing moves. Whatever would make a scan refuse to start raises here, except an unhomed stage.
    """
    plan = plan_of(settings)
    plan_routes(Workspace(settings.motion), plan)
    warnings = remarks_on_layout(settings, plan)
    with open_station(settings, Control(), warnings.append, dry_run=dry_run) as station:
        check = check_station(station, plan, folder)
    return replace(check, warnings=(*warnings, *check.warnings))


def remarks_on_layout(settings: Settings, plan: Sequence[Configuration]) -> list[str]:
    """Warn of aliases in the search range, and of a component that the layout cannot see."""
    return layout_warnings([configuration.position for configuration in plan], settings.analysis)


def check_station(station: Station, plan: Sequence[Configuration], folder: Path) -> SetupCheck:
    """Check a plan against connected instruments, from where the stage stands if it is homed."""
    settings, mover, capturer = station.settings, station.mover, station.capturer
    require_feasible(settings, capturer.setup)
    homed = mover.is_homed()
    routes = plan_routes(mover.workspace, plan, mover.pose() if homed else None)
    cost = estimate(settings, routes, capturer.setup)
    require_space(folder, cost.disk_bytes)
    return SetupCheck(
        station.dry_run,
        station.digitizer_identity,
        station.stage_identity,
        homed,
        capturer.setup,
        cost,
        free_bytes(folder),
        tuple(coercions(capturer.request, capturer.setup)),
    )
