"""Keysight .bin files, and Rigol's, which differ in two letters and the sign of the start time.

RigolWFM parses the container. Its own readers refuse segmented memory, turn NaN into zero and
drop channels above 4.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from probelab.importing.recordings.names import is_logic
from probelab.importing.recordings.trace import (
    ENVELOPE,
    LOGIC,
    NO_ANALOG,
    NOT_IN_TIME,
    Trace,
    UnreadableError,
    from_extra,
    joined,
)

_PEAK_DETECT, _HISTOGRAMS, _LOGIC = 2, (4, 5), 6
_NORMAL_BUFFER, _EXTREME_BUFFERS = 1, {2, 3}
_HERTZ = 6
_FALSE_HEADER = (
    "its header does not describe its samples, a fault of some MSO5000 firmware. Save it as CSV"
)
_FAULTY_FIRMWARE = re.compile(rb"RG01.{8}\x90\0\0\0", re.DOTALL)  # Its headers have 144 bytes.


def read_bin(path: Path) -> list[Trace]:
    """Return the analog channels. Waveforms that share a label are captures of one channel."""
    data = path.read_bytes()
    rigol = data.startswith(b"RG")
    parser = from_extra("RigolWFM.agilent_agxx_bin").AgilentAgxxBin
    try:
        file = parser.from_bytes(b"AG" + data[2:] if rigol else data)
    except EOFError:
        if _FAULTY_FIRMWARE.match(data):
            raise UnreadableError(_FALSE_HEADER) from None
        raise
    if rigol and len(data) - file._io.pos() > 1024:
        raise UnreadableError(_FALSE_HEADER)
    traces, refusals = [], []
    for number, waveform in enumerate(file.waveforms, start=1):
        head = waveform.wfm_header
        if refusal := _refusal(waveform):
            refusals.append(refusal)
            continue
        volts = np.frombuffer(waveform.buffers[0].data_raw, "<f4", head.n_pts)
        start = -head.x_origin if rigol else head.x_origin
        name = head.waveform_label.strip() or (str(number) if len(file.waveforms) > 1 else "")
        traces.append(Trace(name, volts[None], head.x_increment, start))
    if refusals and not traces:
        raise UnreadableError(ENVELOPE if ENVELOPE in refusals else refusals[0])
    return joined(traces)


def _refusal(waveform: Any) -> str | None:
    """Return why a waveform is not an analog time series, if it is not."""
    head = waveform.wfm_header
    buffers = [buffer.data_header.buffer_type for buffer in waveform.buffers]
    if head.waveform_type == _LOGIC or is_logic(head.waveform_label):
        return LOGIC
    if head.waveform_type in _HISTOGRAMS or head.x_units == _HERTZ:
        return NOT_IN_TIME
    if head.waveform_type == _PEAK_DETECT or _EXTREME_BUFFERS.intersection(buffers):
        return ENVELOPE
    return None if buffers == [_NORMAL_BUFFER] else NO_ANALOG
