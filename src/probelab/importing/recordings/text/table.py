"""CSV and text files from any scope: which column is what, and how the samples are timed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path

import numpy as np

from probelab.common import Array, encoding_of
from probelab.importing.recordings.text.body import Body
from probelab.importing.recordings.text.clock import TimeBase, axis_base, check_length, stated_base
from probelab.importing.recordings.text.grid import Grid, find_grid
from probelab.importing.recordings.text.header import HERTZ, VOLTS, Header, Heading, fold
from probelab.importing.recordings.timing import Rounding, is_rising
from probelab.importing.recordings.trace import (
    ENVELOPE,
    NOT_IN_TIME,
    Trace,
    UnreadableError,
    channel_key,
    is_envelope,
    is_logic,
    joined,
)

_HEAD_BYTES = 2**20
"""The table must start within so many bytes, which is room for 20,000 lines of settings."""
_SAMPLE_ROWS = 1000


class Role(Enum):
    """What a column holds."""

    AXIS = auto()
    """Times, or a count of the samples."""
    ANALOG = auto()
    LOGIC = auto()
    ENVELOPE = auto()


@dataclass(frozen=True)
class Column:
    """A column, as far as the start of the file shows it."""

    heading: Heading
    cells: Sequence[str]
    values: Array

    @property
    def counts(self) -> bool:
        """Whether this rises in steps of one."""
        return bool(np.median(np.diff(self.values)) == 1)

    @property
    def looks_like_time(self) -> bool:
        """Whether this rises in even steps, under no heading of a channel."""
        steps = np.diff(self.values)
        return not self.heading.names_channel and bool(np.ptp(steps) < 0.5 * steps.min())

    def keeps_pace_with(self, other: "Column") -> bool:
        """Return whether the two rise alike, as the time columns of two channels do."""
        span = np.ptp(other.values)
        return bool(np.ptp(self.values - other.values) < 0.01 * span)


def read_text_table(path: Path) -> list[Trace]:
    """Return the analog channels in a file's table of numbers."""
    encoding, grid, header, columns = _survey(path)
    with np.errstate(all="ignore"):  # NaN and ∞ simply fail every test for an axis.
        roles = _roles(columns)
    _refuse_other_records(header, columns, roles)

    body = Body(grid)
    with path.open(encoding=encoding, errors="replace") as file:
        for _ in range(grid.first_line):
            file.readline()
        # float32 has more bits than any digitizer, but too few for the times of a long record.
        arrays = body.read(file, [np.float64 if r is Role.AXIS else np.float32 for r in roles])
    padding = header.padding + body.padding
    captures = check_length(header, len(arrays[0]) + padding)
    traces = _traces(header, roles, arrays, _time_bases(header, columns, roles, arrays, captures))
    if len(columns) == 1 and not grid.first_line:
        traces = [_without_bare_header(traces[0])]
    if padding:
        traces[0] = traces[0].doubting(f"{padding:,} rows with empty cells were left off its ends.")
    return traces


def _survey(path: Path) -> tuple[str, Grid, Header, list[Column]]:
    """Return what the start of a file shows, beginning with its encoding."""
    with path.open("rb") as binary:
        head = binary.read(_HEAD_BYTES)
    encoding = encoding_of(head)
    lines = re.split(r"\r\n?|\n", head.decode(encoding, "replace"))
    if len(head) == _HEAD_BYTES:
        lines.pop()
    grid = find_grid(lines)
    header = Header(lines, grid)
    return encoding, grid, header, _columns(lines, grid, header)


def _columns(lines: Sequence[str], grid: Grid, header: Header) -> list[Column]:
    first = lines[grid.first_line : grid.first_line + _SAMPLE_ROWS]
    rows = [(grid.cells(line), values) for line in first if (values := grid.values(line))]
    if len(rows) < 2:
        raise UnreadableError(f"its table, from line {grid.first_line + 1}, has only one row")
    cells, numbers = zip(*rows, strict=True)
    return list(map(Column, header.headings, zip(*cells, strict=True), np.array(numbers).T))


def _roles(columns: list[Column]) -> list[Role]:
    """Tell axes from channels by how their values run, and by their headings if they have any."""
    axes = {at for at, c in enumerate(columns) if c.heading.names_axis and is_rising(c.values)}
    first, *rest = columns
    unnamed_axis = not first.heading.names_channel and is_rising(first.values)
    if rest and (first.heading.names_axis or unnamed_axis):
        # Some scopes give each channel its own times, under headings that may be out of step.
        repeats = {at for at, column in enumerate(columns) if column.keeps_pace_with(first)}
        alternate = len(columns) % 2 == 0 and repeats == set(range(0, len(columns), 2))
        axes |= {0} | {at for at in repeats if alternate or not columns[at].heading.names_channel}
        if len(rest) > 1 and first.counts and rest[0].looks_like_time:
            axes.add(1)
    elif rest and not axes:
        axes = {at for at, c in enumerate(columns) if c.looks_like_time and not c.heading.name}
    return [
        Role.AXIS if at in axes else _channel_role(column.heading.name)
        for at, column in enumerate(columns)
    ]


