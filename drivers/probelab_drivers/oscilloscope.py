"""What the oscilloscope drivers share: the order of a capture, and the checks on its record."""

import math
import time
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Generic, TypeVar

import numpy as np
from pydantic import Field

from probelab.plugin import (
    Block,
    CaptureSetup,
    Channel,
    DriverSettings,
    InstrumentError,
    Record,
    Scale,
    Trigger,
    VisaLink,
    VisaSettings,
    Wait,
)

READ_BACK_PRECISION = 0.005  # Some scopes print their settings with three digits.
_LONGEST_ERROR_QUEUE = 100


class ScopeSettings(VisaSettings):
    """Settings that every oscilloscope has."""

    bandwidth_limit: bool = Field(
        False, description="Turn on both inputs' 20 MHz filter, against noise and aliasing."
    )
    command_gap_s: float = Field(0.0, ge=0, le=1, description="Pause after each command.")
    settle_s: float = Field(0.25, ge=0, le=10, description="Time for new settings to take hold.")
    poll_s: float = Field(0.01, ge=0, le=1, description="Least time between two status queries.")

    commands: ClassVar[tuple[int, int]] = 0, 0
    """About how many commands are followed by a pause: in setting up, and for each capture."""

    @property
    def pacing_s(self) -> tuple[float, float]:
        """The pauses in setting up, and for each capture."""
        setup_s, capture_s = (count * self.command_gap_s for count in self.commands)
        return setup_s + self.settle_s, capture_s + 2 * self.poll_s


S = TypeVar("S", bound=ScopeSettings)


@dataclass(frozen=True)
class Trace:
    """What the scope says about one input's part of the record."""

    samples: int
    interval_s: float
    scale: Scale


