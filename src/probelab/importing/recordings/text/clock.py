"""The time base of a text table, from its header, its axis column, or both.

The interval is the header's if the times confirm it, and otherwise the roundest that they allow.
"""

import math
from dataclasses import dataclass

from probelab.common import Array
from probelab.importing.recordings.text.header import HERTZ, SECONDS, Header, fold
from probelab.importing.recordings.timing import Clock, Rounding, read_clock
from probelab.importing.recordings.trace import UnreadableError

_AGREEMENT = 1e-5  # Headers print six digits or more.
_COARSEST = 2e-3
_SLOW_S = 1e-5


@dataclass(frozen=True)
class TimeBase:
    """When the samples were taken. None is what the file does not say."""

    interval_s: float | None
    start_s: float | None
    captures: int
    doubts: tuple[str, ...] = ()


def check_length(header: Header, rows: int) -> int:
    """Return the captures that the header declares, if the table is as long as it says."""
    length = max(header.quantities("length"), default=0)
    captures = max([1, *header.quantities("captures")])
    if rows == length:
        return 1
    if rows < length * captures or rows % captures or captures != int(captures):
        raise UnreadableError(
            f"it is cut off: it has {rows:,} rows, where its header promises "
            f"{length * captures or captures:,.0f}. Save it again, or correct the header if you "
            "shortened it"
        )
    return int(captures)


def stated_base(header: Header, captures: int) -> TimeBase:
    """Return the time base that the header alone gives."""
    start = next(iter(header.quantities("start", SECONDS)), None)
    return TimeBase(_stated_interval(header), start, captures)


def axis_base(
    header: Header, captures: int, axis: Array, unit: str, rounding: Rounding
) -> TimeBase:
    """Return the time base of an axis, which holds times in `unit` or counts samples."""
    stated, clock = _stated_interval(header), read_clock(axis, rounding, captures)
    whole = clock.interval.is_integer() and clock.start.is_integer()
    seconds = _seconds(header, unit, clock, stated, whole)
    if seconds is None:
        if stated is None:
            return TimeBase(None, None, clock.captures)
        start = (stated_base(header, captures).start_s or 0) + clock.start * stated
        return TimeBase(clock.interval * stated, start, clock.captures)

    interval = float(f"{clock.interval * seconds:.15g}")
    start, doubt = clock.start * seconds, clock.doubt * seconds
    if stated and abs(stated - interval) <= _AGREEMENT * interval + doubt:
        return TimeBase(stated, start, clock.captures)
    doubts = []
    if stated:
        doubts.append(
            f"Its header gives an interval of {stated:g} s, but its times are {interval:g} s "
            "apart. The times are used."
        )
    if seconds == 1 and not (stated or unit or header.words("time_unit")) and interval >= _SLOW_S:
        doubts.append(
            f"Its times have no unit. As seconds, they give a rate of only {1 / interval:g} S/s; "
            "if that is wrong, head their column with the unit, such as Time (us)."
        )
    if doubt > _COARSEST * interval:
        doubts.append(f"Its rounded times give the interval only to {doubt / interval:.1%}.")
    return TimeBase(interval, start, clock.captures, tuple(doubts))


def _stated_interval(header: Header) -> float | None:
    rates = header.quantities("rate", HERTZ)
    intervals = header.quantities("interval", SECONDS) or [1 / rate for rate in rates if rate]
    intervals = [interval for interval in intervals if 0 < interval < math.inf]
    if intervals and max(intervals) > (1 + _AGREEMENT) * min(intervals):
        raise UnreadableError(
            f"its header gives sample intervals of both {min(intervals):g} s and "
            f"{max(intervals):g} s. Save the channels at one rate"
        )
    return next(iter(intervals), None)


def _seconds(
    header: Header, unit: str, clock: Clock, stated: float | None, whole: bool
) -> float | None:
    """Return the seconds in one unit of the axis, or None if it counts samples."""
    if unit in SECONDS:
        return SECONDS[unit]
    if whole and clock.interval == 1:
        return None
    if unit:
        raise UnreadableError(f"its times are in {unit!r}, which is not s, ms, us or ns")
    for size in 1.0, 1e-3, 1e-6, 1e-9, 1e-12:
        if stated and math.isclose(clock.interval * size, stated, rel_tol=0.01):
            return size
    units = [SECONDS[word] for word in map(fold, header.words("time_unit")) if word in SECONDS]
    return next(iter(units), None if whole else 1.0)
