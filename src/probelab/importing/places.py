"""Reading a spacing and an angle from a file's name. What could mean two things is not guessed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "um": 1e-3, "μm": 1e-3, "": 1.0}
_NUMBER = r"(?P<number>\d+(?:[.,p]\d+)?)"
_MINUS = "minus|neg|m|n"
_LECROY = re.compile(r"^[cfmz]\d--|--\d{5}$")
_SPELLINGS = str.maketrans("−‐‑‒–—º˚", "------°°")
_STAMP = re.compile(r"\d{4}-\d\d-\d\d")
# A length with one of these before it is a place in the plume, or the size of something.
_OTHER_KEY = re.compile(
    r"(?<![a-z])(?:[xyzhlw]|ax|axial|rad|radial|radius|height|depth|pos|dia|diam|len|length|tip"
    r"|temp|phi|phase|exit|offset)[ _=]?(?:-|m|neg)?$"
)
# These stand before their length or after it, so neither neighbour is taken for the spacing.
_STREAM_BEFORE = re.compile(r"(?:down|up)stream[ _=-]?$")
_STREAM_AFTER = re.compile(r"[ _-]?(?:(?:down|up)stream|from)(?![a-z])")
# These may as well give the place in the plume, in polar coordinates.
_POLAR_KEY = re.compile("r|theta")
# A bare number before `5mm` may be its whole part, unless it looks like a count or a date.
_WHOLE_PART = r"(?:(?<![a-z\d.,])|(?<![a-z])(?:{keys}|m|neg))(0|[1-9]\d{{0,2}})[_ -]$"
_FRACTION = re.compile(r"[_-](\d\d?)(?![a-z\d.,°])")


@dataclass(frozen=True)
class _Quantity:
    name: str
    units: str
    words: str
    letters: str
    """Keys that are too short to be believed across a gap, as the A of `_A_1`."""
    signed: bool


_SPACING = _Quantity("spacing", "mm|cm|um|μm", "spacing|distance|dist|sep|gap", "d|r", False)
_ANGLE = _Quantity("angle", "degrees|degree|deg|°", "angle|alpha|theta|ang|deg", "a", True)


@dataclass(frozen=True)
class _Reading:
    values: frozenset[float]
    """All that the number may mean."""
    keyed: bool
    polar: bool
    weak: bool
    """A letter and a bare number, as in `r2`, which may as well count runs."""
    hyphened: bool


@dataclass(frozen=True)
class Guess:
    """What a name says. None is what it does not show, or shows in a doubtful way."""

    spacing_mm: float | None = None
    angle_deg: float | None = None
    doubts: tuple[str, ...] = ()
    hyphened: bool = False
    """The angle follows a hyphen, which was taken to part words."""


def guess_place(name: str) -> Guess:
    """Return the place in a path such as `3p5mm_-22.5deg` or `r4/a90`."""
    found: dict[_Quantity, list[_Reading]] = {}
    for part in name.casefold().split("/"):
        text = _STAMP.sub("date", _LECROY.sub("", part.translate(_SPELLINGS)))
        for quantity in _SPACING, _ANGLE:
            if readings := _best(list(_readings(text, quantity))):
                # A file's own name overrules its folders', unless it may only count.
                above = found.get(quantity, []) if readings[0].weak else []
                found[quantity] = [*above, *readings]
    if len(found) == 1 and all(readings[0].weak for readings in found.values()):
        return Guess()
    place: list[float | None] = []
    doubts = []
    for quantity in _SPACING, _ANGLE:
        values = sorted({value for reading in found.get(quantity, []) for value in reading.values})
        place.append(values[0] if len(values) == 1 else None)
        if len(values) > 1:
            doubts.append(f"The {quantity.name} may be {' or '.join(f'{v:g}' for v in values)}.")
    hyphened = any(reading.hyphened for reading in found.get(_ANGLE, []))
    return Guess(place[0], place[1], tuple(doubts), hyphened)


def _best(readings: list[_Reading]) -> list[_Reading]:
    """Return the readings that no other overrules, by having a unit or else a key."""
    if not readings:
        return []
    rank = max((not reading.weak, reading.keyed) for reading in readings)
    best = [reading for reading in readings if (not reading.weak, reading.keyed) == rank]
    return sorted(readings, key=lambda r: r.weak) if all(r.polar for r in best) else best


def _readings(text: str, quantity: _Quantity) -> Iterator[_Reading]:
    keys = f"{quantity.words}|{quantity.letters}"
    sign = rf"(?:[-+]|{_MINUS})?" if quantity.signed else "-?"
    # After a digit, a letter is that number's unit, as in 4.5A.
    start = r"(?:(?<![a-z\d])|(?<=mm)|(?<=deg))"
    key = rf"{start}(?:(?P<word>{quantity.words})[ _=]?|(?:{quantity.letters})=?)"
    pattern = rf"(?<![\d.,]){_NUMBER}(?:[ _]?(?P<unit>{quantity.units})(?!(?![ard]\d)[a-z]))?"
    for match in re.finditer(pattern, text):
        before, after, unit = text[: match.start()], text[match.end() :], match["unit"] or ""
        keyed = re.search(rf"{key}{sign}$", before)
        # It may have another's unit, or be the whole part of a number that has this one's.
        continued = rf"[a-z°\d]|[ _](mm|cm|deg|rad)(?!\d)|[_-]\d+[ _]?({quantity.units})"
        bare = keyed and not re.match(continued, after)
        in_plume = _STREAM_BEFORE.search(before) or _STREAM_AFTER.match(after)
        other = _OTHER_KEY.search(before) or (in_plume and quantity is _SPACING)
        if not (unit or bare) or (other and not keyed):
            continue
        if not unit and keyed and (len(match["number"]) > 3 and match["number"].isdigit()):
            continue
        numbers = {re.sub("[,p]", ".", match["number"])}
        if re.fullmatch(r"[1-9]\d*,\d{3}", match["number"]):
            numbers.add(match["number"].replace(",", ""))
        if match["number"].isdigit():
            numbers |= _with_other_part(match["number"], before, after, unit, keys)
        signs = _signs(text, before, bool(keyed)) if quantity.signed else {1}
        size = _MILLIMETRES.get(unit, 1.0)
        values = {round(s * float(number) * size, 9) + 0.0 for number in numbers for s in signs}
        if all(abs(value) <= 360 if quantity.signed else value > 0 for value in values):
            weak = not unit and keyed is not None and not keyed["word"]
            hyphened = before.endswith("-") and signs == {1}
            polar = bool(keyed and _POLAR_KEY.match(keyed[0]))
            yield _Reading(frozenset(values), bool(keyed), polar, weak, hyphened)


def _with_other_part(digits: str, before: str, after: str, unit: str, keys: str) -> set[str]:
    """Return what else whole digits may mean: `3_5mm`, `3mm5` and `d3_5` may all be 3.5."""
    others = set()
    if unit and (whole := re.search(_WHOLE_PART.format(keys=keys), before)):
        others.add(f"{whole[1]}.{digits}")
    if fraction := re.match(r"(\d\d?)(?![a-z\d.,°])", after) if unit else _FRACTION.match(after):
        others.add(f"{digits}.{fraction[1]}")
    if unit and re.search(r"(?<![a-z])ch?$", before) and len(digits) > 1:
        others.add(digits[1:])  # Older LeCroy names run the channel into the title: C13mm.
    return others


def _signs(text: str, before: str, keyed: bool) -> set[int]:
    """Return the signs that a number may have. A hyphen may be a minus, or only part words."""
    if re.search(
        rf"(?:{_MINUS})$" if keyed else rf"(?<![a-z])(?:{_MINUS})$|(?:minus|neg)_?$", before
    ):
        return {-1}
    if not before.endswith("-"):
        return {1, -1} if re.search(r"(?<![a-z])(?:minus|neg)\D?$|\dmmm$", before) else {1}
    if not re.search(r"[a-z\d°-]-$", before):
        return {-1}
    if keyed:
        return {-1} if len(re.findall(r"[a-z\d°]-", text)) == 1 else {1, -1}
    return {1, -1} if before.endswith("--") or re.search("[ _]", text) else {1}
