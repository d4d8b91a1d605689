"""Siglent .bin files of format versions 2 to 4, on RigolWFM's parsers of their headers.

The library's own reader drops the 16-bit codes and channels 5 to 8, and assumes 25 codes to a
division in version 2, whose header may state the number.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from probelab.importing.recordings.trace import Trace, cut_off, from_extra

_SIZE_UNKNOWN = 2**62


def find_revision(head: bytes) -> str | None:
    """Return RigolWFM's name for the format of a file that starts so, however short it is."""
    detect = from_extra("RigolWFM.siglent").detect_revision_from_bytes
    candidates = [head]
    if head[:4] in (b"\0\0\0\0", b"\1\0\0\0"):
        candidates.append(b"\2" + head[1:])  # Early firmware numbers the same layout 0 or 1.
    for candidate in candidates:
        try:
            if (revision := str(detect(candidate, _SIZE_UNKNOWN))) != "old":
                return revision
        except ValueError:
            continue
    return None


def read_siglent(path: Path) -> list[Trace]:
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
    size = len(channels) * file.wave_length * dtype.itemsize
    if len(payload) < size:
        raise cut_off(f"it holds {len(payload):,} of {size:,} bytes of samples")
    codes = np.frombuffer(payload[:size], dtype).reshape(len(channels), 1, -1)
    doubts: tuple[str, ...] = ()
    if len(payload) >= 2 * size and not file.digital_on and not any(file.math_switch.entries):
        doubts = (f"Its header describes {size:,} of {len(payload):,} bytes; the rest is unread.",)

    traces = []
    interval, start, middle = 1 / _si(file.sample_rate), _start(file), 128 * 256**file.data_width
    for samples, (name, division, offset, probe, per_division) in zip(codes, channels, strict=True):
        gain = _si(division) / (per_division if per_division > 0 else 25 * 256**file.data_width)
        # RigolWFM found on an SDS814X HD that version 4 departs from the maker's formula.
        gain, zero = (gain * probe, -_si(offset) * probe) if version == 4 else (gain, _si(offset))
        traces.append(Trace(name, samples, interval, start, gain, zero - gain * middle, doubts))
    return traces


def _channels(file: Any, banks: tuple[str, ...]) -> Iterator[tuple[Any, ...]]:
    """Yield the name, volts a division, offset, probe factor and codes a division of each."""
    fields = "on", "volt_div", "vert_offset", "probe", "vert_code_per_div"
    for bank, ending in enumerate(banks):
        columns = [getattr(file, f"ch_{field}{ending}").entries for field in fields]
        for number, (on, *scale) in enumerate(zip(*columns, strict=True), start=4 * bank + 1):
            if on == 1:
                yield f"C{number}", *scale


def _start(file: Any) -> float:
    divisions = file.hori_div_num if 1 <= file.hori_div_num <= 20 else 14
    if getattr(file, "zoom_switch", 0):
        return _si(file.zoom_trig_delay_val) - _si(file.zoom_td_val) * divisions / 2
    return -_si(file.time_delay) - _si(file.time_div) * divisions / 2


def _si(quantity: Any) -> float:
    """Return a value whose magnitude counts SI prefixes, with 8 for none."""
    return float(quantity.value * 1000.0 ** (quantity.magnitude - 8))
