"""Rohde & Schwarz exports, which are two files: settings in NAME.bin, samples in NAME.Wfm.bin.

The same holds for NAME.csv and NAME.Wfm.csv.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from probelab.common import decode
from probelab.importing.recordings.text import read_text_table
from probelab.importing.recordings.trace import ENVELOPE, Trace, UnreadableError, cut_off
from probelab.importing.recordings.vendors import other_scopes

_SAMPLES_NAME = re.compile(r"(.+)\.wfm(\.bin|\.csv)", re.IGNORECASE)
_SETTINGS = re.compile(rb"<Database [^>]*SaveItemType=|^(Signal)?Resolution:[\d.e+-]+:", re.M)
_SETTINGS_BYTES = 2**20
_SOURCE = re.compile(r"C(?:h|H)?(\d)")


@dataclass(frozen=True)
class Export:
    """The two files."""

    settings: Path
    samples: Path

    @classmethod
    def of(cls, path: Path, head: bytes) -> Self | None:
        """Return the export that a file which starts so belongs to, if it belongs to one."""
        if _SETTINGS.search(head):
            return cls(path, _beside(path, f"{path.stem}.Wfm{path.suffix}", "samples"))
        if not (name := _SAMPLES_NAME.fullmatch(path.name)):
            return None
        if name[2].lower() == ".csv" and not path.with_name(name[1] + name[2]).is_file():
            return None  # The table can be read alone, given its rate.
        return cls(_beside(path, name[1] + name[2], "settings"), path)

    def read(self, _: Path) -> list[Trace]:
        """Return the analog channels."""
        with self.settings.open("rb") as file:
            text = decode(file.read(_SETTINGS_BYTES))
        if re.search(r'TraceType(:|"[^>]* Value=")\w*(MIN_?MAX|ENV|PEAK)', text, re.IGNORECASE):
            raise UnreadableError(ENVELOPE)
        if self.samples.suffix.lower() == ".csv":
            return _described(read_text_table(self.samples), text)
        other_scopes.require_small(self.samples)
        try:
            return other_scopes.read_model(self.settings, "RohdeSchwarz")
        except (ValueError, SyntaxError) as error:
            if "multi-acquisition" in str(error):
                cause = "it holds a history of several acquisitions. Export them one by one"
                raise UnreadableError(cause) from error
            if isinstance(error, SyntaxError):  # Of the XML.
                raise cut_off(f"{self.settings.name} is not whole") from error
            if re.search("payload length|buffer size", str(error)):
                raise cut_off(f"{self.samples.name} is not as long as its settings say") from error
            raise


def _beside(path: Path, name: str, contents: str) -> Path:
    if not (partner := path.with_name(name)).is_file():
        raise UnreadableError(
            f"it is half of a Rohde & Schwarz export, whose {contents} are in {name}. "
            "Put that file beside it"
        )
    return partner


def _described(traces: list[Trace], settings: str) -> list[Trace]:
    """Give the columns of a bare table the clock and names in lines such as `XStart:-0.0025:`."""
    lines = [line.strip().rstrip(":").split(":") for line in settings.splitlines()]
    facts = {key: values for key, *values in lines if values}
    size, stated = traces[0].samples.size, int(facts.get("RecordLength", ["0"])[0])
    if size < stated:
        raise cut_off(f"it holds {size:,} of {stated:,} samples")
    if stated and size % stated == 0 and size > stated:
        traces = [replace(trace, samples=trace.samples.reshape(-1, stated)) for trace in traces]
    if traces[0].interval_s is None:
        interval = float((facts.get("SignalResolution") or facts["Resolution"])[0])
        start = float(facts["XStart"][0]) if "XStart" in facts else None
        traces = [replace(trace, interval_s=interval, start_s=start) for trace in traces]
    sources = facts.get("Source", [])
    if facts.get("MultiChannelExport", [""])[0].lower() == "on":
        states = facts.get("MultiChannelExportState", [])
        listed = zip(facts.get("MultiChannelSource", []), states, strict=False)
        sources = [source for source, state in listed if state.lower() == "on"]
    names = [f"CH{match[1]}" for match in map(_SOURCE.match, sources) if match]
    if len(names) != len(traces):
        return traces
    return [replace(trace, name=name) for trace, name in zip(traces, names, strict=True)]
