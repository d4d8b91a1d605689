"""How a pydantic field appears in a form: its label, its unit, and its value as text. No Qt."""

import json
import math
import re
import tomllib
import typing
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal, DecimalException
from enum import Enum, auto
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union

import tomlkit
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

Key = tuple[str | int, ...]

_UNITS = {
    "_rad_m": "rad/m",
    "_mb_s": "MB/s",
    "_mm_s": "mm/s",
    "_units_s": "units/s",
    "_deg_s": "°/s",
    "_m_s": "m/s",
    "_m3": "m⁻³",
    "_ohm": "Ω",
    "_deg": "°",
    "_mm": "mm",
    "_hz": "Hz",
    "_ev": "eV",
    "_s": "s",
    "_v": "V",
    "_t": "T",
    "_u": "u",
}
_PREFIXES = {-9: "n", -3: "m", 0: "", 3: "k", 6: "M"}
_POWERS = {
    "sample_rate_hz": 6,
    "f_max_hz": 6,
    "band_edges_hz": 6,
    "pickup_hz": 6,
    "breathing_hz": 3,
    "duration_s": -3,
    "first_dwell_s": -3,
    "magnetic_field_t": -3,
    "skew_s": -9,
}
_SIZED_BY = {"band_edges_hz": "f_max_hz"}
"""While such a field is empty, its unit is that of a neighbour."""
_LABELS = {
    "run": "Notes",
    "duration": "Dwell",
    "f_max": "Highest frequency",
    "k_max": "Largest wavenumber",
    "k_min": "Least wavenumber",
    "kx_debye": "kx × Debye length",
    "snr": "Signal to noise",
    "probe1": "Probe 1",
    "probe2": "Probe 2",
    "keep_out": "Keep-out zones",
    "y": "y, axial",
    "z": "z, azimuthal",
    "rts_cts": "RTS/CTS",
    "top": "Rows for a bin",
}
_LONG_TEXT = 1000
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_NAMED_LINE = re.compile(rf"\s*({_QUOTED}|[^=]*[^=\s])\s*=(.*)")


class Kind(Enum):
    """Which editor suits a field."""

    FLAG = auto()
    CHOICE = auto()
    NUMBER = auto()
    NUMBERS = auto()
    TEXT = auto()
    PROSE = auto()
    ROWS = auto()
    """Lists of numbers, one a line."""
    NAMED = auto()
    """Lines of `name = value`."""
    TOML = auto()
    """Anything else that a plugin may declare."""
    SECTION = auto()
    SECTIONS = auto()


@dataclass(frozen=True)
class Unreadable:
    """Typed text that is no value, and why."""

    text: str
    cause: str


@dataclass(frozen=True)
class Field:
    """One key of the settings. Values are plain, in the unit that the key's name carries."""

    parent: "Field | None"
    name: str | int
    kind: Kind
    label: str
    help: str = ""
    unit: str = ""
    power: int = 0
    """The form shows the value over ten to this power."""
    default: Any = None
    optional: bool = False
    choices: tuple[Any, ...] = ()
    model: type[BaseModel] | None = None

    @property
    def key(self) -> Key:
        """The way to the value through nested tables and lists."""
        return (*self.parent.key, self.name) if self.parent else (self.name,)

    def item(self, index: int) -> "Field":
        """Return one table of a list of tables."""
        label = f"Number {index + 1}"
        return Field(self, index, Kind.SECTION, label, default={}, model=self.model)

    def text(self, value: Any) -> str:
        """Return a value as the operator would type it."""
        if isinstance(value, Unreadable):
            return value.text
        if value is None:
            return ""
        if isinstance(value, str):
            is_plain = self.kind is Kind.PROSE or (
                value.isprintable() and self.value(value) == value
            )
            return value if is_plain or self.kind not in (Kind.TEXT, Kind.TOML) else _quoted(value)
        if self.kind is Kind.NAMED and isinstance(value, dict):
            return "\n".join(_named_line(name, part) for name, part in value.items())
        if self.kind is Kind.TOML or isinstance(value, dict | bool):
            return _toml_text(value)
        if isinstance(value, list | tuple):
            if self.kind is Kind.ROWS:
                return "\n".join(map(replace(self, kind=Kind.NUMBERS).text, value))
            return ", ".join(map(self.text, value))
        return _number_text(value, self.power)

    def suited_to(self, value: Any) -> "Field":
        """Return the field in a smaller unit, if this frequency would be a sliver of its own."""
        parts = value if isinstance(value, list) else [value]
        largest = max((abs(part) for part in parts if isinstance(part, int | float)), default=0)
        if self.power <= 0 or not 0 < largest < 10.0 ** (self.power - 1):
            return self
        power = max(3 * math.floor(math.log10(largest) / 3), 0)
        return replace(self, power=power, unit=_PREFIXES[power] + self.unit[1:])

    def suited_among(self, get: Callable[["Field"], Any]) -> "Field":
        """Return the field in the unit for the value that `get` gives it, or else its neighbour."""
        neighbour = replace(self, name=_SIZED_BY.get(str(self.name), self.name))
        return self.suited_to(get(self) or get(neighbour))

    def value(self, text: str) -> Any:
        """Return what typed text means, or an Unreadable."""
        if self.optional and not text.strip():
            return None
        try:
            return self._parse(text)
        except ValueError as error:
            return Unreadable(text, str(error))

    def _parse(self, text: str) -> Any:
        lines = [line for line in text.splitlines() if line.strip()]
        match self.kind:
            case Kind.NUMBER:
                return _number(text, self.power)
            case Kind.NUMBERS:
                return _numbers(text, self.power)
            case Kind.ROWS:
                return [_numbers(line, self.power) for line in lines]
            case Kind.NAMED:
                return _named(lines)
            case Kind.TOML:
                return _toml_value(text)
        return text if self.kind is Kind.PROSE else _unquoted(text.strip())


