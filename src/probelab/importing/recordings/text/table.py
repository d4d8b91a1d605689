"""CSV and text files from any scope: which column is what, and how the samples are timed."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from probelab.common import Array, encoding_of
from probelab.importing.recordings.names import channel_key
from probelab.importing.recordings.text.body import Body
from probelab.importing.recordings.text.clock import TimeBase, axis_base, check_length, stated_base
from probelab.importing.recordings.text.columns import Column, Role, roles_of
from probelab.importing.recordings.text.grid import Grid, find_grid, require_one_table
from probelab.importing.recordings.text.header import VOLTS, Header, Heading, fold
from probelab.importing.recordings.timing import Rounding, is_rising
from probelab.importing.recordings.trace import LOGIC, Trace, UnreadableError, joined

_HEAD_BYTES = 2**20
"""The table must start within so many bytes, which is room for 20,000 lines of settings."""
_SAMPLE_ROWS = 1000


def read_text_table(path: Path) -> list[Trace]:
    """Return the analog channels in a file's table of numbers."""
    encoding, lines = _first_lines(path)
    grid = find_grid(lines)
    require_one_table(lines[: grid.first_line + _SAMPLE_ROWS], grid.separator)
    try:
        return _read(path, encoding, lines, grid)
    except UnreadableError:
        require_one_table(lines, grid.separator)  # The true cause, but slow to look for.
        raise


def _read(path: Path, encoding: str, lines: list[str], grid: Grid) -> list[Trace]:
    header = Header(lines, grid)
    columns = _columns(lines, grid, header)
    roles = roles_of(header, columns)

    body = Body(grid)
    with path.open(encoding=encoding, errors="replace") as file:
        for _ in range(grid.first_line):
            file.readline()
        # float32 has more bits than any digitizer, but too few for the times of a long record.
        arrays = body.read(file, [np.float64 if r is Role.AXIS else np.float32 for r in roles])
    padding = header.padding + body.padding
    captures = check_length(header, len(arrays[0]) + padding)
    traces = _traces(header, roles, arrays, _time_bases(header, columns, roles, arrays, captures))
    if not header.words("division") and all(_are_bits(trace.samples) for trace in traces):
        raise UnreadableError(LOGIC)
    if len(columns) == 1 and not grid.first_line:
        traces = [_without_bare_header(traces[0])]
    if padding:
        traces[0] = traces[0].doubting(f"{padding:,} rows with empty cells were left off its ends.")
    return traces


def _first_lines(path: Path) -> tuple[str, list[str]]:
    """Return a file's encoding, and the lines that it starts with."""
    with path.open("rb") as binary:
        head = binary.read(_HEAD_BYTES)
    encoding = encoding_of(head)
    lines = re.split(r"\r\n?|\n", head.decode(encoding, "replace"))
    return encoding, lines[:-1] if len(head) == _HEAD_BYTES else lines


def _columns(lines: Sequence[str], grid: Grid, header: Header) -> list[Column]:
    first = lines[grid.first_line : grid.first_line + _SAMPLE_ROWS]
    rows = [(grid.cells(line), values) for line in first if (values := grid.values(line))]
    if len(rows) < 2:
        raise UnreadableError(f"its table, from line {grid.first_line + 1}, has only one row")
    cells, numbers = zip(*rows, strict=True)
    return list(map(Column, header.headings, zip(*cells, strict=True), np.array(numbers).T))


def _time_bases(
    header: Header, columns: list[Column], roles: list[Role], arrays: list[Array], captures: int
) -> dict[int, TimeBase]:
    """Return the time base of each axis by its column. Without an axis, the header's is at −1."""
    bases = {}
    counted = any(r is Role.AXIS and c.counts for r, c in zip(roles, columns, strict=True))
    for at, column in enumerate(columns):
        if roles[at] is Role.AXIS:
            rounding = Rounding.of_text(column.cells, column.values)
            # OWON counts the time down. Its count of the samples proves the order of the rows.
            axis = -arrays[at] if counted and is_rising(-column.values) else arrays[at]
            bases[at] = axis_base(header, captures, axis, column.heading.unit, rounding)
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
            worded or name or heading.name or (str(number) if len(analog) > 1 else ""),
            arrays[at].reshape(base.captures, -1),
            base.interval_s,
            base.start_s,
            VOLTS.get(heading.unit or fold(unit).rpartition(":")[2]) or _unit_v(header, arrays[at]),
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


def _unit_v(header: Header, samples: Array) -> float:
    """Return the volts in a unit that is not stated: 1, unless Hantek's steps show millivolts.

    Its digitizer has 25 steps to a division, and its firmware writes either unit.
    """
    stated = [re.match(r"\d+", word) for word in header.words("microvolts_per_division")]
    levels = np.unique(np.append(samples[:_SAMPLE_ROWS], 0))
    if not stated or not stated[0] or len(levels) < 2:
        return 1.0
    divisions = float(np.diff(levels).min()) / (1e-6 * max(int(stated[0][0]), 1))
    return 1e-3 if divisions > 10 else 1.0


def _per_channel(words: list[str], channels: int) -> list[str]:
    return words if len(words) == channels else [""] * channels


def _are_codes(samples: Array) -> bool:
    return np.array_equal(samples[:_SAMPLE_ROWS], samples[:_SAMPLE_ROWS].round())


def _are_bits(samples: Array) -> bool:
    """Return whether both 0 and 1 occur and nothing else, as a logic analyser's "Channel 0" has."""
    return bool(samples.min() == 0 and samples.max() == 1 and np.isin(samples, (0, 1)).all())


def _with_distinct_names(traces: list[Trace], side_by_side: bool) -> list[Trace]:
    """Join the captures that one numbered channel has side by side, and number other namesakes."""
    names = [trace.name for trace in traces]
    if len(set(names)) == len(names):
        return traces
    if side_by_side and all(channel_key(name).isdigit() for name in names):
        return joined(traces)
    return [replace(trace, name=str(number)) for number, trace in enumerate(traces, start=1)]
