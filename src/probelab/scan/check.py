"""Everything that can be known about a scan without moving."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from probelab.analysis.baselines import layout_warnings
from probelab.common import Configuration, ProbelabError, SettingsError
from probelab.instruments import CaptureSetup, Control, Station, open_station
from probelab.instruments.capture import coercions
from probelab.instruments.motion import Whereabouts, Workspace, plan_routes
from probelab.interpretation import tip_warnings
from probelab.scan.schedule import Estimate, estimate, plan_of, region_warnings, require_feasible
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
    probes: Whereabouts | None = None
    """None without an insertion axis."""


def check_setup(settings: Settings, folder: Path = Path(), *, dry_run: bool = False) -> SetupCheck:
    """Check the plan, identify and set up the instruments, and estimate time and disk space.

    Nothing moves. Whatever would make a scan refuse to start raises here, except an unhomed stage.

    Parameters
    ----------
    settings
        Those of the scan.
    folder
        Where the run would be saved.
    dry_run
        Use emulated instruments, and open no real address.

    Examples
    --------
    >>> check = probelab.check_setup(probelab.load_settings("lab.toml"), dry_run=True)
    >>> check.dry_run
    True
    """
    warnings: list[str] = []
    plan = check_plan(settings, warnings.append)
    with open_station(settings, Control(), warnings.append, dry_run=dry_run, connect=()) as station:
        probes = station.connect("stage")
        try:
            station.connect("digitizer")
            check = check_station(station, plan, folder)
            require_band_in_reach(settings, check.setup)
        except ProbelabError as error:
            if probes and not probes.out:  # The warning would be lost with the rest.
                raise type(error)(f"{error} {probes.advice}") from error
            raise
    return replace(check, warnings=(*warnings, *check.warnings))


def check_plan(
    settings: Settings, warn: Callable[[str], None], poll: Callable[[], None] = lambda: None
) -> Sequence[Configuration]:
    """Return the plan if it is safe. Warn of aliases, and of what the probes cannot see."""
    plan = plan_of(settings)
    plan_routes(Workspace(settings.motion), plan, poll=poll)
    positions, analysis = [place.position for place in plan], settings.analysis
    for remark in *layout_warnings(positions, analysis), *tip_warnings(analysis):
        warn(remark)
    for remark in region_warnings(settings):
        warn(remark)
    return plan


def require_band_in_reach(settings: Settings, setup: CaptureSetup) -> None:
    """Refuse a highest frequency that the samples cannot hold. A scan only warns of it."""
    f_max_hz, nyquist_hz = settings.analysis.f_max_hz, setup.sample_rate_hz / 2
    if f_max_hz > nyquist_hz * (1 + 1e-6):
        raise SettingsError(
            f"analysis.f_max_hz = {f_max_hz:g} is above half the sample rate, so nothing past "
            f"{nyquist_hz:g} Hz can be analysed. Lower it, or raise acquisition.sample_rate_hz."
        )


def check_station(
    station: Station,
    plan: Sequence[Configuration],
    folder: Path,
    poll: Callable[[], None] = lambda: None,
) -> SetupCheck:
    """Check a plan against connected instruments, from where the stage stands if it is homed."""
    settings, mover, capturer = station.settings, station.mover, station.capturer
    if not capturer.passive:  # That one's rate and length are known only from its first capture.
        require_feasible(settings, capturer.setup)
    elif settings.acquisition.auto_range:
        raise SettingsError(
            f"The {settings.digitizer.driver} digitizer cannot set its ranges. Set them on the "
            "scope, and turn acquisition.auto_range off."
        )
    homed = mover.is_homed()
    routes = plan_routes(mover.workspace, plan, mover.known_pose(), poll)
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
        mover.whereabouts(),
    )