def fields_of(model: type[BaseModel], parent: Field | None = None) -> list[Field]:
    """Describe a model's fields. The parent's default, where it has one, overrules theirs."""
    inherited = parent.default if parent and isinstance(parent.default, dict) else {}
    fields = [_describe(name, info, parent) for name, info in model.model_fields.items()]
    return [replace(field, default=inherited.get(field.name, field.default)) for field in fields]


def label_of(name: str) -> str:
    """Return the label of a key that has no title of its own."""
    stem = name.removesuffix(_suffix_of(name))
    return _LABELS.get(stem) or stem.replace("_", " ").capitalize()


def _suffix_of(name: str) -> str:
    return next((suffix for suffix in _UNITS if name.endswith(suffix)), "")


def _describe(name: str, info: FieldInfo, parent: Field | None) -> Field:
    suffix, power = _suffix_of(name), _POWERS.get(name, 0)
    annotation, optional = _bare(info.annotation)
    kind, model = _kind_of(annotation)
    if kind is Kind.TEXT and any(getattr(m, "max_length", 0) > _LONG_TEXT for m in info.metadata):
        kind = Kind.PROSE
    default = None if info.is_required() else info.get_default(call_default_factory=True)
    summary = (model.__doc__ or "").strip().partition("\n")[0] if model else ""
    return Field(
        parent,
        name,
        kind,
        label=info.title or label_of(name),
        help=(info.description or summary).replace("`", ""),
        unit=_PREFIXES[power] + _UNITS.get(suffix, ""),
        power=power,
        default=to_jsonable_python(default),
        optional=optional,
        choices=typing.get_args(annotation) if kind is Kind.CHOICE else (),
        model=model,
    )


def _bare(annotation: Any) -> tuple[Any, bool]:
    """Return a type without `Annotated` and `| None`, and whether it had the latter."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return _bare(arguments[0])
    if origin in (Union, UnionType) and NoneType in arguments:
        others = [argument for argument in arguments if argument is not NoneType]
        return (_bare(others[0])[0] if len(others) == 1 else annotation), True
    return annotation, False


def _kind_of(annotation: Any) -> tuple[Kind, type[BaseModel] | None]:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Literal:
        return Kind.CHOICE, None
    if origin in (tuple, list) and arguments:
        inner, model = _kind_of(_bare(arguments[0])[0])
        lists = {Kind.NUMBER: Kind.NUMBERS, Kind.NUMBERS: Kind.ROWS, Kind.SECTION: Kind.SECTIONS}
        return lists.get(inner, Kind.TOML), model
    if origin is dict and arguments[1:] == (float | str,):
        return Kind.NAMED, None
    if not origin and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return Kind.SECTION, annotation
    plain = {bool: Kind.FLAG, int: Kind.NUMBER, float: Kind.NUMBER, str: Kind.TEXT}
    return plain.get(annotation, Kind.TOML), None


def _number_text(value: float, power: int) -> str:
    number = Decimal(repr(value)).scaleb(-power).normalize()
    plain = isinstance(value, int) or -5 < number.adjusted() < 7
    return f"{number:f}" if plain else f"{number:e}".replace("e+", "e")


def _number(text: str, power: int = 0) -> int | float:
    """Read a number. Scaling in decimal keeps 20 ms from becoming 0.020000000000000004 s."""
    if "," in text:
        raise ValueError("Use a decimal point, and no thousands separator.")
    try:
        number = Decimal(text.strip().replace("−", "-")).scaleb(power)
    except DecimalException:
        raise ValueError("Type a number.") from None
    if not number.is_finite():
        raise ValueError("Type a number.")
    whole = number.adjusted() < 19 and number == number.to_integral_value()
    return int(number) if whole else float(number)


def _numbers(text: str, power: int) -> list[int | float]:
    # "3,5 4,5" is two numbers to half the world and four to the other half.
    if re.search(r"\d,\d", text) and re.search(r"[\s;]", text.strip()):
        raise ValueError("Use decimal points, and a space after each comma.")
    return [_number(part, power) for part in re.split(r"[\s,;]+", text) if part]


def _named(lines: list[str]) -> dict[str, float | str]:
    named: dict[str, float | str] = {}
    for line in lines:
        parts = _NAMED_LINE.fullmatch(line)
        if not parts or (name := _unquoted(parts[1])) in named:
            raise ValueError("Write one name = value on each line, and each name once.")
        try:
            named[name] = _number(parts[2])
        except ValueError:
            named[name] = _unquoted(parts[2].strip())
    return named


def _named_line(name: str, value: object) -> str:
    """Return `name = value`, with quotes round whatever would be read back as something else."""
    is_number = type(value) in (int, float)
    texts = [_number_text(value, 0)] if is_number else [str(value), _quoted(str(value))]  # type: ignore[arg-type]
    lines = [f"{key} = {text}" for text in texts for key in (name, _quoted(name))]
    for line in lines:
        with suppress(ValueError):
            read = _named(line.splitlines())
            if list(read) == [name] and (is_number or read[name] == value):
                return line
    return lines[-1]


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _unquoted(text: str) -> str:
    with suppress(ValueError):
        if re.fullmatch(_QUOTED, text):
            return str(json.loads(text))
    return text


def _toml_text(value: Any) -> str:
    inline = tomlkit.array()
    inline.append(value)
    return inline.as_string()[1:-1]


def _toml_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()
