"""What each column of a table holds: by its unit first, then its name, then how its values run."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from probelab.common import Array
from probelab.importing.recordings.names import is_envelope, is_logic
from probelab.importing.recordings.text.header import HERTZ, SECONDS, Header, Heading, fold
from probelab.importing.recordings.timing import is_rising
from probelab.importing.recordings.trace import ENVELOPE, IQ, LOGIC, NOT_IN_TIME, UnreadableError

_MOSTLY = 0.75


class Role(Enum):
    """What a column holds."""

    AXIS = auto()
    """Times, or a count of the samples."""
    ANALOG = auto()
    LOGIC = auto()
    ENVELOPE = auto()
    STAMP = auto()
    """One time that every row repeats, such as the trigger's."""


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
        """Whether this rises in even steps, but for some gaps, under no heading of a channel."""
        steps = np.diff(self.values)
        step = np.median(steps)
        even = np.mean(np.abs(steps - step) < 0.25 * step) >= _MOSTLY
        return not self.heading.names_channel and is_rising(self.values) and bool(even)

    def keeps_pace_with(self, other: "Column") -> bool:
        """Return whether the two rise alike, as the time columns of two channels do."""
        span = np.ptp(other.values)
        return bool(np.ptp(self.values - other.values) < 0.01 * span)


def roles_of(header: Header, columns: list[Column]) -> list[Role]:
    """Return the role of each column, or refuse a table that holds no voltage against time."""
    with np.errstate(all="ignore"):  # NaN and ∞ simply fail every test for an axis.
        axes = _axes(columns)
        moving = {at for at in axes if np.ptp(columns[at].values) != 0}
    roles = [_channel_role(column.heading.name) for column in columns]
    for at in axes:
        roles[at] = Role.AXIS if at in moving or at == 0 or not moving else Role.STAMP
    _refuse_other_records(header, columns, roles)
    return roles


def _axes(columns: list[Column]) -> set[int]:
    axes = {
        at
        for at, column in enumerate(columns)
        if column.heading.names_time or (column.heading.names_axis and is_rising(column.values))
    }
    first, *rest = columns
    unnamed_axis = not first.heading.names_channel and is_rising(first.values)
    if rest and (first.heading.names_axis or unnamed_axis):
        # Some scopes give each channel its own times, under headings that may be out of step.
        repeats = {at for at, column in enumerate(columns) if column.keeps_pace_with(first)}
        alternate = len(columns) % 2 == 0 and repeats == set(range(0, len(columns), 2))
        axes |= {0} | {at for at in repeats if alternate or not columns[at].heading.names_channel}
        if len(rest) > 1 and first.counts:
            axes |= {at for at, column in enumerate(columns) if column.looks_like_time}
    elif rest and not axes:
        axes = {at for at, column in enumerate(columns) if column.looks_like_time}
    return axes


def _channel_role(name: str) -> Role:
    if is_logic(name):
        return Role.LOGIC
    return Role.ENVELOPE if is_envelope(name) else Role.ANALOG


def _refuse_other_records(header: Header, columns: list[Column], roles: list[Role]) -> None:
    if _is_spectrum(header, columns):
        raise UnreadableError(NOT_IN_TIME)
    kinds = {fold(word) for word in header.words("kind")}
    if header.words("iq") or kinds == {"iq"}:
        raise UnreadableError(IQ)
    stated = [word.upper().startswith("ENV") for word in header.words("point_format")]
    if any(stated) or (Role.ENVELOPE in roles and Role.ANALOG not in roles):
        raise UnreadableError(ENVELOPE)
    only_logic = Role.LOGIC in roles and Role.ANALOG not in roles
    if only_logic or kinds == {"digital"} or header.words("logic"):
        raise UnreadableError(LOGIC)
    if Role.ANALOG not in roles:
        raise UnreadableError("its table has no analog channel beside the times")


def _is_spectrum(header: Header, columns: list[Column]) -> bool:
    units = {column.heading.unit for column in columns}
    if not units.isdisjoint(SECONDS):
        return False
    stated = set(map(fold, header.words("time_unit")))
    named = fold(columns[0].heading.name).startswith("freq") and stated.isdisjoint(SECONDS)
    return named or not (units | stated).isdisjoint(HERTZ)
