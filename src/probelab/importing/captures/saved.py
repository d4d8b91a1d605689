"""Finding both probes among new recordings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from probelab.common import FileFormatError, listed
from probelab.importing.clipping import clipped_samples
from probelab.importing.recordings import CHANNEL, Recording, Trace, channel_key
from probelab.storage import SAME_RATE

_SAME_START = 0.25  # Samples.
_LARGEST_SAMPLE = 1e30  # Scopes write 9.9e37 where they have no value.


@dataclass(frozen=True)
class SavedCapture:
    """What the fixed and the moving probe recorded at the same time."""

    recordings: tuple[Recording, ...]
    traces: tuple[Trace, Trace]
    sample_rate_hz: float

    def rails(self, probe: int) -> tuple[float, float]:
        """Return the codes at and past which a probe's samples are clipped."""
        samples = self.traces[probe].samples
        ends = float(samples.min()), float(samples.max())
        at_low, at_high = (np.count_nonzero(samples == end) for end in ends)
        clipped = clipped_samples(samples).sum()
        both = clipped >= at_low + at_high
        low = clipped and (both or abs(clipped - at_low) < abs(clipped - at_high))
        high = clipped and (both or not low)
        return ends[0] if low else -math.inf, ends[1] if high else math.inf


def capture_in(
    recordings: Sequence[Recording], channels: Sequence[str], rate_hz: float | None
) -> SavedCapture:
    """Return the first capture that these recordings hold, or say in a FileFormatError why none.

    It is in one file, or in two whose names differ only in a mark such as C1 and C2. `rate_hz`
    is for files that state none.
    """
    acquisitions: dict[str, list[Recording]] = {}
    for recording in recordings:
        acquisitions.setdefault(CHANNEL.sub("", recording.path.name), []).append(recording)
    faults = []
    for files in acquisitions.values():
        try:
            return _capture(files, channels, rate_hz)
        except FileFormatError as error:
            faults.append(f"{listed([file.path.name for file in files])}: {error}.")
    raise FileFormatError(faults[-1])


def _capture(
    files: list[Recording], channels: Sequence[str], rate_hz: float | None
) -> SavedCapture:
    found: dict[str, Trace] = {}
    for file in files:
        mark = CHANNEL.search(file.path.name) if len(file.traces) == 1 else None
        found |= {mark[1] if mark else trace.name: trace for trace in file.traces}
    first, second = (_named(found, name) for name in channels)
    if first is second or np.array_equal(first.samples, second.samples):
        raise FileFormatError("both probes have the same samples. Save two channels")
    if len(first.samples) > 1:
        raise FileFormatError("it is a sequence of records. Turn segmented memory off")
    if not all(
        np.abs(trace.samples).max() < np.float64(_LARGEST_SAMPLE) for trace in (first, second)
    ):
        raise FileFormatError("some samples are not numbers. Capture it again")
    rates = [1 / trace.interval_s if trace.interval_s else rate_hz for trace in (first, second)]
    if not (rates[0] and rates[1]):
        raise FileFormatError("no sample rate is stated. Give it as digitizer.sample_rate_hz")
    late = abs((second.start_s or 0) - (first.start_s or 0)) * rates[0] > _SAME_START
    alike = math.isclose(rates[0], rates[1], rel_tol=SAME_RATE)
    if late or not alike or first.samples.shape != second.samples.shape:
        raise FileFormatError("the channels differ in rate, length or start. Save one acquisition")
    return SavedCapture(tuple(files), (first, second), float(f"{rates[0]:.13g}"))


def _named(found: dict[str, Trace], name: str) -> Trace:
    """Return a channel by its name. A number is its place only where no channel is numbered."""
    keys, key = [channel_key(label) for label in found], channel_key(name)
    if name in found:
        return found[name]
    if keys.count(key) == 1:
        return list(found.values())[keys.index(key)]
    if key.isdecimal() and not any(map(str.isdecimal, keys)) and 1 <= int(key) <= len(found):
        return list(found.values())[int(key) - 1]
    raise FileFormatError(
        f"there is no channel {name} yet, only {listed(list(found))}. Save it too, or name the "
        "probes' channels in digitizer.channels"
    )
