"""Numbers and units as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}  # Case is ignored, and no rate is in mHz.
_UNITS = {
    "mm": {"mm": 1.0, "cm": 10.0, "m": 1e3, "um": 1e-3, "in": 25.4, "inch": 25.4, "inches": 25.4},
    "deg": {"deg": 1.0, "degree": 1.0, "degrees": 1.0, "rad": 180 / math.pi},
    "hz": {
        prefix + unit: size
        for prefix, size in _PREFIXES.items()
        for unit in ("hz", "ss", "sas", "sps")
    },
}


def plain(text: str) -> str:
    """Reduce a heading or a unit to what `Angle (°)` and `angle_deg` have in common."""
    folded = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold()
    return re.sub("[^a-z0-9]", "", folded.replace("°", "deg").replace("μ", "u"))


def units_of(column: str) -> dict[str, float]:
    """Return the units that a column may be given in, as multiples of the one in its name."""
    return _UNITS.get(column.rpartition("_")[2], {})


def is_unit(cell: str) -> bool:
    """Return whether a cell holds nothing but a unit."""
    return any(plain(cell) in units for units in _UNITS.values())


def split_unit(cell: str, column: str) -> tuple[str, float | None]:
    """Return a cell without the unit that follows its number, and that unit's size."""
    match = re.fullmatch(r"(.*[\d.])\s*([^\d.,]+)", cell[:100])
    size = units_of(column).get(plain(match[2])) if match else None
    return (match[1], size) if match and size else (cell, None)


def readings_of(cell: str) -> dict[str, float]:
    """Return a cell's value under each decimal mark that fits it: 1,250 has two."""
    text = unicodedata.normalize("NFKC", cell).casefold().replace("−", "-").replace("–", "-")
    text = text[:100].removeprefix("'")
    readings = {}
    for mark, group in (".", ","), (",", "."):
        whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+"
        if re.fullmatch(rf"[+-]?(?=\D?\d)(?:{whole})(?:[{mark}]\d*)?(?:e[+-]?\d+)?", text):
            readings[mark] = float(re.sub(f"[{group} '’]", "", text).replace(",", "."))
    return readings


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """Return the mark that a table's plain cases prove, or else the usual one."""
    readings = map(readings_of, cells)
    proven = {mark for reading in readings if len(reading) == 1 for mark in reading}
    if proven:
        return proven.pop() if len(proven) == 1 else None
    return "," if separator == ";" else "."
