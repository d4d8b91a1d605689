"""From a row of the manifest to the two probes' samples, checked."""

import hashlib
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from probelab.common import FileFormatError
from probelab.importing.manifest import Listing
from probelab.importing.recordings import Recording, Trace, channel_key, read_recording
from probelab.storage import SAME_RATE

_LARGEST_SAMPLE = 1e30  # Scopes write 9.9e37 where they have no value.
# In samples. A scope that corrects its channels' skew gives each a slightly different start.
_SAME_START, _EQUAL_START = 0.25, 0.02


@dataclass(frozen=True)
class Pair:
    """What the fixed and the moving probe recorded at the same time."""

    listing: Listing
    traces: tuple[Trace, Trace]
    sample_rate_hz: float
    sources: tuple[dict[str, object], ...]
    """The name, format, channels and checksum of each file."""
    warnings: tuple[str, ...]


def read_pair(listing: Listing) -> Pair:
    """Read a row's files, or raise a FileFormatError that names the row's line."""
    try:
        recordings = [read_recording(path) for path in listing.files]
        holders = recordings[0], recordings[-1]
        first, second = _choose(recordings, listing.channels)
        labels = [
            f"channel {trace.name} of {holder.path.name}"
            for trace, holder in zip((first, second), holders, strict=True)
        ]
        rate = _sample_rate(listing, first, second)
        warnings = _compare(first, second, rate, labels)
        for trace, label in zip((first, second), labels, strict=True):
            _require_numbers(trace, label)
    except FileFormatError as error:
        raise listing.row.fault(str(error)) from error
    used = [[first, second]] if len(recordings) == 1 else [[first], [second]]
    sources = tuple(map(_source, recordings, used))
    doubts = [doubt for recording in recordings for doubt in recording.doubts]
    return Pair(listing, (first, second), rate, sources, (*doubts, *warnings))


def _choose(recordings: list[Recording], channels: str) -> tuple[Trace, Trace]:
    holders = recordings[0], recordings[-1]
    if channels:
        first, second = map(_named, holders, _two_names(channels))
    elif all(len(recording.traces) == 2 // len(recordings) for recording in recordings):
        first, second = holders[0].traces[0], holders[1].traces[-1]
    elif len(recordings) == 1 and len(holders[0].traces) == 1:
        raise FileFormatError(
            f"{holders[0].path.name} has one channel. Name the moving probe's file under file2."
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


def _two_names(channels: str) -> list[str]:
    for gap in r"\s*[;,+&|]\s*|\s+and\s+", r"\s+", r"(?<=\d)\s+|(?<= [A-H])\s+", r"\s*[-/:.]\s*":
        if len(names := re.split(gap, channels.strip("() "))) == 2 and all(names):
            return names
    raise FileFormatError(
        f"channels is {channels!r:.60}. Name two, the fixed probe's first, such as CH1;CH3."
    )


def _named(recording: Recording, name: str) -> Trace:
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
    listed = ", ".join(names if len(names) <= 8 else [*names[:7], "…", names[-1]])
    return f"{recording.path.name} has the channel{'s' * (len(names) > 1)} {listed}"


def _sample_rate(listing: Listing, *traces: Trace) -> float:
    rates = [float(f"{1 / trace.interval_s:.13g}") for trace in traces if trace.interval_s]
    stated = listing.sample_rate_hz
    if rates and stated and not math.isclose(rates[0], stated, rel_tol=1e-3):
        raise FileFormatError(
            f"sample_rate_hz is {stated:g}, but the recording says {rates[0]:g}. "
            "Correct the cell or leave it empty."
        )
    if stated is None and len(rates) < len(traces):
        silent = listing.files[-1 if traces[0].interval_s else 0]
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


def _source(recording: Recording, traces: list[Trace]) -> dict[str, object]:
    return {
        "name": recording.path.name,
        "format": recording.format,
        "channels": [trace.name for trace in traces],
        "captures": len(traces[0].samples),
        "sha256": _sha256(recording.path),
    }


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
