"""Siglent .bin files.

Scopes leave junk in the words of a header that give units, so no unit is ever looked at. Versions
2 to 4 are read on RigolWFM's parsers of their headers. The library's own reader drops the 16-bit
codes and channels 5 to 8, and assumes 25 codes to a division where the header states the number.
"""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from probelab.common import Array
from probelab.importing.recordings.trace import Trace, cut_off, from_extra
from probelab.importing.recordings.vendors import other_scopes

_SIZE_UNKNOWN = 2**62
_UNIT_WORDS = 0x1A4, 0x1F8  # Of the time base and the rate. Version 4 has them 4 bytes later.
_CODES_PER_DIVISION, _DIVISIONS = 25, 14


@dataclass(frozen=True)
class _EarlyLayout:
    """Where the fields lie in a file that has no version number, and 8-bit codes."""

    on: range
    division: range
    offset: range
    time_division: int
    """The delay, the length and the rate follow it."""
    samples: int

    def fits(self, head: bytes) -> bool:
        """Return whether a file that starts so has sensible values in these places."""
        if len(head) < self.time_division + 52:
            return False
        switches = {_word(head, at) for at in self.on}
        length, rate = self._length_and_rate(head)
        return switches in ({1}, {0, 1}) and length > 0 and 0.1 <= rate <= 1e12

    def read(self, path: Path) -> list[Trace]:
        """Return the channels."""
        data = path.read_bytes()
        length, rate = self._length_and_rate(data)
        used = [number for number, at in enumerate(self.on) if _word(data, at)]
        codes = _codes(memoryview(data)[self.samples :], len(used), length, np.dtype("u1"))
        division, delay = (_quantity(data, self.time_division + at) for at in (0, 16))
        start, traces = -delay - division * _DIVISIONS / 2, []
        for number, samples in zip(used, codes, strict=True):
            gain = _quantity(data, self.division[number]) / _CODES_PER_DIVISION
            offset = _quantity(data, self.offset[number]) - 128 * gain
            traces.append(Trace(f"CH{number + 1}", samples, 1 / rate, start, gain, offset))
        return traces

    def _length_and_rate(self, head: bytes) -> tuple[int, float]:
        return _word(head, self.time_division + 32), _quantity(head, self.time_division + 36)


def _four(first: int, step: int) -> range:
    return range(first, first + 4 * step, step)


_EARLY_LAYOUTS = (
    _EarlyLayout(_four(0, 4), _four(0x10, 16), _four(0x50, 16), 0xD4, 0x800),
    _EarlyLayout(_four(0x44, 0xA4), _four(0xB4, 0xA4), _four(0xC4, 0xA4), 0xDB8, 0x932C),
    _EarlyLayout(_four(0x44, 0x7C), _four(0x90, 0x7C), _four(0xA0, 0x7C), 0xA84, 0x8A60),
)


def find_reader(head: bytes) -> Callable[[Path], list[Trace]] | None:
    """Return the reader for a file that starts so, however short it is, if Siglent wrote it."""
    for layout in _EARLY_LAYOUTS:
        if layout.fits(head):
            return layout.read
    clean = bytearray(head)
    if head[:4] in (b"\0\0\0\0", b"\1\0\0\0"):
        clean[0] = 2  # Early firmware numbers the same layout 0 or 1.
    for at in (word + 4 * (head[0] == 4) for word in _UNIT_WORDS if clean[0] <= 4):
        clean[at : at + 4] = bytes(4)
    detect = from_extra("RigolWFM.siglent").detect_revision_from_bytes
    try:
        revision = detect(bytes(clean), _SIZE_UNKNOWN)
    except ValueError:
        return None
    if revision in ("v2", "v3", "v4"):
        return lambda path: _read_versions_2_to_4(path) or _read_by_library(path)
    return _read_by_library if revision in ("v5", "v6") else None


def _read_by_library(path: Path) -> list[Trace]:
    if other_scopes.find_model(path) != "Siglent":
        raise cut_off("it is shorter than its header says")
    return other_scopes.read_model(path, "Siglent")


def _read_versions_2_to_4(path: Path) -> list[Trace]:
    """Return the channels, whose codes lie one after another behind the header.

    A file of math traces alone gives none.
    """
    data = path.read_bytes()
    version = 4 if data[0] == 4 else 3  # The fields of version 3 include those of version 2.
    module = from_extra(f"RigolWFM.siglent_v{version}_bin")
    file = getattr(module, f"SiglentV{version}Bin").from_bytes(data)
    channels = list(_channels(file, ("_1_4", "_5_8") if version == 4 else ("",)))
    if not channels:
        return []
    dtype = np.dtype((">" if file.byte_order == 1 else "<") + ("u2" if file.data_width else "u1"))
    payload = memoryview(data)[file.data_offset_byte if version == 4 else 0x800 :]
    codes = _codes(payload, len(channels), file.wave_length, dtype)
    size = codes.nbytes
    doubts: tuple[str, ...] = ()
    if len(payload) >= 2 * size and not file.digital_on and not any(file.math_switch.entries):
        doubts = (f"Its header describes {size:,} of {len(payload):,} bytes; the rest is unread.",)

    traces = []
    interval, start, middle = 1 / _si(file.sample_rate), _start(file), 128 * 256**file.data_width
    for samples, (name, division, offset, probe, per_division) in zip(codes, channels, strict=True):
        usual = _CODES_PER_DIVISION * 256**file.data_width
        gain = _si(division) / (per_division if per_division > 0 else usual)
        # RigolWFM found on an SDS814X HD that version 4 departs from the maker's formula.
        gain, zero = (gain * probe, -_si(offset) * probe) if version == 4 else (gain, _si(offset))
        traces.append(Trace(name, samples, interval, start, gain, zero - gain * middle, doubts))
    return traces


def _codes(payload: memoryview, channels: int, length: int, dtype: np.dtype[Any]) -> Array:
    size = channels * length * dtype.itemsize
    if len(payload) < size:
        raise cut_off(f"it holds {len(payload):,} of {size:,} bytes of samples")
    return np.frombuffer(payload[:size], dtype).reshape(channels, 1, -1)


def _channels(file: Any, banks: tuple[str, ...]) -> Iterator[tuple[Any, ...]]:
    """Yield the name, volts a division, offset, probe factor and codes a division of each."""
    fields = "on", "volt_div", "vert_offset", "probe", "vert_code_per_div"
    for bank, ending in enumerate(banks):
        columns = [getattr(file, f"ch_{field}{ending}").entries for field in fields]
        for number, (on, *scale) in enumerate(zip(*columns, strict=True), start=4 * bank + 1):
            if on == 1:
                yield f"C{number}", *scale


def _start(file: Any) -> float:
    divisions = file.hori_div_num if 1 <= file.hori_div_num <= 20 else _DIVISIONS
    if getattr(file, "zoom_switch", 0):
        return _si(file.zoom_trig_delay_val) - _si(file.zoom_td_val) * divisions / 2
    return -_si(file.time_delay) - _si(file.time_div) * divisions / 2


def _word(data: bytes, at: int) -> int:
    return int.from_bytes(data[at : at + 4], "little")


def _quantity(data: bytes, at: int) -> float:
    return _scaled(*struct.unpack_from("<dI", data, at))


def _si(quantity: Any) -> float:
    return _scaled(quantity.value, quantity.magnitude)


def _scaled(value: float, magnitude: int) -> float:
    """Return a value whose magnitude counts SI prefixes, with 8 for none."""
    return value * 1000.0 ** (magnitude - 8) if magnitude <= 16 else np.nan
