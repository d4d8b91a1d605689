"""Finding drivers and emulators through entry points."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal

from probelab.common import SettingsError
from probelab.instruments.scene import Emulator, Simulated
from probelab.settings import DriverChoice, DriverSettings

Kind = Literal["digitizer", "stage"]
KINDS: tuple[Kind, ...] = ("digitizer", "stage")


@dataclass(frozen=True)
class Plugin:
    """A driver that loads."""

    kind: Kind
    name: str
    summary: str
    settings_model: type[DriverSettings]
    build: Callable[[Any], Any]
    simulated: bool

    def settings(self, options: dict[str, object]) -> DriverSettings:
        """Check the keys of this driver's table."""
        return self.settings_model.checked(options, f"the {self.name} driver's settings", self.kind)


@dataclass(frozen=True)
class BrokenPlugin:
    """A driver that is installed but does not load."""

    kind: Kind
    name: str
    fault: str


def installed_plugins(kind: Kind) -> list[Plugin | BrokenPlugin]:
    """Return every driver of a kind, by name. One that is broken does not hide the others."""
    return [_load(kind, entry) for _, entry in sorted(_entries(f"{kind}s").items())]


def find_plugin(kind: Kind, choice: DriverChoice) -> Plugin:
    """Return the chosen driver, loading no other."""
    entries = _entries(f"{kind}s")
    if choice.driver not in entries:
        raise SettingsError(
            f"{kind}.driver: there is no {kind} driver named {choice.driver!r}. "
            f"Installed: {', '.join(sorted(entries)) or 'none'}."
        )
    plugin = _load(kind, entries[choice.driver])
    if isinstance(plugin, BrokenPlugin):
        raise SettingsError(
            f"The {kind} driver {plugin.name!r} does not load ({plugin.fault}). Reinstall it."
        )
    return plugin


def find_emulator(name: str) -> Emulator | None:
    """Return the emulator that is registered under a driver's name, if there is one."""
    entry = _entries("emulators").get(name)
    try:
        return entry.load() if entry else None
    except Exception as error:
        raise SettingsError(f"The {name!r} emulator does not load ({error!r}).") from error


def _entries(group: str) -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=f"probelab.{group}")}


def _load(kind: Kind, entry: EntryPoint) -> Plugin | BrokenPlugin:
    try:
        driver = entry.load()
        if not issubclass(driver.settings_model, DriverSettings):
            raise TypeError("its settings_model is not a DriverSettings")
        summary = (driver.__doc__ or "").strip().partition("\n")[0]
        simulated = issubclass(driver, Simulated)
    except (Exception, SystemExit) as error:  # Importing a stranger's module can do anything.
        return BrokenPlugin(kind, entry.name, f"{type(error).__name__}: {error}")
    return Plugin(kind, entry.name, summary, driver.settings_model, driver, simulated)
