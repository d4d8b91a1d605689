"""The manifest: a table that says where each recording was made."""

import os
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, field, fields
from pathlib import Path
from typing import Any

from probelab.common import FileFormatError, Position
from probelab.storage import Row, read_rows, write_rows

MAX_ROWS = 20_000
POLAR, CARTESIAN = ("spacing_mm", "angle_deg"), ("y_mm", "z_mm")


@dataclass(frozen=True)
class Entry:
    """One row as it is written. None is an empty cell."""

    spacing_mm: float | None
    angle_deg: float | None
    file: Path | None
    file2: Path | None = None
    channels: str = ""
    sample_rate_hz: float | None = None
    doubt: str = field(default="", compare=False)
    """Why a guess needs checking."""


@dataclass(frozen=True)
class Listing:
    """One row as it is read: whole, and with files that exist."""

    row: Row
    position: Position
    files: tuple[Path, ...]
    """One that holds both probes, or the fixed probe's and then the moving probe's."""
    channels: str
    sample_rate_hz: float | None


_COLUMNS = [column.name for column in fields(Entry)]


def read_manifest(path: Path) -> list[Listing]:
    """Return every row, or raise a FileFormatError that names the first faulty line."""
    return [_listing(row) for row in _rows(path)]


def read_entries(path: Path) -> list[Entry]:
    """Return the rows to be shown and mended, with their empty cells and missing files."""
    return [_entry(row) for row in _rows(path)]


def write_manifest(path: Path, entries: Iterable[Entry]) -> None:
    """Write a manifest with paths relative to it. Cells that are None stay empty."""
    write_table(path, _COLUMNS, entries)


def write_table(path: Path, columns: Sequence[str], entries: Iterable[Any]) -> None:
    """Write dataclasses as rows, less the last column if it is empty."""
    rows = [[_cell(value, path.parent) for value in astuple(entry)] for entry in entries]
    width = len(columns) - (not any(row[-1] for row in rows))
    write_rows(path, columns[:width], [row[:width] for row in rows])


def limited(rows: list[Row]) -> list[Row]:
    """Return the rows of a table, unless they are too many."""
    if len(rows) > MAX_ROWS:
        raise FileFormatError(
            f"{rows[0].path} has {len(rows):,} rows, and the limit is {MAX_ROWS:,}. Split it up."
        )
    return rows


def stated_rate(row: Row) -> float | None:
    """Return the sample rate that a row gives, if it gives one."""
    return row.number("sample_rate_hz", 1, 1e12) if row.text("sample_rate_hz") else None


def existing_file(row: Row, column: str = "file") -> Path:
    """Return the file that a cell names, or say why there is none."""
    if not (path := named_file(row, column)):
        raise row.fault(f"{column} is empty. Fill it in or remove the line.")
    if path.is_file():
        return path
    garbled = not row.text(column).isascii()
    hint = " If its letters are garbled, save the table as UTF-8." if garbled else ""
    raise row.fault(f"there is no file {path}. Paths start from the table's folder.{hint}")


def named_file(row: Row, column: str = "file") -> Path | None:
    """Return the path in a cell, with Windows' backslashes and disregard of case."""
    if not (written := row.text(column)):
        return None
    path = row.path.parent
    try:
        for part in Path(written.replace("\\", "/").replace("\0", "")).parts:
            path /= part
            if not path.exists() and path.parent.is_dir():
                alike = [p for p in path.parent.iterdir() if _plain(p.name) == _plain(part)]
                path = alike[0] if len(alike) == 1 else path
    except OSError as error:
        raise row.fault(f"cannot look for {written:.200}: {error.strerror}.") from None
    return path


def _rows(path: Path) -> list[Row]:
    return limited(read_rows(path, ["file"], _COLUMNS[3:], one_of=(POLAR, CARTESIAN)))


def _listing(row: Row) -> Listing:
    position = row.position()
    files = tuple(existing_file(row, c) for c in ("file", "file2") if c == "file" or row.text(c))
    return Listing(row, position, files, row.text("channels"), stated_rate(row))


def _entry(row: Row) -> Entry:
    place: list[float | None] = [None, None]
    if all(map(row.text, CARTESIAN)):
        place = list(astuple(row.position()))
    for at, column in enumerate(POLAR):
        if row.text(column):
            place[at] = row.number(column, -1e12, 1e12)
    files = named_file(row), named_file(row, "file2")
    return Entry(
        place[0], place[1], *files, row.text("channels"), stated_rate(row), row.text("doubt")
    )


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
