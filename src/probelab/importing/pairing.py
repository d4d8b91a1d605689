"""From two channels of some recordings to a pair of probes, checked."""

import hashlib
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from probelab.common import FileFormatError, Position, counted, listed
from probelab.importing.manifest import Listing
from probelab.importing.recordings import Recording, Trace, channel_key, read_recording
from probelab.storage import SAME_RATE, Row

_LARGEST_SAMPLE = 1e30  # Scopes write 9.9e37 where they have no value.
# In samples. A scope that corrects its channels' skew gives each a slightly different start.
_SAME_START, _EQUAL_START = 0.25, 0.02
_CHANNEL_WORD = re.compile("ch|chan|channel|kanal|probe|sensor", re.IGNORECASE)


@dataclass(frozen=True)
class Source:
    """A recording, and what a run keeps of its origin."""

    recording: Recording
    origin: dict[str, object]

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a file, and take its checksum."""
        recording = read_recording(path)
        origin: dict[str, object] = {"name": path.name, "format": recording.format}
        origin["sha256"] = _sha256(path)
        if partner := recording.partner:
            origin["partner"] = {"name": partner.name, "sha256": _sha256(partner)}
        return cls(recording, origin)


@dataclass(frozen=True, eq=False)
class Signal:
    """The channel that one probe was on. Its samples are all numbers."""

    source: Source
    trace: Trace

    def __post_init__(self) -> None:
        _require_numbers(self.trace, self.label)

    @property
    def label(self) -> str:
        """How a message names it."""
        return f"channel {self.trace.name} of {self.source.recording.path.name}"


@dataclass(frozen=True)
class Pair:
    """What the fixed and the moving probe recorded at the same time."""

    position: Position
    signals: tuple[Signal, Signal]
    sample_rate_hz: float
    warnings: tuple[str, ...]

    @classmethod
    def of(
        cls, position: Position, first: Signal, second: Signal, stated_hz: float | None, *told: str
    ) -> Self:
        """Return the pair, or raise a FileFormatError if the two were not sampled together."""
        rate_hz = _sample_rate(stated_hz, first, second)
        doubts = [doubt for signal in (first, second) for doubt in signal.source.recording.doubts]
        warnings = _compare(first.trace, second.trace, rate_hz, [first.label, second.label])
        return cls(position, (first, second), rate_hz, (*doubts, *warnings, *told))

    @property
    def sources(self) -> list[dict[str, object]]:
        """The name, format, checksum, channels and number of captures of each file."""
        first, second = self.signals
        files = [[first, second]] if first.source is second.source else [[first], [second]]
        captures = len(first.trace.samples)
        return [
            used[0].source.origin | {"channels": [s.trace.name for s in used], "captures": captures}
            for used in files
        ]


@contextmanager
def blaming(row: Row) -> Iterator[None]:
    """Name a row's line in any refusal of its recordings."""
    try:
        yield
    except FileFormatError as error:
        raise row.fault(str(error)) from error


def read_pair(listing: Listing) -> Pair:
    """Read a row's files, or raise a FileFormatError that names the row's line."""
    with blaming(listing.row):
        sources = [Source.read(path) for path in listing.files]
        first, second = _choose([source.recording for source in sources], listing.channels)
        told = []
        if len(sources) == 1 and not listing.channels and _are_reversed(first.name, second.name):
            told.append(
                f"{listing.files[0].name} has {first.name} before {second.name}, so {first.name} "
                "is taken for the fixed probe. The other way round, every wave would be reversed. "
                f"Say which you mean under channels: {first.name};{second.name} or "
                f"{second.name};{first.name}."
            )
        signals = Signal(sources[0], first), Signal(sources[-1], second)
        return Pair.of(listing.position, *signals, listing.sample_rate_hz, *told)


def _are_reversed(first: str, second: str) -> bool:
    """Return whether two channels come in the order opposite to the usual one."""
    one, two = channel_key(first), channel_key(second)
    if one.isdecimal() and two.isdecimal():
        return int(one) > int(two)
    return (len(one) == len(two) == 1 and one > two) or "moving" in one or "fixed" in two


