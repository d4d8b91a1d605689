"""Settings as TOML: reading a file, and overrides from the command line."""

import re
import tomllib
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from probelab.common import SettingsError, marked_encoding
from probelab.settings.root import Settings
from probelab.settings.section import merged

MAX_FILE_BYTES = 1_000_000

_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?([eE][+-]?\d+)?")
_HINTS = {
    r'"[^"]*\\': "Put a path with backslashes in single quotes, or use forward slashes.",
    r"=\s*-?\d+,\d": "Write numbers with a decimal point and no thousands separator.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    "[“”‘’„]": 'Use straight quotes (").',
    "[\u00a0\u200b\u202f\ufeff]": "The line holds an invisible character; type it again.",
}


def load_settings(
    path: str | PathLike[str] | None = None, overrides: Iterable[str] = ()
) -> Settings:
    """Return the settings of a TOML file, or the defaults, changed by `section.key=value` texts.

    Parameters
    ----------
    path
        The settings file. Without it: the paper's scan on the simulator.
    overrides
        As for `--set`.

    Examples
    --------
    >>> probelab.load_settings("lab.toml", ["analysis.estimator=paper"]).analysis.estimator
    'paper'
    """
    values: dict[str, Any] = {}
    if path is not None:
        values = _parse(read_text(Path(path)), Path(path))
        _anchor_layout_file(values, Path(path).parent)
    values = merged(values, parse_overrides(overrides))
    return Settings.checked(values, f"the settings in {path}" if path else "the settings")


def parse_overrides(overrides: Iterable[str]) -> dict[str, Any]:
    """Return `section.key=value` texts as nested dicts, for `Settings.changed`."""
    changes: dict[str, Any] = {}
    for override in overrides:
        key, equals, text = (part.strip() for part in override.partition("="))
        names = key.split(".")
        if not equals or len(names) < 2 or not all(names):
            raise SettingsError(f"Cannot set {override!r}: write it as section.key=value.")
        default: Any = Settings()
        for name in names:
            default = getattr(default, name, None)
        change = _value(text, default)
        for name in reversed(names):
            change = {name: change}
        changes = merged(changes, change)
    return changes


def read_text(path: Path) -> str:
    """Return the text of a settings file, in whichever Unicode encoding it was saved."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"Cannot read the settings file {path}: {error.strerror}.") from None
    if len(data) > MAX_FILE_BYTES:
        raise SettingsError(f"{path} is over {MAX_FILE_BYTES:,} bytes, too large for settings.")
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise SettingsError(f"{path}, line {line}, is not UTF-8 text. Save it as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise SettingsError(f"{path} is nested too deeply to be a settings file.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
        hints = "".join(f"\n{hint}" for sign, hint in _HINTS.items() if re.search(sign, line))
        raise SettingsError(f"{path} is not valid TOML: {error}.\n  {line[:200]}{hints}") from None


def _anchor_layout_file(values: dict[str, Any], folder: Path) -> None:
    layout = values.get("layout")
    if isinstance(layout, dict) and isinstance(layout.get("file"), str) and layout["file"]:
        layout["file"] = str((folder / layout["file"].replace("\\", "/")).absolute())


def _value(text: str, default: object) -> Any:
    """Read a value as TOML does, except that text needs no quotes and `none` unsets a key."""
    is_text = isinstance(default, str)
    if text.lower() == "none" and not is_text:
        return None
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text
    if isinstance(value, str) or isinstance(default, int | float):
        return value
    # Where a key may hold text, 12_3, 0x1F, 2026-03-01 and `5 # cold` are labels. A key that
    # takes only numbers still reads 1_000 from the text.
    is_label = not (isinstance(value, bool | list | dict) or _PLAIN_NUMBER.fullmatch(text))
    return text if is_text or is_label else value
