"""Small tables with named columns, as people type them or save them from a spreadsheet.

Commas, semicolons or tabs may part the cells, and numbers may have decimal commas. Headings may
come in any order and case, with a title above them and a row of units below. Empty rows, `#`
comments and further columns are passed over. A number such as 1,250 that could mean two things is
refused.
"""

import csv
import difflib
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from probelab.common import FileFormatError, Position, decode
from probelab.storage.run import spare_run_files
from probelab.storage.typed_numbers import (
    decimal_mark,
    is_unit,
    plain,
    readings_of,
    split_unit,
    units_of,
)

MAX_TABLE_BYTES = 8_000_000
_SPACINGS_MM = 1e-6, 1e5

_TITLE_LINES = 100
_SEPARATORS = ",;\t| "
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SPREADSHEET_ERROR = re.compile(r"###+|#[^a-z\d\s+.-][^a-z\s]*")  # #REF!, #N/A, #DIV/0!
_NO_UNIT, _OTHER_UNIT, _EXACT = 1, 2, 3
_SYNONYMS = {"channel": "channels", "file1": "file", "filename": "file"}


@dataclass(frozen=True)
class Row:
    """One line of a table, with its cells under the names of their columns."""

    path: Path
    line: int
    cells: Mapping[str, str] = field(default_factory=dict)
    decimal_mark: str | None = None
    """The mark that the table as a whole uses, if that can be told."""
    columns: Mapping[str, float | None] = field(default_factory=dict)
    """Those that the table has, each with the size of the unit in its heading."""

    def fault(self, cause: str) -> FileFormatError:
        """Return an error that names this line."""
        return FileFormatError(f"{self.path}, line {self.line}: {cause}")

    def text(self, column: str) -> str:
        """Return a cell, which is empty where the table lacks it."""
        return self.cells.get(column, "")

    def number(self, column: str, lowest: float, highest: float) -> float:
        """Return a cell's number in the unit that ends the column's name.

        It may be written in another, which stands behind it or in the heading.
        """
        cell, unit = self.text(column), column.rpartition("_")[2]
        if not cell:
            raise self.fault(f"{column} is empty. Fill it in or remove the line.")
        digits, own_size = split_unit(cell, column)
        if not (readings := readings_of(digits)):
            raise self.fault(f"{column} is {cell!r:.40}, which is not a number such as 3.5.")
        if not (size := own_size or self.columns[column]):
            raise self.fault(f"{cell:.40} has no unit. Put one in its heading, as in {column}.")
        if size != 1:
            readings = {mark: float(f"{value * size:.15g}") for mark, value in readings.items()}
        allowed = {mark: value for mark, value in readings.items() if lowest <= value <= highest}
        if not allowed:
            shown = cell if size == 1 else f"{min(readings.values()):g}"
            raise self.fault(
                f"{column} is {shown:.40}, and must be from {lowest:g} to {highest:g} {unit}."
            )
        if len(set(allowed.values())) == 1:
            return next(iter(allowed.values()))
        if self.decimal_mark and self.decimal_mark in cell:
            return allowed[self.decimal_mark]
        low, high = sorted(value / size for value in allowed.values())
        raise self.fault(
            f"{column} is {cell}, which may mean {low:g} or {high:g}. Write one of these."
        )

    def position(self) -> Position:
        """Return the place that spacing_mm and angle_deg give, or else y_mm and z_mm."""
        least, most = _SPACINGS_MM
        if "spacing_mm" in self.columns:
            spacing_mm = self.number("spacing_mm", least, most)
            return Position(spacing_mm, self.number("angle_deg", -360, 360))
        y_mm, z_mm = (self.number(column, -most, most) for column in ("y_mm", "z_mm"))
        return self.within_reach(Position.from_yz(y_mm, z_mm))

    def within_reach(self, position: Position) -> Position:
        """Return a position that this row leads to, if its spacing is within the limits."""
        least, most = _SPACINGS_MM
        if not least <= position.spacing_mm <= most:
            raise self.fault(
                f"the two probes are {position.spacing_mm:g} mm apart, and a spacing must be from "
                f"{least:g} to {most:g} mm. Check the position and its unit."
            )
        return position


