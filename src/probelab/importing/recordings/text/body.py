"""Reading the rows of a table: quickly while they are regular, and line by line where not."""

import re
from collections.abc import Sequence
from typing import TextIO

import numpy as np
from numpy.typing import DTypeLike

from probelab.common import Array
from probelab.importing.recordings.text.grid import SPACES, Grid, number, second_table, split
from probelab.importing.recordings.trace import UnreadableError, cut_off

_CHUNK_CHARACTERS = 2**18
_LONGEST_FOOTER_LINE = 1000


class Body:
    """The rows of a grid. Only empty lines may part them, and only text may follow them."""

    def __init__(self, grid: Grid) -> None:
        self.padding = 0
        """The rows at the end that have empty cells."""
        self._grid = grid
        self._line = grid.first_line + 1
        self._ended_at: int | None = None
        self._worded = False
        """Whether a line of words, as of a heading, has come since the last row."""

    def read(self, file: TextIO, dtypes: Sequence[DTypeLike]) -> list[Array]:
        """Return each column in its own type, from a file that stands at the first row."""
        stores = [bytearray() for _ in dtypes]  # They grow in place, so nothing is held twice.
        ending = ""
        while text := file.read(_CHUNK_CHARACTERS) + file.readline(_CHUNK_CHARACTERS):
            ending = (ending + text[-4096:])[-4096:]
            lines = text.removesuffix("\n").split("\n")
            if not text.endswith("\n"):
                self._check_last_line(ending.split("\n"), self._line + len(lines) - 1)
            rows = self._regular(text, lines)
            if rows is None:
                rows = self._line_by_line(lines)
            self._line += len(lines)
            with np.errstate(over="ignore"):
                for store, column, dtype in zip(stores, rows.T, dtypes, strict=True):
                    store += np.ascontiguousarray(column, dtype).data
        return [np.frombuffer(store, dtype) for store, dtype in zip(stores, dtypes, strict=True)]

    def _regular(self, text: str, lines: list[str]) -> Array | None:
        """Return the rows if every line has the same cells, and numbers in the grid's columns."""
        separator, columns = self._grid.separator, self._grid.columns
        if self._ended_at or self._grid.values(lines[0]) is None or self._is_too_long(lines[0]):
            return None
        width = len(split(lines[0], separator))
        some = width > len(columns)
        # NumPy compares the lengths of rows only when it reads every column.
        if some and (separator == SPACES or text.count(separator) != (width - 1) * len(lines)):
            return None
        if separator != "," and "," in text:
            lines = text.replace(",", ".").split("\n")
        try:
            return np.loadtxt(
                lines,
                delimiter=None if separator == SPACES else separator,
                comments=None,
                quotechar='"' if '"' in lines[0] else None,
                usecols=columns if some else None,
                ndmin=2,
            )
        except ValueError:
            return None

    def _line_by_line(self, lines: list[str]) -> Array:
        rows = []
        for line_number, line in enumerate(lines, start=self._line):
            values = self._grid.values(line)
            if self._worded and _is_numbers(split(line, self._grid.separator)):
                raise second_table(line_number)
            if values is None:
                self._pass_over(line, line_number)
            elif self._worded:
                raise second_table(line_number)
            elif self._ended_at:
                raise UnreadableError(
                    f"line {self._ended_at:,} is not a whole row of numbers, yet more rows follow. "
                    "Mend or remove that line"
                )
            elif self._is_too_long(line):
                raise UnreadableError(f"line {line_number:,} has more numbers than the others")
            else:
                rows.append(values)
        return np.array(rows).reshape(-1, len(self._grid.columns))

    def _is_too_long(self, line: str) -> bool:
        beyond = split(line, self._grid.separator)[self._grid.columns[-1] + 1 :]
        return bool(beyond) and number(beyond[0]) is not None

    def _pass_over(self, line: str, line_number: int) -> None:
        """Accept a line that is no row if it is empty, or could follow the table."""
        cells = self._grid.cells(line)
        if len(line) > _LONGEST_FOOTER_LINE or "\0\0" in line:
            raise cut_off(f"from line {line_number:,} on it holds no text")
        if not line.strip(" \t,;\0\x1a") or (self._grid.columns[0] > 1 and not any(cells)):
            return
        if self._grid.is_padding(line):
            self.padding += 1
        elif re.match(r"[-+.\d]($|[-+.,\d]|e[-+\d])|$", cells[0]) and any(cells):
            raise UnreadableError(
                f"line {line_number:,} is cut off or damaged: {line.strip()!r:.80}. "
                "Mend or remove it"
            )
        self._ended_at = self._ended_at or line_number
        self._worded |= bool(re.match(r"[#%\s]*[^\W\d]{2}", cells[0])) and number(cells[-1]) is None

    def _check_last_line(self, lines: list[str], line_number: int) -> None:
        """Refuse a last row without a line end, if the rows above show that it is incomplete."""
        *above, last = [self._grid.cells(line) for line in lines[-32:]]
        above = [cells for cells in above[1:] if number(cells[-1]) is not None]
        if not above or number(last[0]) is None:
            return
        value = number(last[-1])
        shapes = {_shape(cells[-1]) for cells in above}
        sizes = [abs(number(cells[-1]) or 0) for cells in above]
        # Numbers of one shape prove a fixed format if they are many, or padded with zeros.
        seen = {cells[-1] for cells in above}
        padded = any(re.search(r"[.,]\d+0($|[eE])", cell) for cell in seen)
        fixed = len(shapes) == 1 and (padded or len(seen) >= 24)
        short = fixed and len(_shape(last[-1])) < len(shapes.pop())
        # Without its exponent, 1.5e-05 would be a spike that spoils a whole segment.
        exponents = [len(_shape(cells[-1]).partition("e")[2]) for cells in (last, *above)]
        spike = exponents[0] < max(exponents) and 0 < 5 * max(sizes) < abs(value or 0)
        if value is None or spike or short:
            raise cut_off(f"line {line_number:,} ends in the middle of a row")


def _is_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and all(number(cell) is not None for cell in filled)


def _shape(cell: str) -> str:
    """Return the form of a number from its decimal mark on: `.00e+00` for -12.50E-03."""
    tail = cell.lower().lstrip("+-0123456789").replace(",", ".").replace("-", "+")
    return re.sub(r"\d", "0", tail)
