"""A campaign file: one settings file, and named runs that each change it."""

import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import tomlkit

from probelab.common import SettingsError
from probelab.settings import Settings, load_settings, read_text
from probelab.storage import INDEX, durable, export_path, save_settings

MAX_RUNS = 1000
QUEUE = "queue.toml"
"""The campaign file that the console keeps beside the runs."""

_LONGEST_NAME = 100
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f]')
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_EXAMPLE = 'Each run is a [[runs]] table with a name, as in name = "300V".'


@dataclass(frozen=True)
class Entry:
    """One run of a campaign."""

    name: str
    changes: dict[str, Any] = field(default_factory=dict)
    """Nested tables, as `Settings.changed` takes them."""


@dataclass(frozen=True)
class Campaign:
    """Runs in their order, and the settings that they start from."""

    settings: Settings
    entries: tuple[Entry, ...]
    settings_file: Path | None = None

    def settings_of(self, entry: Entry) -> Settings:
        """Return the settings of a run, or raise if they or its name cannot be used."""
        _require_usable(entry.name)
        if sum(other.name.casefold() == entry.name.casefold() for other in self.entries) > 1:
            raise SettingsError("Another run has this name too, and each needs its own folder.")
        return self.settings.changed(**entry.changes)


def is_campaign_file(path: Path) -> bool:
    """Return whether a TOML file lists runs, which a settings file never does."""
    try:
        return "runs" in _tables(path)
    except SettingsError:
        return False


def load_campaign(path: str | PathLike[str], overrides: Iterable[str] = ()) -> Campaign:
    """Read a campaign file. `overrides` change its settings file, before each run's own changes."""
    path = Path(path)
    tables = _tables(path)
    runs, named = tables.pop("runs", None), tables.pop("settings", None)
    if not (runs and isinstance(runs, list) and all(isinstance(run, dict) for run in runs)):
        raise SettingsError(f"{path} lists no runs. {_EXAMPLE}")
    if tables:
        raise SettingsError(
            f"{path} has the unknown key {next(iter(tables))!r}. It takes `settings` and [[runs]]. "
            "Write a change as section.key = value under its run's name."
        )
    if len(runs) > MAX_RUNS:
        raise SettingsError(f"{path} lists {len(runs):,} runs, and the limit is {MAX_RUNS:,}.")
    if not isinstance(named, str | None):
        raise SettingsError(f'In {path}, `settings` must name a file, as in settings = "lab.toml".')
    settings_file = None if named is None else _beside(path, named)
    entries = tuple(_entry(run, place, path) for place, run in enumerate(runs, 1))
    return Campaign(load_settings(settings_file, overrides), entries, settings_file)


def save_campaign(campaign: Campaign, path: Path) -> None:
    """Write a campaign file. Settings that have no file of their own get one beside it."""
    path, settings_file = export_path(path), campaign.settings_file
    if not settings_file:
        settings_file = path.with_stem(f"{path.stem}-settings")
        save_settings(campaign.settings, settings_file)
    try:
        named = Path(os.path.relpath(settings_file, path.parent))
    except ValueError:  # It is on another drive.
        named = settings_file
    parts = [changes_text({"settings": named.as_posix()})]
    for entry in campaign.entries:
        parts.append("[[runs]]\n" + changes_text({"name": entry.name, **entry.changes}))
    with durable.replacing(path) as scratch:
        scratch.write_text("\n\n".join(parts) + "\n", encoding="utf-8")


def changes_text(changes: Mapping[str, Any]) -> str:
    """Return nested tables as TOML, with one `section.key = value` on each line."""
    lines = []
    for keys, value in leaves_of(changes):
        inline = tomlkit.array()
        inline.append(value)
        key = ".".join(tomlkit.key(key).as_string() for key in keys)
        lines.append(f"{key} = {inline.as_string()[1:-1]}")
    return "\n".join(lines)


def leaves_of(tables: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yield each value of nested tables, with the keys that lead to it."""
    for key, value in tables.items():
        if isinstance(value, Mapping) and value:
            yield from (((key, *keys), leaf) for keys, leaf in leaves_of(value))
        else:
            yield (key,), value


def _tables(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except (ValueError, RecursionError):
        load_settings(path)  # This fails on the same line, and says how to mend it.
        raise


def _beside(path: Path, named: str) -> Path:
    return (path.parent / named.replace("\\", "/")).absolute()


def _entry(table: dict[str, Any], place: int, path: Path) -> Entry:
    name = table.pop("name", None)
    if not isinstance(name, str):
        raise SettingsError(f"Run {place} of {path} needs a name, in quotes. {_EXAMPLE}")
    layout = table.get("layout")
    if isinstance(layout, dict) and isinstance(layout.get("file"), str):
        layout["file"] = str(_beside(path, layout["file"]))
    return Entry(name, table)


def _require_usable(name: str) -> None:
    """Refuse what is no folder's name on some system, since runs travel between them."""
    if not name or len(name) > _LONGEST_NAME:
        raise SettingsError(f"A name has 1 to {_LONGEST_NAME} characters.")
    if found := _FORBIDDEN.search(name):
        raise SettingsError(f"The name becomes a folder's, so it cannot hold {found[0]!r}.")
    if name != name.strip(". "):
        raise SettingsError("A name cannot begin or end with a dot or a space.")
    if _RESERVED.fullmatch(name) or name.lower() in (INDEX, QUEUE, "configurations"):
        raise SettingsError("This name is reserved. Choose another.")
