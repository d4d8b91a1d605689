"""What a driver must offer.

A driver is a class that is built from its own settings and touches nothing until `connect`.
It raises PassingFaultError where another try may help, after which the engine calls `close` and
`connect` again; MotionError for a stall or a limit; and InstrumentError for any other refusal.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from probelab.common import Array
from probelab.settings import AxisName, Channel, Trigger

Wait = Callable[[float], None]
"""Sleep for some seconds, or raise AbortedError as soon as the user ends the job."""


@dataclass(frozen=True)
class CaptureSetup:
    """The settings of one capture: as asked for, or as read back from the instrument."""

    sample_rate_hz: float
    samples: int
    channels: tuple[Channel, Channel]
    trigger: Trigger


@dataclass(frozen=True)
class Scale:
    """volts = gain_v × code + offset_v. Codes at or past `lowest` and `highest` are clipped."""

    gain_v: float
    offset_v: float
    lowest: float
    highest: float


@dataclass(frozen=True)
class Record:
    """What the instrument says about the capture that it holds."""

    sample_rate_hz: float
    samples: int
    scales: tuple[Scale, Scale]
    dtype: type[np.number] = np.int16


@dataclass(frozen=True)
class Block:
    """The next codes of one probe: 0 is the fixed one, 1 the moving one."""

    probe: int
    codes: Array


class Instrument(Protocol):
    """What digitizers and stages have in common."""

    def connect(self) -> str:
        """Open the link and return the instrument's identity. Nothing moves."""

    def close(self) -> None:
        """Release the link. Never raises, and is harmless when not connected."""


@runtime_checkable
class Digitizer(Instrument, Protocol):
    """A two-channel recorder that captures first and hands over its samples afterwards."""

    def configure(self, request: CaptureSetup) -> CaptureSetup:
        """Get as near to the request as the instrument allows, and return what it reports.

        A request longer than the memory gets the longest record at that rate.
        """

    def arm(self, wait: Wait) -> None:
        """Discard the last record and start one capture; a forced trigger fires at once."""

    def has_record(self) -> bool:
        """Return whether the capture begun by the last `arm` is complete. Does not block."""

    def describe_record(self) -> Record:
        """Return the rate, length and scaling of the completed capture."""

    def read_blocks(self) -> Iterator[Block]:
        """Yield the whole record, each probe's blocks in order, a few megabytes at a time.

        The caller keeps the arrays, and may drop the iterator early and then `close`.
        """


@runtime_checkable
class Passive(Protocol):
    """What a digitizer adds if someone else sets it up and triggers it.

    Its records may then have any rate and length. It has the attribute `patience_s` too.
    """

    patience_s: float
    """The longest wait for a capture, in place of the trigger's time-out."""

    @property
    def instruction(self) -> str:
        """What the operator should do or know now. It is shown whenever it changes."""


@runtime_checkable
class Stage(Instrument, Protocol):
    """Motors, named by role. Positions are motor positions: degrees for rotary, else mm."""

    @property
    def axes(self) -> frozenset[AxisName]:
        """The axes that the settings assign to a motor. Known before `connect`."""

    def is_homed(self, axis: AxisName) -> bool | None:
        """Return whether the axis has its reference, or None if the controller cannot tell."""

    def home(self, axis: AxisName, wait: Wait) -> None:
        """Find the reference, which becomes position zero, and return when that is done."""

    def start_move(self, axis: AxisName, position: float) -> None:
        """Start an absolute move and return at once. Only one axis moves at a time."""

    def is_moving(self, axis: AxisName) -> bool:
        """Return whether the axis still moves. Raise MotionError if it stalled or hit a limit."""

    def position(self, axis: AxisName) -> float:
        """Return the position that the controller reports."""

    def stop(self) -> None:
        """Tell every axis to stop. Works from any thread, without waiting for another's reply."""


def controller_of(stage: Stage, axis: AxisName) -> Stage:
    """Return the driver of one axis: the stage itself, unless that is made of several."""
    controller: Stage = getattr(stage, "controller_of", lambda _: stage)(axis)
    return controller


def hand_axes(stage: Stage) -> Mapping[AxisName, float]:
    """Return a stage's optional `by_hand`: axes that the operator sets, with the miss allowed."""
    return getattr(stage, "by_hand", {})


def homing_direction(stage: Stage, axis: AxisName) -> int:
    """Return a stage's optional `homing_direction`: 1 or -1, or 0 where it is not known."""
    return int(getattr(stage, "homing_direction", lambda _: 0)(axis))
