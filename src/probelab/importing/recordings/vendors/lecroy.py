"""LeCroy .trc files, on RigolWFM's parser of their descriptor.

The library's own reader joins the captures of a sequence into one record, and drops the codes.
"""

from pathlib import Path

import numpy as np

from probelab.importing.recordings.trace import (
    ENVELOPE,
    NOT_IN_TIME,
    Trace,
    UnreadableError,
    c_text,
    from_extra,
)

_ENVELOPE_RECORDS = 6, 9
_OTHER_RECORDS = 2, 3, 4, 5


def read_trc(path: Path) -> list[Trace]:
    """Return the one channel of a file."""
    data = path.read_bytes()
    data = data[data.index(b"WAVEDESC") :]
    old, little = data[16:26] == b"LECROY_1_0", data[34] == 1
    version, order = "1_0" if old else "2_3", "le" if little else "be"
    module = from_extra(f"RigolWFM.lecroy_{version}_{order}_trc")
    file = getattr(module, f"Lecroy{version.replace('_', '')}{order.title()}Trc").from_bytes(data)
    head = file.wavedesc
    if head.record_type in _ENVELOPE_RECORDS:
        raise UnreadableError(ENVELOPE)
    if head.record_type in _OTHER_RECORDS or c_text(head.hor_unit).lower() == "hz":
        raise UnreadableError(NOT_IN_TIME)

    dtype = ("<" if little else ">") + ("i2" if head.is_16bit else "i1")
    codes = np.frombuffer(file.wave_array_1, dtype, head.wave_array_count)
    codes = codes.reshape(max(head.subarray_count, 1), -1)
    first = 0
    if len(codes) == 1 and 0 <= head.first_valid_pnt < head.last_valid_pnt:
        first = head.first_valid_pnt
        codes = codes[:, first : head.last_valid_pnt + 1]
    interval = head.horiz_interval
    source = int(head.wave_source) + (not old)
    trace = Trace(
        f"C{source}" if 1 <= source <= 8 else c_text(head.trace_label),
        codes,
        interval,
        head.horiz_offset + first * interval,
        head.vertical_gain,
        -(head.acq_vert_offset if old else head.vertical_offset),
    )
    if not old and head.sparsing_factor > 1:
        trace = trace.doubting(
            f"It keeps one sample in {head.sparsing_factor}. Check that they are {interval:g} s "
            "apart, as it says."
        )
    return [trace]
