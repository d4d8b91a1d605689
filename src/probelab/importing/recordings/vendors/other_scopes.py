"""The formats that RigolWFM reads for us from end to end.

These are Rigol .wfm, the latest Siglent versions, Rohde & Schwarz and Yokogawa.
"""

from pathlib import Path
from typing import Any

from probelab.importing.recordings.trace import ENVELOPE, Trace, UnreadableError, coded, from_extra

MAX_LIBRARY_BYTES = 250_000_000  # The library needs about 30 bytes of memory for each sample.
_DOUBTS = {
    "Yokogawa": "Only its first capture is read, and its length is not checked. CSV is safer.",
    # The scope's own CSV of one shot swung 13 % less on one channel, and 15 % on the other.
    "Z": "The volts of a DS1000Z .wfm file are uncertain by about 15 %, and so powers by 30 %. "
    "Wavenumbers are not affected. Save CSV if you need amplitudes.",
}


def find_model(path: Path) -> str | None:
    """Return the library's name for the family of scopes that wrote a file."""
    library = from_extra("RigolWFM.wfm")
    try:
        model = str(library.detect_model(str(path)))
    except library.Parse_WFM_Error:
        return None
    return None if model == "SiglentOld" else model  # Almost anything passes for that.


def require_small(path: Path) -> None:
    """Refuse a file that the library would need too much memory for."""
    if path.stat().st_size > MAX_LIBRARY_BYTES:
        raise UnreadableError(
            f"it is over this format's limit of {MAX_LIBRARY_BYTES / 1e6:g} MB. "
            "Save shorter records"
        )


def read_model(path: Path, model: str) -> list[Trace]:
    """Return the analog channels of a file from that family."""
    require_small(path)
    waveform = from_extra("RigolWFM.wfm").Wfm.from_file(str(path), model)
    traces = [_trace(channel) for channel in waveform.channels if channel.volts is not None]
    doubt = _DOUBTS.get("Yokogawa" if model.lower().startswith("yokogawa") else model)
    return [trace.doubting(doubt) for trace in traces] if doubt else traces


def _trace(channel: Any) -> Trace:
    head, slot = channel.waveform.header, channel.channel_number - 1
    mode = getattr(head, "acq_mode", None) or getattr(head, "acquisition_mode", None)
    if getattr(mode, "name", "") == "peak":
        raise UnreadableError(ENVELOPE)
    # The times of some families are spread over one interval too many, so they only give the start.
    interval = getattr(head, "x_increments", [None] * 4)[slot] or channel.seconds_per_point
    trace = Trace(
        channel.name.replace(" ", ""),
        channel.volts[None],
        float(interval),
        float(channel.times[0]),
    )
    codes = getattr(head, "raw_data", None)
    return coded(trace, codes[slot] if isinstance(codes, list) else channel.raw)