def read_rows(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    one_of: Sequence[Sequence[str]] = ((),),
) -> list[Row]:
    """Return the rows under the heading. Other columns, empty rows and # comments are skipped.

    Of the sets of columns in `one_of`, the first that the table has is read.
    """
    lines = io.StringIO(_read_text(path), newline=None).readlines()
    start, separator, needed = _find_heading(path, lines, [[*some, *required] for some in one_of])
    lines[start] = lines[start].lstrip("# ")  # numpy.savetxt makes the heading a comment.
    records = _records(path, lines, start, separator)
    line, heading = next(records)
    places = _places(Row(path, line), heading, [*needed, *optional])
    sizes = {name: _unit_in(heading[at], name) for name, at in places.items()}
    body = []
    for line, cells in records:
        named = {name: cells[at] for name, at in places.items() if at < len(cells)}
        if cells == heading or _is_comment(cells):
            continue
        if all(cell.strip("()[]") in ("", "-") or is_unit(cell) for cell in cells):
            sizes |= _units_below(Row(path, line, named, None, sizes))
        elif len(cells) > len(heading):
            raise Row(path, line).fault(
                f"there are {len(cells)} values under {len(heading)} headings. Use decimal "
                "points, and put quotes around a value that holds the separator."
            )
        else:
            body.append((line, named))
    if not body:
        raise FileFormatError(f"{path} has a heading but no rows. Add a line for each place.")
    mark = decimal_mark((cell for _, cells in body for cell in cells.values()), separator)
    return [Row(path, line, cells, mark, sizes) for line, cells in body]


def write_rows(path: Path, heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file. Spreadsheets need a byte-order mark to read more than ASCII."""
    spare_run_files(path)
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


def _find_heading(
    path: Path, lines: list[str], choices: list[list[str]]
) -> tuple[int, str, list[str]]:
    """Return the index and separator of the line that names one choice of columns, and that choice.

    Names without units count last, and never between spaces, as they may be words of a title.
    """
    nearest, top = choices[0], lines[:_TITLE_LINES]
    for least, (index, line) in itertools.product((_OTHER_UNIT, _NO_UNIT), enumerate(top)):
        for columns, separator in itertools.product(choices, _SEPARATORS):
            if least == _NO_UNIT and separator == " ":
                continue
            cells = next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True))
            missing = [
                name for name in columns if all(_fit(cell, name) < least for cell in cells[:500])
            ]
            if not missing:
                return index, separator, columns
            nearest = min(nearest, missing, key=len) if len(missing) < len(columns) else nearest
    raise FileFormatError(
        f"{path} has no column named {' or '.join(nearest)}. "
        f"Start the table with the line {','.join(choices[0])}"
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
        raise Row(path, line).fault(f"{error}.") from None


def _is_comment(cells: list[str]) -> bool:
    marked = bool(cells) and cells[0].startswith("#")
    return marked and (len(cells) == 1 or not _SPREADSHEET_ERROR.fullmatch(cells[0]))


def _units_below(row: Row) -> dict[str, float]:
    """Return the units in a row of them, which must not contradict the heading."""
    sizes = {}
    for name, cell in row.cells.items():
        if units_of(name) and is_unit(cell):
            size = units_of(name).get(plain(cell))
            if not size or row.columns[name] not in (None, size):
                raise row.fault(f"the unit {cell} does not go with its heading. Correct one.")
            sizes[name] = size
    return sizes


def _stem(column: str) -> str:
    return plain(column.rpartition("_")[0])


def _unit_in(heading: str, column: str) -> float | None:
    """Return the size of the unit in a heading such as `Spacing (cm)` or `spacing in cm`."""
    key, units = plain(heading), units_of(column)
    if not key.startswith(_stem(column)):
        return None
    unit = key.removeprefix(_stem(column))
    return units.get(unit) or units.get(unit.removeprefix("in"))


@lru_cache(maxsize=4096)
def _fit(heading: str, column: str) -> int:
    """Return how well a heading names a column: 0 if it does not."""
    key = plain(heading)
    if _SYNONYMS.get(key, key) == plain(column) or _unit_in(heading, column) == 1:
        return _EXACT
    if _unit_in(heading, column):
        return _OTHER_UNIT
    return _NO_UNIT if units_of(column) and key == _stem(column) else 0


def _places(row: Row, heading: list[str], columns: Sequence[str]) -> dict[str, int]:
    """Return where each column stands. A misspelt optional one must not pass as a note."""
    places = {}
    for column in columns:
        fits = [_fit(cell, column) for cell in heading]
        if best := max(fits):
            if fits.count(best) > 1:
                raise row.fault(f"there are two columns named {column}. Remove one.")
            places[column] = fits.index(best)
    absent = {plain(column): column for column in columns if column not in places}
    for cell in (cell for at, cell in enumerate(heading) if at not in places.values()):
        if close := difflib.get_close_matches(plain(cell), absent, 1, cutoff=0.8):
            raise row.fault(f"the column {cell!r} is unknown. Did you mean {absent[close[0]]}?")
    return places
