"""Finding the channels and their clock among named arrays, whatever file held them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from probelab.common import Array
from probelab.importing.recordings.names import is_envelope, is_logic
from probelab.importing.recordings.timing import Clock, Rounding, is_rising, read_clock
from probelab.importing.recordings.trace import (
    ENVELOPE,
    IQ,
    LOGIC,
    MAX_CHANNELS,
    NOT_IN_TIME,
    Trace,
    UnreadableError,
    cut_off,
    joined,
)

_INTERVAL = "xinc", "tinterval", "wfincrement", "sampleinterval", "sampleintervals", "dt", "dts"
_RATE = "sampleratehz", "samplerate", "samplingrate", "fs", "fshz"
_START = "xorg", "tstart", "wfstartoffset", "t0", "t0s", "start", "starts", "starttime"
_LENGTH = "numpoints", "length", "recordlength"
_TIME = re.compile(r"(?:t|times?|timeaxis|timestamps?|seconds)(s|ms|us|ns)?")
_SECONDS = {None: 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_POSITION = re.compile(r"(?:[xyz]|pos|positions?|coordinates)(mm|cm|m)")
_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1e3}
_KEYSIGHT_ENDING = re.compile(r"\s*(Seg\d+)?Data$")
_PEAK_DETECT = 2


@dataclass(frozen=True)
class Variable:
    """An array of numbers, with the single values that stand beside it or above it."""

    group: str
    name: str
    values: Array
    facts: Mapping[str, Any]
    """Under the keys that `fact_key` gives."""

    def fact(self, keys: Iterable[str]) -> float | None:
        """Return the first of some numbers that is there."""
        found = (self.facts.get(key) for key in keys)
        return next((float(value) for value in found if isinstance(value, int | float)), None)


def fact_key(name: str) -> str:
    """Return what `sampleInterval` and `sample_interval` have in common."""
    return re.sub(r"[\W_]", "", name.casefold())


def find_traces(variables: Iterable[Variable]) -> list[Trace]:
    """Return the long arrays as channels, timed by a stated interval or by an array of times."""
    numeric = [variable for variable in variables if variable.values.dtype.kind in "iufc"]
    times = [variable for variable in numeric if _is_time(variable)]
    others = [v for v in numeric if not any(v is time for time in times)]
    others = [
        v
        for v in others
        if not _POSITION.fullmatch(fact_key(v.name)) or v.values.size > 2 * MAX_CHANNELS
    ]
    analog = [variable for variable in others if not is_logic(_name(variable))]
    if others and not analog:
        raise UnreadableError(LOGIC)
    longest = max((max(variable.values.shape) for variable in analog), default=0)
    long = [variable for variable in analog if max(variable.values.shape) > longest / 10]
    signals = [variable for variable in long if variable.values.dtype.kind != "c"]
    if long and not signals:
        raise UnreadableError(IQ)
    plain = [v for v in signals if not _is_envelope(v)]
    if signals and not plain:
        raise UnreadableError(ENVELOPE)
    # Keysight's captures are Seg1Data, Seg2Data and so on, which HDF5 lists as text.
    plain.sort(key=lambda v: int(m[1]) if (m := re.search(r"Seg(\d+)Data$", v.name)) else 0)
    groups = {name: {v.group for v in plain if _name(v) == name} for name in map(_name, plain)}
    traces = []
    for variable in plain:
        name = _name(variable)
        name = f"{variable.group}/{name}" if len(groups[name]) > 1 else name
        traces += _traces(variable, name, times)
    return joined(traces)


def find_positions(variables: Iterable[Variable], count: int) -> tuple[str, Array] | None:
    """Return the names of the arrays that place `count` probes, and (count, 2) millimetres.

    Only a name with a unit is believed, such as `x_cm` or `positions_m`.
    """
    found = {}
    for variable in variables:
        match, values = _POSITION.fullmatch(fact_key(variable.name)), variable.values.squeeze()
        if match and values.dtype.kind in "iuf" and count in values.shape and values.ndim <= 2:
            columns = (values if len(values) == count else values.T).reshape(count, -1)
            found[variable.name] = np.round(columns.astype(float) * _MILLIMETRES[match[1]], 9)
    names = sorted(found)
    columns = np.hstack([np.empty((count, 0)), *(found[name] for name in names)])
    if not 1 <= columns.shape[1] <= 2 or not np.isfinite(columns).all():
        return None
    before = int(columns.shape[1] == 1 and fact_key(names[0]).startswith("z"))
    return " and ".join(names), np.pad(columns, ((0, 0), (before, 2 - before - columns.shape[1])))


def as_channels(values: Array, name: str) -> Array:
    """Return an array as (channels, captures, samples), taking its longest side for the samples.

    One of three dimensions is (captures, channels, samples), or the reverse, as MATLAB has it.
    """
    array = np.atleast_2d(values.squeeze())
    array = array.T if len(array) > array.shape[-1] else array
    if array.ndim > 3 or array.shape[-2] > min(MAX_CHANNELS, max(array.shape[-1], 1)):
        raise UnreadableError(
            f"{name} has the shape {values.shape}, where (channels, samples) or (captures, "
            f"channels, samples) is expected, with at most {MAX_CHANNELS} channels"
        )
    return array[:, None] if array.ndim == 2 else array.swapaxes(0, 1)


def _name(variable: Variable) -> str:
    return _KEYSIGHT_ENDING.sub("", variable.name) or variable.group.rpartition("/")[2]


def _is_time(variable: Variable) -> bool:
    """A lone T may be a signal, such as a temperature. What is called time never is one."""
    key = fact_key(variable.name)
    return bool(_TIME.fullmatch(key)) and (key != "t" or is_rising(variable.values.ravel()))


def _is_envelope(variable: Variable) -> bool:
    by_keysight = "xinc" in variable.facts and variable.fact(["waveformtype"]) == _PEAK_DETECT
    return by_keysight or is_envelope(variable.name)


def _traces(variable: Variable, name: str, times: list[Variable]) -> list[Trace]:
    rows = as_channels(variable.values, variable.name)
    if str(variable.facts.get("xunits")).lower() in ("hz", "hertz"):
        raise UnreadableError(NOT_IN_TIME)
    if rows.size < (length := variable.fact(_LENGTH) or 0):
        raise cut_off(f"{variable.name} holds {rows.size:,} of {length:,.0f} samples")
    interval, start = variable.fact(_INTERVAL), variable.fact(_START)
    if variable.name == "Data":  # Only beside Tektronix's Data is Spacing no distance.
        interval = interval or variable.fact(["spacing"])
    if interval is None and (rate := variable.fact(_RATE)):
        interval = 1 / rate

    fitting = [t for t in times if t.values.size == rows.shape[-1]]
    clock, first = None, rows[0, 0]
    if fitting:
        time = min(fitting, key=lambda t: t.group != variable.group)
        unit = _TIME.findall(fact_key(time.name))[0]
        clock = _clock(time.values.ravel(), _SECONDS[unit or None])
    elif len(rows) > 1 and (np.diff(first) > 0).all() and first[1] - first[0] < 0.1:
        clock, rows = _clock(first, 1.0), rows[1:]
    if clock:
        if interval and abs(interval - clock.interval) > 1e-4 * interval + clock.doubt:
            raise UnreadableError(
                f"it states an interval of {interval:g} s, but its times are "
                f"{clock.interval:g} s apart. Remove the one that is wrong"
            )
        interval, start = interval or clock.interval, clock.start

    # Keysight states a scale beside floats too, which are volts already.
    scaled = rows.dtype.kind != "f"
    gain = variable.fact(["yinc"] if scaled else []) or 1.0
    offset = variable.fact(["yorg"] if scaled else []) or 0.0
    numbered = [f"{name or variable.name}[{row + 1}]" for row in range(len(rows))]
    names = numbered if len(rows) > 1 else [name]
    captures = rows.shape[1] * (clock.captures if clock else 1)
    traces = [
        Trace(label, row.reshape(captures, -1), interval, start, gain, offset)
        for label, row in zip(names, rows, strict=True)
    ]
    return [t.with_overrange_held() for t in traces] if "tinterval" in variable.facts else traces


def _clock(stamps: Array, seconds: float) -> Clock:
    single = np.array_equal(stamps[-64:].astype(np.float32), stamps[-64:])
    rounding = Rounding(digits=12, single=single and stamps.dtype.kind == "f")
    clock = read_clock(stamps.astype(np.float64, copy=False), rounding)
    start, interval, doubt = (seconds * x for x in (clock.start, clock.interval, clock.doubt))
    return replace(clock, start=start, interval=interval, doubt=doubt)
