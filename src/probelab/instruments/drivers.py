"""Building the digitizer and the stage: the real ones, or their stand-ins for a dry run."""

import ipaddress
import re
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from probelab.common import SettingsError
from probelab.instruments.control import Warn
from probelab.instruments.mixed import MixedSettings, MixedStage
from probelab.instruments.plugins import KINDS, Kind, Plugin, find_emulator, find_plugin
from probelab.instruments.protocols import Digitizer, Stage
from probelab.instruments.scene import Scene
from probelab.settings import AxisName, DriverChoice, DriverSettings, Settings

_HOST = re.compile(r"(?:^(?:TCPIP|VICP)\d*::|^ASRLsocket://)(?P<host>[\d.]+)[:,]", re.IGNORECASE)
# A plugin may call its keys anything, so a stage's key counts as geometry unless one of its words
# speaks of the link or of time.
_NOT_GEOMETRY = re.compile(
    r"(^|_)(address|host|port|url|backend|baud|rts|speed|velocity|acceleration|homed|accept|retries"
    r"|timeout|m?s)(_|$)"
)


@dataclass(frozen=True)
class Drivers:
    """Drivers that are not yet connected. `scene` is None on hardware."""

    digitizer: Digitizer | None
    stage: Stage
    scene: Scene | None


def driver_settings(settings: Settings, kind: Kind) -> DriverSettings:
    """Return a driver's table, checked and with its defaults."""
    choice: DriverChoice = getattr(settings, kind)
    return find_plugin(kind, choice).settings(choice.options)


def stage_geometry(settings: Settings) -> dict[str, Any]:
    """Return the keys of the stage's table that decide where a position truly is."""

    def geometry(table: dict[str, Any]) -> dict[str, Any]:
        return {
            key: geometry(value) if isinstance(value, dict) else value
            for key, value in sorted(table.items())
            if not _NOT_GEOMETRY.search(key)
        }

    return geometry(driver_settings(settings, "stage").model_dump(mode="json"))


def stage_addresses(settings: Settings) -> list[str]:
    """Return what names each of the stage's controllers."""
    table = driver_settings(settings, "stage")
    mixed = isinstance(table, MixedSettings) and [part.choice for part in table.parts()]
    return sorted({str(c.options.get("address", c.driver)) for c in mixed or [settings.stage]})


def is_dry_run(settings: Settings, requested: bool, kinds: Collection[Kind] = KINDS) -> bool:
    """Return whether these settings give a dry run, after checking the drivers' tables."""
    for kind in kinds:
        driver_settings(settings, kind)
    simulated = [kind for kind in kinds if find_plugin(kind, getattr(settings, kind)).simulated]
    if 0 < len(simulated) < len(kinds) and not requested:
        raise SettingsError(
            f"The {simulated[0]} is simulated and the other instrument is real, so the samples "
            "would not belong to the positions. Name a real driver for both, or make it a dry run."
        )
    return requested or bool(simulated)


@contextmanager
def build_drivers(
    settings: Settings, dry_run: bool, warn: Warn, resumes: int, *, stage_only: bool = False
) -> Iterator[Drivers]:
    """Yield the drivers, and close them and any emulators afterwards."""
    kinds: Collection[Kind] = ["stage"] if stage_only else KINDS
    scene = Scene(settings, resumes) if is_dry_run(settings, dry_run, kinds) else None
    with ExitStack() as stack:
        built = {kind: _build(kind, getattr(settings, kind), scene, stack, warn) for kind in kinds}
        stage: Stage = built["stage"]
        if missing := [axis for axis in settings.motion.axis_names if axis not in stage.axes]:
            raise SettingsError(
                f"The motion settings need a {missing[0]} axis, and the stage table gives it no "
                "motor. Assign one, or change motion.geometry."
            )
        yield Drivers(built.get("digitizer"), stage, scene)


def _build(
    kind: Kind, choice: DriverChoice, scene: Scene | None, stack: ExitStack, warn: Warn
) -> Any:
    plugin, options = find_plugin(kind, choice), choice.options
    if isinstance(table := plugin.settings(options), MixedSettings):
        return _build_mixed(table, scene, stack, warn)
    if scene and not plugin.simulated:
        if emulator := find_emulator(plugin.name):
            replaced = stack.enter_context(emulator(table, scene))
            _require_loopback(plugin, replaced.get("address"))
            options |= replaced
        else:
            warn(f"The {plugin.name} {kind} has no emulator, so the simulator stands in for it.")
            plugin, options = find_plugin(kind, DriverChoice()), {}
    driver = plugin.build(plugin.settings(options))
    if plugin.simulated:
        driver.join(scene)
    stack.callback(driver.close)
    return driver


def _build_mixed(table: MixedSettings, scene: Scene | None, stack: ExitStack, warn: Warn) -> Stage:
    parts = table.parts()
    if scene:  # The simulator takes over every motor, so emulators must claim theirs after it.
        parts.sort(key=lambda part: bool(find_emulator(part.choice.driver)))
    controllers: dict[AxisName, Stage] = {}
    for part in parts:
        controllers |= dict.fromkeys(part.axes, _build("stage", part.choice, scene, stack, warn))
    stage = MixedStage(table)
    stage.assign(controllers)
    return stage


def _require_loopback(plugin: Plugin, address: object) -> None:
    match = _HOST.match(str(address))
    if not (match and ipaddress.ip_address(match["host"]).is_loopback):
        raise SettingsError(
            f"The {plugin.name} emulator offers {address!r}, which is not a loopback address, "
            "and a dry run opens no other."
        )
