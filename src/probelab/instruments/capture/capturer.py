"""Taking captures with a connected digitizer, and checking what it hands over."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from probelab.common import InstrumentError, PassingFaultError, SettingsError
from probelab.instruments.capture.dwell import negotiate, requested_setup
from probelab.instruments.capture.ranging import Preview, better_range, count_clipped, widened
from probelab.instruments.control import POLL_S, Control, Retrying
from probelab.instruments.motion import Inserter
from probelab.instruments.protocols import Block, CaptureSetup, Digitizer, Passive, Record, Wait
from probelab.settings import Acquisition, Channel

T = TypeVar("T")

_PREVIEW_SAMPLES = 200_000
_RANGING_TRIES = 8


@dataclass(frozen=True)
class HeldCapture:
    """A capture that is complete in the digitizer's memory."""

    record: Record
    time_unix_s: float
    exposure_s: float
    """Time in the plume with an insertion axis; otherwise the length of the record."""


class Capturer:
    """A connected digitizer, and the insertion axis if there is one."""

    def __init__(
        self,
        digitizer: Digitizer,
        acquisition: Acquisition,
        control: Control,
        retrying: Retrying,
    ) -> None:
        self.inserter: Inserter | None = None
        self.instruct: Callable[[str], None] = retrying.warn
        """Shows the operator what a passive digitizer needs."""
        self.passive = digitizer if isinstance(digitizer, Passive) else None
        self._digitizer = digitizer
        self._max_samples = acquisition.max_capture_samples
        self._control = control
        self._retrying = retrying
        self._captured_at = math.nan
        self.request = requested_setup(acquisition)
        self.setup = self.request
        """What the digitizer reported for the last request."""

    def configure(self, request: CaptureSetup) -> None:
        """Set the digitizer up for a dwell as long as the request."""
        if request.samples < 1:
            raise SettingsError(
                "The dwell is shorter than one sample. Raise acquisition.duration_s, which is in "
                "seconds, or sample_rate_hz."
            )
        self.request = request
        self._retrying.run("Setting up the digitizer", self._negotiate, self._reconnect)

    def set_dwell(self, duration_s: float) -> None:
        """Change the length of the dwell, unless the digitizer would then change its rate."""
        before, rate_hz = self.request, self.setup.sample_rate_hz
        samples = round(duration_s * before.sample_rate_hz)
        if samples != before.samples:
            self.configure(replace(before, samples=samples))
            if not math.isclose(self.setup.sample_rate_hz, rate_hz, rel_tol=1e-5):
                self.configure(before)

    def retry(self, doing: str, step: Callable[[], T]) -> T:
        """Run a step that takes a capture; after a passing fault, start afresh and run it again."""

        def recover() -> None:
            self._reconnect()
            self._negotiate()

        return self._retrying.run(doing, step, recover)

    def shoot(self, *, insert: bool = True) -> HeldCapture:
        """Capture: with an insertion axis, between inserting and retracting."""
        exposure_s = None
        if self.inserter and insert:
            record_s = self.setup.samples / self.setup.sample_rate_hz
            exposure_s = self.inserter.expose(self._capture, record_s)
        else:
            self._capture(self._control.wait)
        record = self._digitizer.describe_record()
        if self.passive:
            self.setup = replace(
                self.setup, sample_rate_hz=record.sample_rate_hz, samples=record.samples
            )
        _require_sensible(record, self.setup)
        return HeldCapture(
            record, self._captured_at, exposure_s or record.samples / record.sample_rate_hz
        )

    def download(self, record: Record) -> Iterator[Block]:
        """Yield the blocks of the last shot, and raise unless they are exactly the whole record."""
        counts = [0, 0]
        for block in self._digitizer.read_blocks():
            self._control.wait()
            counts[block.probe] += len(block.codes)
            if counts[block.probe] > record.samples:
                break
            yield block
        if counts != [record.samples] * 2:
            raise PassingFaultError(
                f"The digitizer sent {counts[0]:,} and {counts[1]:,} samples of a record of "
                f"{record.samples:,}."
            )

    def fetch(self, record: Record) -> Preview:
        """Download the last shot into memory."""
        blocks = list(self.download(record))
        codes = [np.concatenate([b.codes for b in blocks if b.probe == probe]) for probe in (0, 1)]
        volts = [row * s.gain_v + s.offset_v for row, s in zip(codes, record.scales, strict=True)]
        first, second = map(count_clipped, codes, record.scales)
        return Preview(record.sample_rate_hz, np.array(volts), (first, second), self.setup.channels)

    def preview(self) -> Preview:
        """Take one short capture with the present ranges."""
        dwell = self.request
        if dwell == preview_setup(dwell):
            return self.retry("Taking a preview", self._preview)
        self.configure(preview_setup(dwell))
        preview = self.retry("Taking a preview", self._preview)
        self.configure(dwell)
        return preview

    def auto_range(self) -> None:
        """Fit both channels' ranges and offsets to the signal."""
        if self.passive:
            raise InstrumentError("This digitizer's ranges can be set only on the scope itself.")
        tried = []
        for _ in range(_RANGING_TRIES):
            preview = self.preview()
            if preview.channels in tried:  # The instrument has no better range to give.
                break
            tried.append(preview.channels)
            first, second = map(
                better_range, preview.channels, preview.volts, map(bool, preview.clipped)
            )
            if (first, second) == preview.channels:
                break
            self._set_channels(first, second)

    def widen(self, clipped: tuple[int, int]) -> None:
        """Give each channel that clipped a wider range."""
        channels = zip(self.setup.channels, clipped, strict=True)
        self._set_channels(*(widened(channel) if count else channel for channel, count in channels))

    def _set_channels(self, first: Channel, second: Channel) -> None:
        self.configure(replace(self.request, channels=(first, second)))

    def _negotiate(self) -> None:
        self.setup = negotiate(self._digitizer, self.request, self._max_samples)

    def _reconnect(self) -> None:
        self._digitizer.close()
        self._digitizer.connect()

    def _capture(self, wait: Wait) -> None:
        self._digitizer.arm(wait)
        passive, told = self.passive, ""
        timeout_s = passive.patience_s if passive else self.request.trigger.timeout_s
        deadline = time.monotonic() + timeout_s + self.setup.samples / self.setup.sample_rate_hz
        while True:
            complete = self._digitizer.has_record()
            if passive and passive.instruction != told:
                self.instruct(told := passive.instruction)
            if complete:
                break
            if time.monotonic() > deadline:
                awaited = "capture" if passive else "trigger"
                raise PassingFaultError(f"No {awaited} came within {timeout_s:g} s.")
            wait(POLL_S)
        self._captured_at = time.time()

    def _preview(self) -> Preview:
        return self.fetch(self.shoot().record)


def preview_setup(dwell: CaptureSetup) -> CaptureSetup:
    """Return the same settings, cut down to the length of a preview."""
    return replace(dwell, samples=min(dwell.samples, _PREVIEW_SAMPLES))


def _require_sensible(record: Record, setup: CaptureSetup) -> None:
    scaled = all(s.gain_v and math.isfinite(s.gain_v + s.offset_v) for s in record.scales)
    # The record's own rate is what counts, but one far from the setting is a garbled reply.
    if not (
        scaled and record.samples > 0 and 0.1 < record.sample_rate_hz / setup.sample_rate_hz < 10
    ):
        raise PassingFaultError(f"The digitizer described an impossible record: {record}.")
