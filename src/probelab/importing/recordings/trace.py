"""What every reader returns, and how it refuses."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Self

import numpy as np

from probelab.common import Array

MAX_BYTES = 4_000_000_000
"""The most that a file may hold, packed or unpacked, since it is read into memory."""
MAX_CHANNELS = 256

ENVELOPE = (
    "it is an envelope (peak-detect) record, whose minima and maxima are not a time series. "
    "Record in sample or high-resolution mode"
)
NOT_IN_TIME = "it holds a spectrum or a histogram, not samples in time. Save the channel itself"
NO_ANALOG = "it holds no analog channel. Save the probes' channels"
LOGIC = "it is a logic (digital) record, with no analog channel. Save the probes' channels"
IQ = "it holds I/Q pairs, not a voltage. Save the channel itself"


class UnreadableError(Exception):
    """Why a recording is refused, in words that follow `Cannot read FILE: `."""


def cut_off(detail: str) -> UnreadableError:
    """Return the refusal of a file that ends too soon."""
    return UnreadableError(f"it is cut off: {detail}. Copy or save it again")


@dataclass(frozen=True, eq=False)
class Trace:
    """One analog channel, for which volts = gain_v × samples + offset_v."""

    name: str
    """A reader leaves it empty where the file does not say; `read_recording` fills it in."""
    samples: Array
    """(captures, samples in each): integer codes where the file has them."""
    interval_s: float | None
    """None where the file does not say."""
    start_s: float | None = None
    """The time of the first sample after the trigger."""
    gain_v: float = 1.0
    offset_v: float = 0.0
    doubts: tuple[str, ...] = ()
    """What the user must be told about the reading, in whole sentences."""

    @property
    def length(self) -> str:
        """The number of samples for people to read: `502`, or `20 × 502` for a sequence."""
        captures, samples = self.samples.shape
        return f"{captures:,} × {samples:,}" if captures > 1 else f"{samples:,}"

    def first_volts(self, count: int) -> list[float]:
        """Return the first values, without the digits that only binary rounding adds."""
        values = [float(str(sample)) for sample in self.samples.flat[:count]]
        return [float(f"{self.gain_v * value + self.offset_v:.12g}") for value in values]

    def doubting(self, doubt: str) -> Self:
        """Return the trace with one more thing to tell the user."""
        return replace(self, doubts=(*self.doubts, doubt))

    def with_overrange_held(self) -> Self:
        """Return the trace with PicoScope's mark for over-range, ±∞, set to its extremes."""
        if not np.isinf([self.samples.min(), self.samples.max()]).any():
            return self
        if not (finite := self.samples[np.isfinite(self.samples)]).size:
            return self
        over = np.isinf(self.samples)
        held = replace(self, samples=np.clip(self.samples, finite.min(), finite.max()))
        return held.doubting(
            f"Channel {self.name or 1} has {over.sum():,} infinite samples. They are taken as over "
            "range, and clipped to its highest or lowest value."
        )


def joined(captures: Sequence[Trace]) -> list[Trace]:
    """Return one trace for each name, whose captures are the traces of that name."""
    channels: dict[str, list[Trace]] = {}
    for capture in captures:
        channels.setdefault(capture.name, []).append(capture)
    traces = []
    for name, (first, *rest) in channels.items():
        if len({(t.samples.shape, t.gain_v, t.offset_v) for t in (first, *rest)}) > 1:
            raise UnreadableError(f"the captures of channel {name} differ in length or scale")
        samples = np.concatenate([t.samples for t in (first, *rest)]) if rest else first.samples
        traces.append(replace(first, samples=samples))
    return traces


def coded(trace: Trace, codes: Array | None) -> Trace:
    """Return a trace of volts as integer codes, if the volts are a straight line in those."""
    volts = trace.samples.ravel()
    if codes is None or codes.dtype.kind not in "iu" or codes.size != volts.size:
        return trace
    low, high = int(codes.argmin()), int(codes.argmax())
    if low == high:
        return trace
    gain = (float(volts[high]) - float(volts[low])) / (int(codes[high]) - int(codes[low]))
    offset = float(volts[low]) - gain * int(codes[low])
    if not np.abs(codes * gain + offset - volts).max() <= 1e-6 * np.abs(volts[[low, high]]).max():
        return trace
    return replace(trace, samples=codes.reshape(trace.samples.shape), gain_v=gain, offset_v=offset)


def c_text(field: bytes) -> str:
    """Return the text in a field that is padded with zeros."""
    return field.partition(b"\0")[0].decode("latin-1").strip()


def from_extra(module: str) -> ModuleType:
    """Import a module of the `formats` extra."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise UnreadableError(
            "this format needs probelab's `formats` extra. Install it with "
            "`pip install RigolWFM npTDMS`"
        ) from None
