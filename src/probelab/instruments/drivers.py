"""Building the digitizer and the stage: the real ones, or their stand-ins for a dry run."""

import ipaddress
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from probelab.common import SettingsError
from probelab.instruments.control import Warn
from probelab.instruments.plugins import KINDS, Kind, Plugin, find_emulator, find_plugin
from probelab.instruments.protocols import Digitizer, Stage
from probelab.instruments.scene import Scene
from probelab.settings import DriverChoice, Settings

_HOST = re.compile(r"(?:^(?:TCPIP|VICP)\d*::|^ASRLsocket://)(?P<host>[\d.]+)[:,]", re.IGNORECASE)


@dataclass(frozen=True)
class Drivers:
    """Two drivers, not yet connected. `scene` is None on hardware."""

    digitizer: Digitizer
    stage: Stage
    scene: Scene | None


def is_dry_run(settings: Settings, requested: bool) -> bool:
    """Return whether these settings give a dry run, after checking both drivers' tables."""
    plugins = {kind: find_plugin(kind, getattr(settings, kind)) for kind in KINDS}
    for kind, plugin in plugins.items():
        plugin.settings(getattr(settings, kind).options)
    simulated = [kind for kind, plugin in plugins.items() if plugin.simulated]
    if len(simulated) == 1 and not requested:
        raise SettingsError(
            f"The {simulated[0]} is simulated and the other instrument is real, so the samples "
            "would not belong to the positions. Name a real driver for both, or make it a dry run."
        )
    return requested or bool(simulated)


@contextmanager
def build_drivers(settings: Settings, dry_run: bool, warn: Warn, resumes: int) -> Iterator[Drivers]:
    """Yield the drivers, and close them and any emulators afterwards."""
    scene = Scene(settings, resumes) if is_dry_run(settings, dry_run) else None
    with ExitStack() as stack:
        digitizer = _build("digitizer", settings.digitizer, scene, stack, warn)
        stage: Stage = _build("stage", settings.stage, scene, stack, warn)
        if missing := [axis for axis in settings.motion.axis_names if axis not in stage.axes]:
            raise SettingsError(
                f"The motion settings need a {missing[0]} axis, and the stage table gives it no "
                "motor. Assign one, or change motion.geometry."
            )
        yield Drivers(digitizer, stage, scene)


def _build(
    kind: Kind, choice: DriverChoice, scene: Scene | None, stack: ExitStack, warn: Warn
) -> Any:
    plugin, options = find_plugin(kind, choice), choice.options
    if scene and not plugin.simulated:
        if emulator := find_emulator(plugin.name):
            replaced = stack.enter_context(emulator(plugin.settings(options), scene))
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


def _require_loopback(plugin: Plugin, address: object) -> None:
    match = _HOST.match(str(address))
    if not (match and ipaddress.ip_address(match["host"]).is_loopback):
        raise SettingsError(
            f"The {plugin.name} emulator offers {address!r}, which is not a loopback address, "
            "and a dry run opens no other."
        )