def _channel_role(name: str) -> Role:
    if is_logic(name):
        return Role.LOGIC
    return Role.ENVELOPE if is_envelope(name) else Role.ANALOG


def _refuse_other_records(header: Header, columns: list[Column], roles: list[Role]) -> None:
    heading = columns[0].heading
    units = [heading.unit, *map(fold, header.words("time_unit"))]
    if any(unit in HERTZ for unit in units) or fold(heading.name).startswith("freq"):
        raise UnreadableError(NOT_IN_TIME)
    stated = [word.upper().startswith("ENV") for word in header.words("point_format")]
    if any(stated) or (Role.ENVELOPE in roles and Role.ANALOG not in roles):
        raise UnreadableError(ENVELOPE)
    if Role.ANALOG not in roles:
        raise UnreadableError("its table has no analog channel beside the times")


def _time_bases(
    header: Header, columns: list[Column], roles: list[Role], arrays: list[Array], captures: int
) -> dict[int, TimeBase]:
    """Return the time base of each axis by its column. Without an axis, the header's is at −1."""
    bases = {}
    for at, column in enumerate(columns):
        if roles[at] is Role.AXIS:
            rounding = Rounding.of_text(column.cells, column.values)
            bases[at] = axis_base(header, captures, arrays[at], column.heading.unit, rounding)
    # Beside a column of times, a count of the samples adds nothing.
    timed = {at: base for at, base in bases.items() if base.interval_s}
    return timed or bases or {-1: stated_base(header, captures)}


def _traces(
    header: Header, roles: list[Role], arrays: list[Array], bases: dict[int, TimeBase]
) -> list[Trace]:
    """Give each analog column the time base of the nearest axis on its left, or else the first."""
    base = next(iter(bases.values()))
    analog = [at for at, role in enumerate(roles) if role is Role.ANALOG]
    names = _per_channel(header.words("names"), len(analog))
    units = _per_channel(header.words("volt_unit"), len(analog))
    headings = [header.headings[at] for at in analog]
    if len(bases) > 1 and header.headings[-1] == Heading():
        headings = header.headings[1 : len(analog) + 1]  # Only the first times have a heading.
    traces = []
    for number, (at, heading, name, unit) in enumerate(
        zip(analog, headings, names, units, strict=True), start=1
    ):
        base = bases.get(at - 1, base)
        worded = heading.name if re.search(r"[^\W\d]", heading.name) else ""
        trace = Trace(
            worded or name or heading.name or str(number),
            arrays[at].reshape(base.captures, -1),
            base.interval_s,
            base.start_s,
            VOLTS.get(heading.unit or fold(unit).rpartition(":")[2], 1.0),
            doubts=base.doubts,
        )
        if header.words("division") and Role.AXIS not in roles and _are_codes(arrays[at]):
            trace = trace.doubting("Its values are raw codes, so powers will not be in volts.")
        traces.append(trace.with_overrange_held())
    return _with_distinct_names(traces, side_by_side=len(bases) == len(traces))


def _without_bare_header(trace: Trace) -> Trace:
    """Take off the unlabelled numbers, a length and an interval first, of Tektronix's .dat."""
    (values,) = trace.samples
    if len(values) - values[0] not in (4, 5) or not 0 < values[1] < 1 or values[0] < 16:
        return trace
    return replace(trace, samples=values[None, -int(values[0]) :], interval_s=float(values[1]))


def _per_channel(words: list[str], channels: int) -> list[str]:
    return words if len(words) == channels else [""] * channels


def _are_codes(samples: Array) -> bool:
    return np.array_equal(samples[:_SAMPLE_ROWS], samples[:_SAMPLE_ROWS].round())


def _with_distinct_names(traces: list[Trace], side_by_side: bool) -> list[Trace]:
    """Join the captures that one numbered channel has side by side, and number other namesakes."""
    names = [trace.name for trace in traces]
    if len(set(names)) == len(names):
        return traces
    if side_by_side and all(channel_key(name).isdigit() for name in names):
        return joined(traces)
    return [replace(trace, name=str(number)) for number, trace in enumerate(traces, start=1)]
