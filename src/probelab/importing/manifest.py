"""The manifest: a table that says where each recording was made."""

import os
import unicodedata
from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields
from pathlib import Path

from probelab.common import FileFormatError, Position
from probelab.storage import Row, read_rows, write_rows

MAX_ROWS = 20_000


@dataclass(frozen=True)
class Entry:
    """One row as it is written. None is an empty cell."""

    spacing_mm: float | None
    angle_deg: float | None
    file: Path
    file2: Path | None = None
    channels: str = ""
    sample_rate_hz: float | None = None


@dataclass(frozen=True)
class Listing:
    """One row as it is read: whole, and with files that exist."""

    row: Row
    position: Position
    files: tuple[Path, ...]
    """One that holds both probes, or the fixed probe's and then the moving probe's."""
    channels: str
    sample_rate_hz: float | None


_COLUMNS = [field.name for field in fields(Entry)]


def read_manifest(path: Path) -> list[Listing]:
    """Return every row, or raise a FileFormatError that names the first faulty line."""
    rows = read_rows(path, _COLUMNS[:3], _COLUMNS[3:])
    if len(rows) > MAX_ROWS:
        raise FileFormatError(
            f"{path} has {len(rows):,} rows, and the limit is {MAX_ROWS:,}. Split it up."
        )
    return [_listing(row) for row in rows]


def write_manifest(path: Path, entries: Iterable[Entry]) -> None:
    """Write a manifest with paths relative to it. Cells that are None stay empty."""
    rows = [[_cell(value, path.parent) for value in astuple(entry)] for entry in entries]
    write_rows(path, _COLUMNS, rows)


def _listing(row: Row) -> Listing:
    position = row.position()
    if not row.text("file"):
        raise row.fault("file is empty. Fill it in or remove the line.")
    files = tuple(_find(row, name) for name in map(row.text, ("file", "file2")) if name)
    rate = row.number("sample_rate_hz", 1, 1e12) if row.text("sample_rate_hz") else None
    return Listing(row, position, files, row.text("channels"), rate)


def _find(row: Row, written: str) -> Path:
    """Return the file that a cell names, with Windows' backslashes and disregard of case."""
    relative = Path(written.replace("\\", "/").replace("\0", ""))
    path = row.path.parent
    try:
        for part in relative.parts:
            path /= part
            if not path.exists() and path.parent.is_dir():
                alike = [p for p in path.parent.iterdir() if _plain(p.name) == _plain(part)]
                path = alike[0] if len(alike) == 1 else path
        if path.is_file():
            return path
    except OSError as error:
        raise row.fault(f"cannot look for {written:.200}: {error.strerror}.") from None
    hint = "" if written.isascii() else " If its letters are garbled, save the manifest as UTF-8."
    raise row.fault(f"there is no file {path}. Paths start from the manifest's folder.{hint}")


def _plain(name: str) -> str:
    # macOS stores an accent as a character of its own.
    return unicodedata.normalize("NFC", name).casefold()


def _cell(value: object, folder: Path) -> object:
    if not isinstance(value, Path):
        return value
    try:
        text = Path(os.path.relpath(value.resolve(), folder.resolve())).as_posix()
    except ValueError:  # It is on another Windows drive.
        return value.resolve().as_posix()
    # A spreadsheet would take such a name for a formula.
    return f"./{text}" if text[0] in "=+-@ " else text
