"""Small tables with named columns, as people type them or save them from a spreadsheet."""

import csv
import difflib
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from probelab.common import FileFormatError, Position, decode

MAX_TABLE_BYTES = 8_000_000

_TITLE_LINES = 100
_SEPARATORS = ",;\t| "
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SPREADSHEET_ERROR = re.compile(r"###+|#[^a-z\d\s+.-][^a-z\s]*")  # #REF!, #N/A, #DIV/0!
_SYNONYMS = {
    "angledegree": "angledeg",
    "angledegrees": "angledeg",
    "channel": "channels",
    "file1": "file",
    "filename": "file",
}
_UNITS = {"mm": "mm", "deg": "°|deg|degrees", "hz": "hz|sa?/s"}


@dataclass(frozen=True)
class Row:
    """One line of a table, with its cells under the names of their columns."""

    path: Path
    line: int
    cells: Mapping[str, str]
    decimal_mark: str | None
    """The mark that the table as a whole uses, if that can be told."""

    def fault(self, cause: str) -> FileFormatError:
        """Return an error that names this line."""
        return FileFormatError(f"{self.path}, line {self.line}: {cause}")

    def text(self, column: str) -> str:
        """Return a cell, which is empty where the table lacks it."""
        return self.cells.get(column, "")

    def number(self, column: str, lowest: float, highest: float) -> float:
        """Return a cell's number, which may be followed by the unit that ends the column's name."""
        cell = self.text(column)
        if not cell:
            raise self.fault(f"{column} is empty. Fill it in or remove the line.")
        readings = _readings(cell, _UNITS[column.rpartition("_")[2]])
        if not readings:
            raise self.fault(f"{column} is {cell!r:.40}, which is not a number such as 3.5.")
        allowed = {mark: value for mark, value in readings.items() if lowest <= value <= highest}
        if not allowed:
            raise self.fault(f"{column} is {cell:.40}, and must be from {lowest:g} to {highest:g}.")
        if len(set(allowed.values())) == 1:
            return next(iter(allowed.values()))
        if self.decimal_mark and self.decimal_mark in cell:
            return allowed[self.decimal_mark]
        low, high = sorted(allowed.values())
        raise self.fault(
            f"{column} is {cell}, which may mean {low:g} or {high:g}. Write one of these."
        )

    def position(self) -> Position:
        """Return the place that the columns spacing_mm and angle_deg give."""
        return Position(self.number("spacing_mm", 1e-6, 1e5), self.number("angle_deg", -360, 360))