def _choose(recordings: list[Recording], channels: str) -> tuple[Trace, Trace]:
    holders = recordings[0], recordings[-1]
    if channels:
        first, second = map(named_trace, holders, _two_names(channels))
    elif all(len(recording.traces) == 2 // len(recordings) for recording in recordings):
        first, second = holders[0].traces[0], holders[1].traces[-1]
    elif len(recordings) == 1 and len(holders[0].traces) == 1:
        raise FileFormatError(
            f"{holders[0].path.name} has one channel. Name the moving probe's file under file2, "
            "or use --pairs if each row is one probe of an array."
        )
    else:
        fullest = max(recordings, key=lambda recording: len(recording.traces))
        raise FileFormatError(
            f"{_contents(fullest)}. Name the fixed and the moving probe's under channels, such as "
            f"{fullest.traces[0].name};{fullest.traces[1].name}."
        )
    if first.name == second.name and holders[0].path.samefile(holders[1].path):
        raise FileFormatError(f"both probes are channel {first.name} of {holders[0].path.name}.")
    return first, second


def split_names(channels: str) -> list[str]:
    """Return the two names in a cell such as `CH1;CH3` or `1 3`, or else the cell alone."""
    for gap in r"\s*[;,+&|]\s*|\s+and\s+", r"\s+", r"(?<=\d)\s+|(?<= [A-H])\s+", r"\s*[-/:.]\s*":
        names = re.split(gap, channels.strip("() "))
        if len(names) == 2 and all(names) and not _CHANNEL_WORD.fullmatch(names[0]):
            return names
    return [channels]


def _two_names(channels: str) -> list[str]:
    if len(names := split_names(channels)) == 2:
        return names
    raise FileFormatError(
        f"channels is {channels!r:.60}. Name two, the fixed probe's first, such as CH1;CH3, or "
        "use --pairs if each row is one probe of an array."
    )


def named_trace(recording: Recording, name: str) -> Trace:
    """Return a channel by its name. A number is its place only where no channel is numbered."""
    traces, key = recording.traces, channel_key(name)
    keys = [channel_key(trace.name) for trace in traces]
    if exact := [trace for trace in traces if trace.name == name]:
        return exact[0]
    if keys.count(key) == 1:
        return traces[keys.index(key)]
    if key.isdecimal() and not any(map(str.isdecimal, keys)) and 1 <= int(key) <= len(traces):
        return traces[int(key) - 1]
    if len(traces) == 1 and key.isdecimal() and "1" in (name, traces[0].name):
        return traces[0]  # A file of one channel often does not say which it is.
    raise FileFormatError(f"{_contents(recording)}, and none is {name!r:.40}.")


def _contents(recording: Recording) -> str:
    names = [trace.name for trace in recording.traces]
    return f"{recording.path.name} has {counted(len(names), 'channel')}, {listed(names)}"


def _sample_rate(stated: float | None, *signals: Signal) -> float:
    intervals = [signal.trace.interval_s for signal in signals]
    rates = [float(f"{1 / interval:.13g}") for interval in intervals if interval]
    if rates and stated and not math.isclose(rates[0], stated, rel_tol=1e-3):
        raise FileFormatError(
            f"sample_rate_hz is {stated:g}, but the recording says {rates[0]:g}. "
            "Correct the cell or leave it empty."
        )
    if stated is None and len(rates) < len(signals):
        silent = signals[intervals.index(None)].source.recording.path
        raise FileFormatError(
            f"{silent.name} does not say how fast it was sampled. Give the rate in a "
            "sample_rate_hz column, such as 100e6."
        )
    return stated or rates[0]


def _compare(first: Trace, second: Trace, rate_hz: float, labels: list[str]) -> list[str]:
    """Refuse two channels that were not sampled together, and return warnings about the rest."""
    differences = []
    intervals = [trace.interval_s or 1 / rate_hz for trace in (first, second)]
    if not math.isclose(*intervals, rel_tol=SAME_RATE):
        differences.append(f"sample interval ({intervals[0]:g} s and {intervals[1]:g} s)")
    if first.samples.shape != second.samples.shape:
        differences.append(f"length ({first.length} and {second.length} samples)")
    late_s = 0.0
    if first.start_s is not None and second.start_s is not None:
        late_s = second.start_s - first.start_s
    if abs(late_s) * rate_hz > _SAME_START:
        differences.append(f"start time ({first.start_s:.9g} s and {second.start_s:.9g} s)")
    both = " and ".join(labels)
    if differences:
        raise FileFormatError(
            f"{both} are no pair: they differ in {' and in '.join(differences)}. "
            "Save both channels of one acquisition."
        )
    warnings = []
    if abs(late_s) * rate_hz > _EQUAL_START:
        warnings.append(
            f"The starts of {both} are {late_s:.3g} s apart, which acts as a cable skew. "
            "`analyze --self-calibrate` fits it."
        )
    if np.array_equal(first.samples[:, :1000], second.samples[:, :1000]):
        warnings.append(f"The samples of {both} start alike. Is one a copy of the other?")
    return warnings


def _require_numbers(trace: Trace, label: str) -> None:
    samples = trace.samples
    if -_LARGEST_SAMPLE < float(samples.min()) <= float(samples.max()) < _LARGEST_SAMPLE:
        return
    bad = ~(np.abs(samples.ravel()) < np.float64(_LARGEST_SAMPLE))
    kind = "NaN" if np.isnan(samples).any() else "infinite or placeholder"
    raise FileFormatError(
        f"{label} has {kind} samples: {bad.sum():,} in all, the first at sample "
        f"{bad.argmax() + 1:,}. Save it again, or remove the line."
    )


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
