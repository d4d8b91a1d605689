"""From a column of rounded time stamps to a sample interval and capture boundaries."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from probelab.common import Array
from probelab.importing.recordings.trace import ENVELOPE, UnreadableError

_SLACK = 0.1  # Of an interval: more than any scope's arithmetic adds, less than a lost sample.
_BLOCK = 2**16
_LATEST = 1e30
_PRINTED = re.compile(r"[^\d.,]*(\d*)[.,]?(\d*)(e?)", re.IGNORECASE)


@dataclass(frozen=True)
class Rounding:
    """How finely stamps were kept: to a fixed step, to significant digits, or as float32."""

    step: float = 0.0
    digits: int = 15
    single: bool = False

    @classmethod
    def of_text(cls, cells: Sequence[str], stamps: Array) -> Self:
        """Return the rounding that some stamps show in print."""
        _require_times(stamps)
        printed = [match.groups() for cell in cells if (match := _PRINTED.match(cell))]
        forms = {(len(decimals), bool(exponent)) for _, decimals, exponent in printed}
        step, digits = 0.0, max(len((whole + rest).lstrip("0")) for whole, rest, _ in printed)
        if len(forms) > 1:
            digits = max(digits, 6)  # The writer drops trailing zeros, as %g does.
        elif not any(exponent for _, exponent in forms):
            step, digits = 10.0 ** -len(printed[0][1]), 15
        in_print = cls(step, min(digits, 15))
        single = all(abs(float(np.float32(t)) - t) <= in_print.at(abs(t)) for t in stamps.tolist())
        return cls(in_print.step, in_print.digits, single)

    def at(self, size: float) -> float:
        """Return the gap between the values that a stamp of this size can take."""
        decade = math.floor(math.log10(size) - 1e-9) if size else -300
        return max(self.step, 10.0 ** (decade + 1 - self.digits))


@dataclass(frozen=True)
class Clock:
    """Evenly spaced stamps, in the unit of their column."""

    start: float
    interval: float
    doubt: float
    """How far the interval may be off, given the stamps' scatter."""
    captures: int


def is_rising(values: Array) -> bool:
    """Return whether values climb as time does, allowing for repeats and a few restarts."""
    steps = np.diff(values[np.isfinite(values)])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(rises >= max(1, min(len(steps), 3)) * (1 + falls))


def roundest(interval: float, doubt: float, most_digits: int = 15) -> float:
    """Return the interval within ±doubt that, or whose rate, has the fewest digits."""
    for decimals in range(most_digits):
        for near in float(f"{interval:.{decimals}e}"), 1 / float(f"{1 / interval:.{decimals}e}"):
            if abs(near - interval) <= doubt:
                return near
    return interval


def without_float32_error(interval: float) -> float:
    """Return 1e-9 for 9.99999972e-10, which is as near as a scope's float32 gets to it."""
    return roundest(interval, interval * 2**-23, most_digits=5)


def read_clock(stamps: Array, rounding: Rounding, captures: int = 1) -> Clock:
    """Return the clock behind some stamps, or refuse them as uneven.

    The interval comes from the whole record, since single steps are spoilt by rounding. Stamps
    that start again at regular places are captures, whether or not `captures` declares them.
    """
    _require_times(stamps)
    if len(stamps) < 2 * captures:
        raise UnreadableError("its captures have only one sample each")
    if captures == 1:
        captures = _count_restarts(stamps)
    table = stamps.reshape(captures, -1)
    length = table.shape[1]
    some = table[0, :_BLOCK]
    if length >= 4 and np.array_equal(some[0:-1:2], some[1::2]) and is_rising(some[::2]):
        raise UnreadableError(ENVELOPE)
    interval = float(np.mean(table[:, -1] - table[:, 0])) / (length - 1)
    if not interval > 1 / _LATEST:
        if is_rising(-some):
            raise UnreadableError(
                "its times fall, and reading it backwards would reverse every wave. Sort its rows "
                "in the order of recording, with times that rise"
            )
        raise UnreadableError("its times do not rise. Save them in order and with more digits")
    scatter = max(_scatter(row, interval, rounding, n * length) for n, row in enumerate(table))
    doubt = max(2 * scatter / (length - 1), 1e-13 * interval)
    return Clock(float(stamps[0]), roundest(interval, doubt), doubt, captures)


def _require_times(stamps: Array) -> None:
    if not -_LATEST < stamps.min() <= stamps.max() < _LATEST:
        sample = np.argmin(np.abs(stamps) < _LATEST)
        raise UnreadableError(f"the time of sample {sample + 1:,} is {stamps[sample]:g}")


def _restart(sample: int) -> UnreadableError:
    return UnreadableError(
        f"its times start again at sample {sample:,}, so a second table, of another length, lies "
        "below the first. Save each in a file of its own"
    )


def _count_restarts(stamps: Array) -> int:
    """Return how many runs of one length, from one start, the stamps make. If they make none, 1."""
    falls = (
        first + int(fall)
        for first in range(0, len(stamps), _BLOCK)
        for fall in np.flatnonzero(np.diff(stamps[first : first + _BLOCK + 1]) < 0)
    )
    length = next(falls, 0) + 1
    if length < 3 or len(stamps) % length:
        return 1
    table = stamps.reshape(-1, length)
    return len(table) if table[:, 0].max() < table[:, -1].min() else 1


def _scatter(stamps: Array, interval: float, rounding: Rounding, before: int) -> float:
    """Return how far stamps stray from an even clock, if rounding can explain that."""
    size = max(abs(stamps[0]), abs(stamps[-1]))
    grain = rounding.at(size)
    if 0.9 * grain < interval < 1.2 * grain:
        grain = 0.0  # One sample to each printed step: a double step is a gap, not rounding.
    if rounding.single:
        grain += 2 * float(np.spacing(np.float32(size)))
    allowed = _SLACK * interval + grain
    worst = np.zeros(2)
    where = [0, 0]
    for first in range(0, len(stamps) - 1, _BLOCK):
        block = stamps[first : first + _BLOCK + 1]
        offsets = block - (stamps[0] + interval * np.arange(first, first + len(block)))
        for kind, errors in enumerate((np.abs(np.diff(offsets)) - _SLACK * interval, abs(offsets))):
            if errors.max() > worst[kind]:
                worst[kind], where[kind] = errors.max(), first + int(errors.argmax())
    if worst.max() > allowed:
        if (
            stamps[where[0] + 1] <= stamps[0] + interval < stamps[where[0]] - 2 * interval
            and where[0] > 2
        ):
            raise _restart(before + where[0] + 2)
        sample = where[0] if worst[0] > allowed else where[1]
        raise UnreadableError(
            f"its sampling is uneven near sample {before + sample + 1:,}, at time "
            f"{stamps[sample]:.9g}. Rows are missing, repeated or out of order, or the times were "
            "saved with too few digits"
        )
    return float(worst[1])
