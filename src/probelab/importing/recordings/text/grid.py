"""Where the numbers stand in a text file, found from its structure alone."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from probelab.importing.recordings.trace import MAX_CHANNELS, UnreadableError

SPACES = " "
"""As a separator, any run of white space."""

_SEPARATORS = "\t", ";", ",", "|", SPACES
_SAMPLE_LINES = 24
_FEWEST_ROWS = 4
_NUMBER = re.compile(
    r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf|infinity)", re.IGNORECASE | re.ASCII
)


def number(cell: str) -> float | None:
    """Return the value of a cell with a decimal point or comma, or None if it is no number."""
    text = cell.replace(",", ".").replace("−", "-").replace("∞", "inf")
    return float(text) if len(text) < 100 and _NUMBER.fullmatch(text) else None


def split(line: str, separator: str) -> list[str]:
    """Return the trimmed cells of a line."""
    if separator == SPACES:
        return [cell.strip('"') for cell in line.split()]
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


@dataclass(frozen=True)
class Grid:
    """The block of numbers in a file."""

    separator: str
    columns: tuple[int, ...]
    first_line: int = 0
    """Counted from 0."""

    def cells(self, line: str) -> list[str]:
        """Return what a line holds in the grid's columns."""
        cells = split(line, self.separator)
        return [cells[column] if column < len(cells) else "" for column in self.columns]

    def values(self, line: str) -> list[float] | None:
        """Return the numbers of a row, or None for any other line.

        Settings may stand beside a row, but they take two cells: `Points,500,500` is no row.
        """
        if self.columns[0] == 1 and split(line, self.separator)[:1] not in ([], [""]):
            return None
        values = [value for cell in self.cells(line) if (value := number(cell)) is not None]
        return values if len(values) == len(self.columns) else None

    def is_padding(self, line: str) -> bool:
        """Return whether a line has a time and empty cells, as at the ends of Keysight's tables."""
        time, *rest = self.cells(line)
        whole = len(split(line, self.separator)) > self.columns[-1]
        blank = "" in rest and all(not cell or number(cell) is not None for cell in rest)
        return whole and blank and number(time) is not None


def find_grid(lines: Sequence[str]) -> Grid:
    """Return the separator and columns that give the most numbers, and where those start."""
    filled = [line for line in lines if line.strip(" \t,;")]
    spread = filled[len(filled) // 2 :: max(1, len(filled) // (2 * _SAMPLE_LINES))]
    sample = [line for line in (*spread, *filled[-_SAMPLE_LINES:]) if len(line) < 64 * MAX_CHANNELS]
    grids = [
        Grid(separator, columns)
        for separator in _SEPARATORS
        for columns in sorted({_numeric_columns(line, separator) for line in sample} - {()})
    ]
    if not grids:
        raise UnreadableError(
            f"no table of numbers, one sample to a line and at most {MAX_CHANNELS} columns wide, "
            "was found in it. A column of text or dates must not stand left of the numbers"
        )

    def merit(grid: Grid) -> tuple[int, bool]:
        rows = sum(grid.values(line) is not None for line in sample)
        # A single column fits every separator, so the lines above it decide.
        in_use = grid.separator != SPACES and any(grid.separator in line for line in filled[:50])
        return rows * len(grid.columns), in_use

    grid = _without_split_decimals(max(grids, key=merit), sample)
    first = next(index for index, line in enumerate(lines) if grid.values(line) is not None)
    return replace(grid, first_line=first)


def second_table(line_number: int) -> UnreadableError:
    """Return the refusal of a file that holds more than one table."""
    return UnreadableError(
        f"a second table starts at line {line_number:,}, below the first. Save each in a file "
        "of its own"
    )


def require_one_table(lines: Sequence[str], separator: str) -> None:
    """Refuse lines in which blocks of numbers of two widths are parted by something else."""
    start, first_width, parted = 1, 0, False
    for width, block in groupby(len(_numeric_columns(line, separator)) for line in lines):
        rows = len(list(block))
        if width and rows >= _FEWEST_ROWS:
            if parted and width != first_width:
                raise second_table(start)
            first_width = width
        parted = bool(first_width) and not width
        start += rows


def _numeric_columns(line: str, separator: str) -> tuple[int, ...]:
    """Return the columns of a line that has no text to the left of a number."""
    cells = split(line, separator)
    columns = tuple(column for column, cell in enumerate(cells) if number(cell) is not None)
    if not 0 < len(columns) <= MAX_CHANNELS:
        return ()
    return columns if sum(map(bool, cells[: columns[-1] + 1])) == len(columns) else ()


def _without_split_decimals(grid: Grid, sample: Sequence[str]) -> Grid:
    """Mend a grid that took the decimal comma of 0,025 or -0,5 for a separator."""
    rows = [grid.cells(line) for line in sample if grid.values(line) is not None]
    whole = all(re.fullmatch(r"[+-]?\d+", row[0]) for row in rows)
    pairs = [",".join(row[:2]) for row in rows]
    split_up = any(re.fullmatch(r"-0,\d+|[+-]?\d+,0\d+|[+-]?\d,\d+[eE][+-]\d+", p) for p in pairs)
    if grid.separator != "," or not whole or not split_up or any("." in pair for pair in pairs):
        return grid
    if grid.columns == (0, 1) and all(line.count(",") == 1 for line in sample[-3:]):
        return Grid(";", (0,))
    raise UnreadableError(
        "commas stand both between its numbers and inside them. Save it with decimal points"
    )