def read_rows(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> list[Row]:
    """Return the rows under the heading. Other columns, empty rows and # comments are skipped."""
    lines = io.StringIO(_read_text(path), newline=None).readlines()
    start, separator = _find_heading(path, lines, required)
    lines[start] = lines[start].lstrip("# ")  # numpy.savetxt makes the heading a comment.
    records = _records(path, lines, start, separator)
    line, heading = next(records)
    places = _places(Row(path, line, {}, None), heading, [*required, *optional])
    body = []
    for line, cells in records:
        if cells == heading or _holds_no_values(cells):
            continue
        if len(cells) > len(heading):
            raise Row(path, line, {}, None).fault(
                f"there are {len(cells)} values under {len(heading)} headings. Use decimal "
                "points, and put quotes around a value that holds the separator."
            )
        body.append((line, {name: cells[at] for name, at in places.items() if at < len(cells)}))
    if not body:
        raise FileFormatError(f"{path} has a heading but no rows. Add a line for each place.")
    mark = _decimal_mark((cell for _, cells in body for cell in cells.values()), separator)
    return [Row(path, line, cells, mark) for line, cells in body]


def write_rows(path: Path, heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file. Spreadsheets need a byte-order mark to read more than ASCII."""
    table = io.StringIO()
    csv.writer(table, lineterminator="\n").writerows([heading, *rows])
    text = table.getvalue()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="ascii" if text.isascii() else "utf-8-sig", newline="")
    except OSError as error:
        raise FileFormatError(f"Cannot write {path}: {error.strerror}.") from None


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TABLE_BYTES + 1)
    except OSError as error:
        raise FileFormatError(f"Cannot read {path}: {error.strerror}.") from None
    if data.startswith(_WORKBOOKS):
        raise FileFormatError(f"{path} is a workbook or an archive. Save the table as CSV.")
    if len(data) > MAX_TABLE_BYTES:
        raise FileFormatError(
            f"{path} is over the limit of {MAX_TABLE_BYTES / 1e6:g} MB for a table of places. "
            "Is it a recording?"
        )
    return decode(data).rstrip("\x00\x1a")


def _find_heading(path: Path, lines: list[str], required: Sequence[str]) -> tuple[int, str]:
    """Return the index and the separator of the first line that names every required column."""
    nearest = list(required)
    for index, line in enumerate(lines[:_TITLE_LINES]):
        for separator in _SEPARATORS:
            cells = next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True))
            keys = {_key(cell) for cell in cells}
            missing = [name for name in required if _key(name) not in keys]
            if not missing:
                return index, separator
            nearest = min(nearest, missing, key=len)
    raise FileFormatError(
        f"{path} has no column named {' or '.join(nearest)}. "
        f"Start the table with the line {','.join(required)}"
    )


def _records(
    path: Path, lines: list[str], start: int, separator: str
) -> Iterator[tuple[int, list[str]]]:
    """Yield line numbers with trimmed cells, less the empty ones at the end."""
    reader = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True)
    line = start + 1
    try:
        for record in reader:
            # An unclosed quote would swallow the rows below it without a word.
            if "".join(lines[line - 1 : start + reader.line_num]).count('"') % 2 and any(
                "\n" in cell for cell in record
            ):
                raise csv.Error("a quotation mark is never closed")
            cells = [re.sub("[\u200b\ufeff]", "", cell).strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            yield line, cells
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise Row(path, line, {}, None).fault(f"{error}.") from None


def _holds_no_values(cells: list[str]) -> bool:
    """Return whether a row is empty, a comment, or the units that the heading names anyway."""
    if cells and cells[0].startswith("#"):
        return len(cells) == 1 or not _SPREADSHEET_ERROR.fullmatch(cells[0])
    units = "|".join(_UNITS.values())
    return all(re.fullmatch(rf"[(\[]?({units}|-|)[)\]]?", cell.casefold()) for cell in cells)


def _key(heading: str) -> str:
    """Reduce a heading to what `Angle (°)` and `angle_deg` have in common."""
    plain = unicodedata.normalize("NFKC", heading).casefold().replace("°", "deg")
    key = re.sub("[^a-z0-9]", "", plain)
    return _SYNONYMS.get(key, key)


def _places(row: Row, heading: list[str], columns: Sequence[str]) -> dict[str, int]:
    """Return where each column stands. A misspelt optional one must not pass as a note."""
    names = {_key(column): column for column in columns}
    keys = [_key(cell) for cell in heading]
    absent = [key for key in names if key not in keys]
    for cell, key in zip(heading, keys, strict=True):
        if key in names and keys.count(key) > 1:
            raise row.fault(f"there are two columns named {names[key]}. Remove one.")
        if key not in names and (close := difflib.get_close_matches(key, absent, 1, cutoff=0.8)):
            raise row.fault(f"the column {cell!r} is unknown. Did you mean {names[close[0]]}?")
    return {name: keys.index(key) for key, name in names.items() if key in keys}


def _readings(cell: str, unit: str = "") -> dict[str, float]:
    """Return a cell's value under each decimal mark that fits it: 1,250 has two."""
    text = unicodedata.normalize("NFKC", cell).casefold().replace("−", "-").replace("–", "-")
    text = re.sub(rf"^'|\s*({unit})$", "", text[:100])
    readings = {}
    for mark, group in (".", ","), (",", "."):
        whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+"
        if re.fullmatch(rf"[+-]?(?=\D?\d)(?:{whole})(?:[{mark}]\d*)?(?:e[+-]?\d+)?", text):
            readings[mark] = float(re.sub(f"[{group} '’]", "", text).replace(",", "."))
    return readings


def _decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """Return the mark that the table's plain cases prove, or else the usual one."""
    readings = [_readings(cell) for cell in cells]
    proven = {mark for reading in readings if len(reading) == 1 for mark in reading}
    if proven:
        return proven.pop() if len(proven) == 1 else None
    return "," if separator == ";" else "."
