"""What the lines above a table, and the cells beside it, say about its numbers."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile

from probelab.importing.recordings.text.grid import SPACES, Grid, number, split
from probelab.importing.recordings.trace import UnreadableError


def _prefixed(units: str, prefixes: Mapping[str, float]) -> dict[str, float]:
    return {prefix + unit: size for unit in units.split() for prefix, size in prefixes.items()}


# Units are matched in lower case, so m is milli before seconds and volts, and mega before rates.
_SMALL = {"": 1.0, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
_SPELT = {"": 1.0, "milli": 1e-3, "micro": 1e-6, "mikro": 1e-6, "nano": 1e-9, "pico": 1e-12}
_CYRILLIC = {"": 1.0, "м": 1e-3, "мк": 1e-6, "н": 1e-9}
SECONDS = (
    _prefixed("s sec secs", _SMALL)
    | _prefixed("second seconds secondes sekunde sekunden segundos", _SPELT)
    | _prefixed("с", _CYRILLIC)
    | _prefixed("秒", {"": 1.0, "毫": 1e-3, "微": 1e-6, "纳": 1e-9})
)
VOLTS = (
    _prefixed("v", _SMALL | {"k": 1e3})
    | _prefixed("volt volts", _SPELT)
    | _prefixed("в", _CYRILLIC)
)
HERTZ = _prefixed("hz hertz s/s sa/s sps", {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9})

_FACTS = {
    "interval": r"(?:sampl(?:e|ing)|time)[ _]?(?:interval|period|step)|(?:[xt][ _]?)?inc(?:rement)?"
    r"|interval|dt|delta[ _]?[tx]|hresolution|abtastintervall",
    "rate": r"sampl(?:e|ing)[ _]?(?:rate|frequency)|fs|abtastrate",
    "start": r"start|t0|x0|xorg|hoffset",
    "length": r"(?:record|memory) ?length|(?:segment|block)size|points|samples|(?<=#)size",
    "captures": r"segments|fastframe count",
    "names": r"source(?: name)?|tracename|channel",
    "time_unit": r"(?:horizontal|time|[xh])[ _]?units?",
    "volt_unit": r"(?:vertical |[yv] ?)units?",
    "point_format": r"(?:pt|point) (?:fmt|format)",
    "division": r"vertical scale",
    "microvolts_per_division": r"(?<=#)voltbase",
    "kind": r"waveform type",
    "iq": r"iq_[a-z]+",
    "logic": r"(?<=#)threshold",
}
_FACT = re.compile(
    rf"[#%\s\"]*(?:{'|'.join(f'(?P<{name}>{key})' for name, key in _FACTS.items())})"
    r"[\s_]*(?P<unit>[(\[][^)\]]*[)\]]|(?<=_)[a-z]+)?\s*(?:$|[:=]|(?<=\s)(?=[-+\d]))(?P<rest>.*)",
    re.IGNORECASE,
)
# The value may follow the name of a channel, as in Siglent's `CH1:0.000000002`.
_QUANTITY = re.compile(r"(?:[a-z]+\d?:)?\s*\(?([-+]?[\d.,]+(?:e[-+]?\d+)?)\s*([^\s\d)]*)")
_UNIT = re.compile(r"\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]$|(?:^|[\s_/,]+)(?:in )?([^\s_/,)\]]+)$")
_GENERIC = {
    "",
    "-",
    "value",
    "values",
    "ampl",
    "amplitude",
    "data",
    "waveform data",
    "float",
    "double",
}
_TIME = re.compile(r"(time(stamp)?s?|zeit|temps|tiempo|tempo|время|时间|時間)(?![^\W_])")
_AXIS = re.compile(r"[tx]$|x.?(axis|value)|(index|sample|sequence|point|nr?|no)s?(?![^\W_])")
_SETTING = re.compile(
    r"base|/ ?div|scale|offset|position|level|firmware|model|serial|version|mode$|coupling"
)
_ELECTRICAL = r"[-+]?[\d.,]+(e[-+]?\d+)? ?[pnuμmkg]?(v|s|hz|sa?/s)(/div)?$"
_VALUE = re.compile(rf"\d+[-/.]\w+[-/.]\d+|\d+:\d\d|{_ELECTRICAL}")
_WORDED_VALUE = re.compile(rf".*=|(?!ch|probe).* {_ELECTRICAL}")
"""As in `range=50(mV)` or `at 50 mV`. Beside a column of times, such words are a name."""
_BESIDE_LINES = 40


@dataclass(frozen=True)
class Heading:
    """The words above one column."""

    name: str = ""
    unit: str = ""
    """In lower case. Only what is in brackets can be a unit that is not known."""

    @property
    def names_time(self) -> bool:
        """Whether it says that the column holds times. A unit overrules a name."""
        named = self.unit not in VOLTS and bool(_TIME.match(fold(self.name)))
        return self.unit in SECONDS or named

    @property
    def names_axis(self) -> bool:
        """Whether it says that the column holds times, or suggests times or a count."""
        return self.names_time or (self.unit not in VOLTS and bool(_AXIS.match(fold(self.name))))

    @property
    def names_channel(self) -> bool:
        """Whether it says that the column holds a signal."""
        return self.unit in VOLTS or (fold(self.name).startswith("ch") and not self.names_time)


class Header:
    """The settings and column headings of a table."""

    def __init__(self, lines: Sequence[str], grid: Grid) -> None:
        above = [line for line in lines[: grid.first_line] if line.strip(" \t,;")]
        self.padding = len(list(takewhile(grid.is_padding, reversed(above))))
        del above[len(above) - self.padding :]
        if above and _ends_in_damaged_row([grid.cells(line) for line in above[-2:]]):
            place = lines.index(above[-1]) + 1
            raise UnreadableError(f"line {place} is neither a heading nor a whole row of numbers")
        # A rule or a word such as `Data:` may stand between the headings and the table.
        worded = [line for line in above[-4:] if re.search(r"\w", "".join(grid.cells(line)[1:]))]
        last = (worded if len(grid.columns) > 1 else above)[-2:]
        self.headings = _headings(last, grid)
        parted = bool(last) and last[-1] != above[-1]
        if parted and not any(h.names_axis or h.names_channel for h in self.headings):
            self.headings = [Heading()] * len(grid.columns)  # It was the last of the settings.

        separator = "\t" if grid.separator == SPACES else grid.separator
        rows = [split(line, separator) for line in above[:500]]
        for line in lines[grid.first_line : grid.first_line + _BESIDE_LINES]:
            cells = split(line, grid.separator)
            rows.append(["" if at in grid.columns else cell for at, cell in enumerate(cells)])
        self._facts: dict[str, list[tuple[str, str]]] = {}
        for name, unit, values in _facts(rows):
            self._facts.setdefault(name, []).extend((value, unit) for value in values)

    def words(self, fact: str) -> list[str]:
        """Return the values of a setting as they are written: often one for each channel."""
        return [value for value, _ in self._facts.get(fact, [])]

    def quantities(self, fact: str, units: Mapping[str, float] | None = None) -> list[float]:
        """Return the values of a setting that are numbers in one of these units, or in none."""
        sizes, found = {"": 1.0, **(units or {})}, []
        entries = [(fold(value), unit) for value, unit in self._facts.get(fact, [])]
        for (text, unit), (following, _) in zip(entries, [*entries[1:], ("", "")], strict=False):
            match = _QUANTITY.match(text)
            if match and (value := number(match[1])) is not None:
                unit = match[2] or unit or (following if following in sizes else "")
                if unit in sizes:
                    found.append(float(f"{value * sizes[unit]:.15g}"))
        return found


def fold(text: str) -> str:
    """Return text in lower case, with one spelling of µ and of brackets."""
    return unicodedata.normalize("NFKC", text).casefold().strip()


def _ends_in_damaged_row(above: list[list[str]]) -> bool:
    """Return whether the line over a table is its first row, spoilt, and not a setting."""
    first, *rest = above[-1]
    if not rest or not _holds_values(rest):
        return bool(rest) and number(first) is not None
    under_heading = len(above) > 1 and _heading(above[0][0]).names_axis
    under_heading = under_heading and not re.match(r"[-+.\d]", above[0][1])
    return not re.match(r"[#% ]*[^\W\d]", first) or (under_heading and not _FACT.match(first))


def _holds_values(cells: Sequence[str]) -> bool:
    """Return whether any cell is a number, other than that of a channel."""
    return any(number(cell) is not None and not re.fullmatch(r"\d\d?", cell) for cell in cells)


def _facts(rows: list[list[str]]) -> Iterator[tuple[str, str, list[str]]]:
    """Yield each known setting with its unit and values: inside its cell, after it or below it."""
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for at, match in enumerate(map(_FACT.match, row)):
            if not match:
                continue
            after = takewhile(lambda cell: cell and not _FACT.match(cell), row[at + 1 :])
            values = [match["rest"].strip()] if match["rest"].strip() else list(after)
            if not values and at and match["names"] is None:
                values = below[at : at + 1]
            name = next(name for name in _FACTS if match[name] is not None)
            yield name, fold(match["unit"] or "").strip("()[] "), values


def _headings(lines: Sequence[str], grid: Grid) -> list[Heading]:
    """Read the last line above the table, and the one above that if the last holds only units."""
    rows = [_heading_cells(line, grid) for line in lines]
    if not rows or not any(rows[-1]) or _is_setting(lines[-1], grid):
        return [Heading()] * len(grid.columns)
    last, upper = ([_heading(cell) for cell in row] for row in (rows[-1], rows[0]))
    filled = [heading for cell, heading in zip(rows[-1], last, strict=True) if cell]
    only_units = any(not heading.name for heading in filled[1:] or filled)
    is_setting = _is_setting(lines[0], grid) or not all(rows[0][1:]) or _FACT.match(rows[0][0])
    bare = not any(low.unit for low in last) and not any(top.names_channel for top in upper)
    if is_setting or not only_units or (bare and len(last) == 1):
        return last
    return [
        Heading(top.name or low.name, low.unit or top.unit)
        for top, low in zip(upper, last, strict=True)
    ]


def _is_setting(line: str, grid: Grid) -> bool:
    """Return whether a line above the table gives a setting, whose words head no column."""
    cells, whole = _heading_cells(line, grid), split(line, grid.separator)
    if _holds_values(cells) or any(_VALUE.match(fold(cell)) for cell in cells):
        return True
    timed = any(_heading(cell).names_time for cell in cells)
    if not timed and any(_WORDED_VALUE.match(fold(cell)) for cell in cells):
        return True
    # Rows that start with an empty cell leave it to the keys of the settings.
    if grid.columns[0] == 1 and whole[0] and not _heading(whole[0]).names_axis:
        return not ((fact := _FACT.match(whole[0])) and fact["names"])
    key = cells[0]
    if (fact := _FACT.match(key)) and (fact["time_unit"] or fact["volt_unit"] or fact["kind"]):
        return True
    if any(_heading(cell).name and _heading(cell).names_channel for cell in cells[1:]):
        return False
    # Where columns stand alone, a key has its value in the gap beside it.
    beside = [whole[at + 1] if at + 1 < len(whole) else "" for at in grid.columns]
    alone = grid.separator != SPACES and all(at + 1 not in grid.columns for at in grid.columns)
    keyed = alone and all(cell and not _FACT.match(cell) for cell in beside)
    # `Timebase (us)` is a setting beside a number, and otherwise a heading.
    valued = not _heading(key).unit or any(number(cell) is not None for cell in whole)
    return valued and (keyed or bool(_SETTING.search(fold(key))))


def _heading_cells(line: str, grid: Grid) -> list[str]:
    if grid.separator != SPACES:
        return grid.cells(line.lstrip("#%"))
    # A heading may hold spaces itself, so try the ways of grouping its words.
    for gap in r"\s+(?![(\[\s])", r"\s{2,}|\t", r"\s*[,;]\s*", r"\s+(?![(\[\s\d]|[A-H]\b)":
        cells = re.split(gap, line.strip("#% "))
        if len(cells) == len(grid.columns):
            return [cell.strip('"') for cell in cells]
    return [""] * len(grid.columns)


def _heading(cell: str) -> Heading:
    """Part `Time (ms)`, `C1 in V` or `time_us` into a name and a unit."""
    name, unit = unicodedata.normalize("NFKC", cell).strip(), ""
    if match := _UNIT.search(name):
        bracketed, word = match.groups()
        unit = fold(word or bracketed).replace(" ", "")
        known = unit in SECONDS or unit in VOLTS or unit in HERTZ
        if known or (bracketed and re.fullmatch(r"\D{1,4}", unit)):
            name = name[: match.start()]
        else:
            unit = ""
    return Heading("" if fold(name) in _GENERIC else name, unit)
