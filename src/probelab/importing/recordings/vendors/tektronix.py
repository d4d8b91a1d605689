"""Tektronix .isf and .wfm files.

RigolWFM parses the .wfm header. Its .isf reader is not used, because it accepts cut-off and
envelope files, reads unsigned codes as signed, and drops last samples that look like line ends.
"""

import re
from pathlib import Path

import numpy as np

from probelab.importing.recordings.names import is_logic
from probelab.importing.recordings.trace import (
    ENVELOPE,
    IQ,
    LOGIC,
    NOT_IN_TIME,
    Trace,
    UnreadableError,
    c_text,
    cut_off,
    from_extra,
)

_CURVE = re.compile(rb":CURVE? +#(\d)")
_PREAMBLE_BYTES = 8192
_ISF_KINDS = {"RI": "i", "RP": "u", "FP": "f"}
_WFM_TYPES = "i2", "i4", "u4", "u8", "f4", "f8", "u1", "i1"
_VECTOR, _DIGITAL = 2, 6


def read_isf(path: Path) -> list[Trace]:
    """Return each analog curve of a file: a preamble in text, and then a block of codes."""
    data, end = path.read_bytes(), 0
    traces: list[Trace] = []
    refusal = "it has no binary curve. Save it again in the scope's own format"
    while curve := _CURVE.search(data, end, end + _PREAMBLE_BYTES):
        start = curve.end() + int(curve[1])
        size = int(data[curve.end() : start])
        fields = _preamble(data[end : curve.start()].decode("latin-1"))
        end = start + size
        if end > len(data):
            raise cut_off(f"it holds {len(data) - start:,} of {size:,} bytes of samples")
        name = fields.get("WFI", "").partition(",")[0].strip()
        if fields.get("PT_F", "Y").startswith("ENV"):
            refusal = ENVELOPE
        elif fields.get("XUN", "s").lower() == "hz":
            refusal = NOT_IN_TIME
        elif is_logic(name):
            refusal = LOGIC
        else:
            traces.append(_isf_trace(name, fields, memoryview(data)[start:end]))
    if not traces:
        raise UnreadableError(refusal)
    if data[end:].lstrip(b";\r\n").startswith(b":"):
        raise cut_off("its last curve is missing")
    return traces


def read_wfm(path: Path) -> list[Trace]:
    """Return the one channel of a file, with a capture for each FastFrame frame."""
    data = path.read_bytes()
    version, order = "001" if data[7:10] == b"001" else "002", "le" if data[0] == 0x0F else "be"
    module = from_extra(f"RigolWFM.tektronix_wfm_{version}_{order}_wfm")
    file = getattr(module, f"TektronixWfm{version}{order.title()}Wfm").from_bytes(data)
    info, head = file.static_file_info, file.wfm_header
    volts, time, curve = head.exp_dim1, head.imp_dim1, head.curve
    frames = info.n_fast_frames_minus_1 + 1
    end = info.byte_offset_to_curve_buffer + frames * curve.end_of_curve_buffer_offset
    if end > len(data):
        raise cut_off(f"it has {len(data):,} of {end:,} bytes")
    if head.data_type == _DIGITAL:
        raise UnreadableError(LOGIC)
    if b"IQ_" in data[end:]:  # Its pairs are stored as an envelope's are.
        raise UnreadableError(IQ)
    if volts.storage_type == 1:
        raise UnreadableError(ENVELOPE)
    if head.data_type != _VECTOR or c_text(time.units).lower() == "hz":
        raise UnreadableError(NOT_IN_TIME)

    buffer = np.frombuffer(data, np.uint8)[info.byte_offset_to_curve_buffer : end]
    valid = buffer.reshape(frames, -1)[:, curve.data_start_offset : curve.postcharge_start_offset]
    codes = valid.view(("<" if order == "le" else ">") + _WFM_TYPES[volts.format])
    if frames > 1 and getattr(head, "summary_frame_type", 0):
        codes = codes[:-1]  # The last frame is the average or envelope of the others.
    name = c_text(info.waveform_label)
    return [Trace(name, codes, time.dim_scale, time.dim_offset, volts.dim_scale, volts.dim_offset)]


def _preamble(text: str) -> dict[str, str]:
    """Return the fields under their short names, such as XIN for XINCR and PT_F for PT_FMT."""
    pairs = re.findall(r'([A-Z]+_[A-Z]|[A-Z]{3})\w* +("[^"]*"|[^;]*)', text)
    return {key: value.strip('" ') for key, value in pairs}


def _isf_trace(name: str, fields: dict[str, str], block: memoryview) -> Trace:
    if missing := [key for key in ("BYT_N", "XIN", "YMU") if key not in fields]:
        raise UnreadableError(f"its preamble lacks {' and '.join(missing)}. Save it again")
    order = "<" if fields.get("BYT_O") == "LSB" else ">"
    codes = np.frombuffer(block, order + _ISF_KINDS[fields.get("BN_F", "RI")] + fields["BYT_N"])
    if len(codes) < int(fields.get("NR_P", 0)):
        raise cut_off(f"it holds {len(codes):,} of {int(fields['NR_P']):,} samples")
    interval, gain, x_zero, x_offset, y_zero, y_offset = (
        float(fields.get(key, 0)) for key in ("XIN", "YMU", "XZE", "PT_O", "YZE", "YOF")
    )
    start = x_zero - x_offset * interval
    return Trace(name, codes[None], interval, start, gain, y_zero - gain * y_offset)
