"""The 346-byte waveform descriptor: LeCroy's own, and Siglent's, whose fields differ."""

import math
import struct
from dataclasses import dataclass

from probelab.plugin import Scale
from probelab_drivers.oscilloscope import Trace

SIZE = 346
_SIGLENT_HALF_SCREEN = 4  # Divisions.


@dataclass(frozen=True)
class _Fields:
    data: bytes
    order: str

    def __post_init__(self) -> None:
        if len(self.data) < SIZE or not self.data.startswith(b"WAVEDESC"):
            raise ValueError("it is not a WAVEDESC block")
        if self.integer(32, "h") != 1:
            raise ValueError("its samples are not words")
        if self.integer(116) <= 0:
            raise ValueError("it holds no samples")

    def integer(self, offset: int, kind: str = "i") -> int:
        return int(struct.unpack_from(self.order + kind, self.data, offset)[0])

    def real(self, offset: int, *, positive: bool = False) -> float:
        value = float(struct.unpack_from(self.order + "f", self.data, offset)[0])
        if not math.isfinite(value) or (positive and value <= 0):
            raise ValueError(f"it holds {value} at offset {offset}")
        return value


def parse_lecroy(data: bytes) -> Trace:
    """Read template LECROY_2_3, where volts = gain × code − offset. Raise ValueError if unfit."""
    fields = _Fields(data, "<" if any(data[34:36]) else ">")
    samples = fields.integer(116)
    if fields.integer(144) > 1:
        raise ValueError("it is a sequence of segments, not one record")
    if (fields.integer(124), fields.integer(128)) != (0, samples - 1):
        raise ValueError("some of its samples are not valid")
    if fields.integer(136) > 1:
        raise ValueError("it leaves samples out")
    edges = round(fields.real(168)), round(fields.real(164))
    scale = Scale(fields.real(156, positive=True), -fields.real(160), *edges)
    return Trace(samples, fields.real(176, positive=True), scale)


def parse_siglent(data: bytes) -> Trace:
    """Read Siglent's, where volts = (code × volts_per_division / codes − offset) × probe."""
    fields = _Fields(data, "<")
    if fields.integer(34, "h"):
        raise ValueError("its samples come high byte first")
    per_division_v, codes, interval_s, probe = (
        fields.real(offset, positive=True) for offset in (156, 164, 176, 328)
    )
    edge = round(_SIGLENT_HALF_SCREEN * codes)
    scale = Scale(probe * per_division_v / codes, -probe * fields.real(160), -edge, edge)
    return Trace(fields.integer(116), interval_s, scale)