class Oscilloscope(ABC, Generic[S]):
    """A digitizer with two-byte codes. Each family supplies the commands."""

    settings_model: ClassVar[type[DriverSettings]]
    vendors: ClassVar[tuple[str, ...]]
    dtype: ClassVar[type[np.integer]] = np.int16

    def __init__(self, settings: S) -> None:
        self._settings = settings
        self._link = VisaLink(settings, f"{self.vendors[0]} scope", gap_s=settings.command_gap_s)
        self._model = ""
        self._setup: CaptureSetup | None = None
        self._armed = self._complete = False
        self._polled_at = -math.inf
        self._record: Record | None = None
        self._captures = 0
        self._fingerprints: dict[int, tuple[int, int]] = {}

    def connect(self) -> str:
        """Open the link, get in step with the scope, and return its identity."""
        self.close()
        self._link.open()
        identity = self._link.identify()
        vendor, self._model, *_ = [*identity.split(","), ""]
        if not any(name.upper() in vendor.upper() for name in self.vendors):
            raise InstrumentError(
                f"{self._link.name} calls itself {identity!a}. Check the address and the driver."
            )
        self._link.write(*self._reply_style())
        self._errors()
        return identity

    def close(self) -> None:
        """Release the link."""
        self._link.close()
        self._setup = None
        self._forget_record()

    def configure(self, request: CaptureSetup) -> CaptureSetup:
        """Set the scope up, and return what it reports."""
        self._forget_record()
        self._write_if_known(*self._plain_modes(request))
        for channel in request.channels:
            self._set_channel(channel)
        self._require_no_errors()
        self._set_trigger(_edge(request))
        self._require_no_errors()
        self._set_timing(request)
        self._require_no_errors()
        time.sleep(self._settings.settle_s)
        rate_hz, samples = self._read_timing(request)
        first, second = map(self._read_channel, request.channels)
        trigger = request.trigger
        if trigger.mode != "forced":
            trigger = trigger.changed(level_v=self._read_level(trigger))
        self._setup = replace(
            request,
            sample_rate_hz=rate_hz,
            samples=samples,
            channels=(first, second),
            trigger=trigger,
        )
        return self._setup

    def arm(self, wait: Wait) -> None:
        """Start one capture, and force its trigger if that is the mode."""
        setup = self._configured()
        self._forget_record()
        self._start_single(wait, setup.samples / setup.sample_rate_hz)
        if setup.trigger.mode == "forced":
            self._force()
        self._armed = True
        self._captures += 1

    def has_record(self) -> bool:
        """Return whether the capture is complete."""
        due = time.monotonic() >= self._polled_at + self._settings.poll_s
        if self._armed and not self._complete and due:
            self._complete = self._is_complete()
            self._polled_at = time.monotonic()
        return self._complete

    def describe_record(self) -> Record:
        """Return the record's own rate, length and scaling, if it is the one that was set up."""
        setup = self._configured()
        if not self._complete:
            raise self._link.fault("has no new record")
        first, second = (self._describe(channel.input) for channel in setup.channels)
        if (first.samples, first.interval_s) != (second.samples, second.interval_s):
            raise self._link.fault("holds different records on the two inputs")
        in_time = abs(first.interval_s * setup.sample_rate_hz - 1) < READ_BACK_PRECISION
        if not in_time or first.samples < setup.samples * (1 - READ_BACK_PRECISION):
            raise self._link.fault(
                f"holds {first.samples:,} samples {first.interval_s:g} s apart, though it was "
                f"set to {setup.samples:,} at {setup.sample_rate_hz:g} S/s"
            )
        scales = first.scale, second.scale
        self._record = Record(rate_of(first.interval_s), first.samples, scales, self.dtype)
        return self._record

    def read_blocks(self) -> Iterator[Block]:
        """Yield all of the first probe's codes, then all of the second's."""
        record = self._record or self.describe_record()
        for probe, channel in enumerate(self._configured().channels):
            for index, piece in enumerate(self._download(channel.input, record.samples)):
                block = Block(probe, np.frombuffer(piece, self.dtype))
                if index == 0:
                    self._require_new(block)
                yield block

    def _require_new(self, block: Block) -> None:
        """Refuse the very samples of an earlier capture, whatever the scope's status said."""
        fingerprint = zlib.crc32(block.codes.data)
        capture, earlier = self._fingerprints.get(block.probe, (0, None))
        repeats = fingerprint == earlier and capture != self._captures
        # A dead or wholly clipped input repeats honestly.
        if repeats and np.count_nonzero(np.diff(block.codes)) > len(block.codes) // 100:
            raise self._link.fault("sent its previous record again")
        self._fingerprints[block.probe] = self._captures, fingerprint

    def _configured(self) -> CaptureSetup:
        if self._setup is None:
            raise self._link.fault("has not been set up since it was connected")
        return self._setup

    def _forget_record(self) -> None:
        self._armed = self._complete = False
        self._record = None

    def _write_if_known(self, *commands: str) -> None:
        """Send commands that a model or firmware without the feature will refuse."""
        if commands:
            self._link.write(*commands)
            self._errors()

    def _plain_modes(self, request: CaptureSetup) -> list[str]:
        """Return the commands that turn off what the last user may have left on."""
        return []

    def _require_no_errors(self) -> None:
        if errors := self._errors():
            raise InstrumentError(
                f"{self._link.name} refused a command: {'; '.join(errors)}. Check that this "
                f"{self._model} has the inputs, trigger and modes that the settings ask for."
            )

    def _await(self, done: Callable[[], bool], wait: Wait, capture_s: float) -> None:
        """Poll until the scope gets there. It may first have to fill its memory."""
        deadline = time.monotonic() + self._settings.timeout_s + capture_s
        while not done():
            if time.monotonic() > deadline:
                raise self._link.fault("did not get on with its capture in time")
            wait(self._settings.poll_s)

    def _error_queue(self) -> list[str]:
        """Empty a standard SCPI error queue."""
        errors: list[str] = []
        while len(errors) < _LONGEST_ERROR_QUEUE:
            entry = self._link.query(":SYSTem:ERRor?")
            if entry.lstrip("+").startswith("0,"):
                break
            errors.append(entry)
        return errors

    @abstractmethod
    def _reply_style(self) -> list[str]:
        """Return the commands that make replies plain."""

    @abstractmethod
    def _errors(self) -> list[str]:
        """Return the scope's complaints, and clear them."""

    @abstractmethod
    def _set_channel(self, channel: Channel) -> None: ...

    @abstractmethod
    def _set_trigger(self, trigger: Trigger) -> None:
        """Set an edge trigger, on the external input or on a channel."""

    @abstractmethod
    def _set_timing(self, request: CaptureSetup) -> None:
        """Set the rate and the length, with the trigger at the first sample."""

    @abstractmethod
    def _read_channel(self, channel: Channel) -> Channel: ...

    @abstractmethod
    def _read_level(self, trigger: Trigger) -> float: ...

    @abstractmethod
    def _read_timing(self, request: CaptureSetup) -> tuple[float, int]:
        """Return the rate and the length that the next record will have."""

    @abstractmethod
    def _start_single(self, wait: Wait, capture_s: float) -> None:
        """Start one acquisition, and return when the scope can take its trigger or has done so."""

    @abstractmethod
    def _force(self) -> None: ...

    @abstractmethod
    def _is_complete(self) -> bool: ...

    @abstractmethod
    def _describe(self, source: int) -> Trace: ...

    @abstractmethod
    def _download(self, source: int, samples: int) -> Iterator[bytes]:
        """Yield an input's codes, low byte first."""


def rate_of(interval_s: float) -> float:
    """Return the sample rate, without the dust of an interval in single precision."""
    return float(f"{1 / interval_s:.7g}")


def step_above(value: float) -> float:
    """Return the least of …, 1, 2, 5, 10, … that is not below the value."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= value * (1 - 1e-3))


def inputs_in_use(request: CaptureSetup) -> set[int]:
    """Return the inputs of both probes and of the trigger."""
    watched = {request.trigger.input} if request.trigger.mode == "level" else set()
    return watched | {channel.input for channel in request.channels}


def _edge(request: CaptureSetup) -> Trigger:
    """Return the edge to wait for. For a forced trigger, it is one that should never come."""
    if request.trigger.mode != "forced":
        return request.trigger
    channel = request.channels[0]
    top_v = channel.offset_v + channel.range_v / 2
    return request.trigger.changed(mode="level", input=channel.input, level_v=min(top_v, 1e4))
