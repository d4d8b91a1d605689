"""Any scope that can save its captures as files."""

import math
import time
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import Field

from probelab.common import FileFormatError
from probelab.importing import captures, recordings
from probelab.plugin import (
    Block,
    CaptureSetup,
    DriverSettings,
    PassingFaultError,
    Record,
    Scale,
    Wait,
)
from probelab_drivers.arrivals import Arrivals

_POLL_S = 0.05
_BLOCK_SAMPLES = 2**19
_DOUBT = 5  # A file that looks cut short must stay unchanged this many times as long.


class FolderSettings(DriverSettings):
    """Settings of a watched folder."""

    path: str = Field(
        min_length=1,
        description="The folder that the scope saves into, such as Z:/captures. A relative one "
        "counts from where probelab is started.",
    )
    pattern: str = Field("*", min_length=1, description="Which files count, such as *.trc.")
    channels: str = Field(
        "",
        pattern=r"^([^;]*[^;\s][^;]*;[^;]*[^;\s][^;]*)?$",
        description="The fixed and the moving probe's, as CH1;CH3. Empty: the probes' inputs.",
    )
    sample_rate_hz: float | None = Field(None, gt=0, description="For files that state no rate.")
    quiet_s: float = Field(
        1.0, ge=0.01, le=600, description="A file is whole once it has not changed for this long."
    )
    skip: int = Field(
        0, ge=0, le=100, description="Captures to pass over first. 1 for a scope that runs freely."
    )
    timeout_s: float = Field(600.0, gt=0, le=86_400, description="Longest wait for a capture.")

    @property
    def pacing_s(self) -> tuple[float, float]:
        """Every file is given time to be whole."""
        return 0.0, self.quiet_s


@dataclass(frozen=True)
class _Reading:
    version: object
    recording: "recordings.Recording | None"


class Folder:
    """Any scope: each capture is taken from the files that it saves into a folder."""

    settings_model = FolderSettings

    def __init__(self, settings: FolderSettings) -> None:
        self.patience_s = settings.timeout_s
        self.instruction = ""
        self._settings = settings
        self._arrivals = Arrivals(Path(settings.path).expanduser(), settings.pattern)
        self._channels: list[str] = []
        self._usual_s = self._dwell_s = math.inf
        self._polled_at = -math.inf
        self._to_skip = 0
        self._read: dict[Path, _Reading] = {}
        self._taken: set[int] = set()
        self._held: captures.SavedCapture | None = None

    def connect(self) -> str:
        """Check that the folder is there."""
        self._arrivals.forget()
        return "files saved into a folder"

    def close(self) -> None:
        """Drop the last capture."""
        self._held, self._read = None, {}

    def configure(self, request: CaptureSetup) -> CaptureSetup:
        """Note which channels to take. The scope itself is set up by hand."""
        named = [name.strip() for name in self._settings.channels.split(";") if name]
        self._channels = named or [str(channel.input) for channel in request.channels]
        self._dwell_s = request.samples / request.sample_rate_hz
        return request

    def arm(self, wait: Wait) -> None:
        """Wait for files from now on. Those that are there, whole or not, are of another place."""
        self.close()
        self._arrivals.forget()
        self._to_skip = self._settings.skip
        self.instruction = f"Take a new capture, and save it into {self._settings.path}."

    def has_record(self) -> bool:
        """Return whether a whole new capture has arrived."""
        if not self._held and time.monotonic() > self._polled_at + _POLL_S:
            try:
                self._look()
            except FileFormatError as error:
                self.instruction = f"Still waiting. {error}"
            self._polled_at = time.monotonic()
        return self._held is not None

    def describe_record(self) -> Record:
        """Return the rate, length and scaling that the files state."""
        held = self._capture()
        first, second = (
            Scale(trace.gain_v, trace.offset_v, *held.rails(probe))
            for probe, trace in enumerate(held.traces)
        )
        samples = held.traces[0].samples.size
        return Record(held.sample_rate_hz, samples, (first, second), self._dtype().type)

    def read_blocks(self) -> Iterator[Block]:
        """Yield the samples as the files hold them."""
        for probe, trace in enumerate(self._capture().traces):
            for start in range(0, trace.samples.size, _BLOCK_SAMPLES):
                codes = trace.samples[0, start : start + _BLOCK_SAMPLES]
                yield Block(probe, codes.astype(self._dtype()))

    def _capture(self) -> "captures.SavedCapture":
        if not self._held:
            raise PassingFaultError(f"No new capture is in {self._settings.path}.")
        return self._held

    def _dtype(self) -> np.dtype[np.number]:
        return np.result_type(*(trace.samples.dtype.type for trace in self._capture().traces))

    def _look(self) -> None:
        quiet_s = self._settings.quiet_s
        arrived = {a.path: a for a in self._arrivals.look() if a.unchanged_s >= quiet_s}
        for path, arrival in arrived.items():
            if path not in self._read or self._read[path].version != arrival.version:
                self._read[path] = _Reading(arrival.version, None)
                self._read[path] = _Reading(arrival.version, recordings.read_recording(path))
                return  # It may have grown while it was read, so it is looked at once more.
        if not (whole := [found for path in arrived if (found := self._read[path].recording)]):
            return
        capture = captures.capture_in(whole, self._channels, self._settings.sample_rate_hz)
        paths = [recording.path for recording in capture.recordings]
        # A table does not say how long it is, so one whose writer has stalled reads as whole.
        length_s = capture.traces[0].samples.size / capture.sample_rate_hz
        short = length_s < 0.999 * (self._usual_s if self._taken else self._dwell_s)
        if short and min(arrived[path].unchanged_s for path in paths) < _DOUBT * quiet_s:
            return
        for path in paths:
            self._read[path] = _Reading(arrived[path].version, None)
        self._take(capture, length_s)

    def _take(self, capture: "captures.SavedCapture", length_s: float) -> None:
        name = capture.recordings[0].path.name
        checksum = zlib.crc32(b"".join(trace.samples.tobytes() for trace in capture.traces))
        if checksum in self._taken:
            raise FileFormatError(f"{name} repeats an earlier capture. Trigger the scope anew.")
        self._taken.add(checksum)
        self._usual_s = length_s
        if self._to_skip:
            self._to_skip -= 1
            return
        self._held = capture
        doubts = [doubt for recording in capture.recordings for doubt in recording.doubts]
        self.instruction = " ".join([f"Took {name}.", *doubts])
