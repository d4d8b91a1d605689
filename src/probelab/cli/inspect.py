"""`probelab inspect`"""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.table import Table

from probelab.cli.options import AsJson
from probelab.cli.terminal import out, warn

if TYPE_CHECKING:
    from probelab.importing.recordings import Trace

_FIRST_VALUES = 5


def command(
    file: Annotated[Path, typer.Argument(help="A scope's file, or a table or array of samples.")],
    as_json: AsJson = False,
) -> None:
    """Show the analog channels of a recording, as `import` reads them."""
    from probelab.importing.recordings import read_recording

    recording = read_recording(file)
    for doubt in recording.doubts:
        warn(doubt)
    if as_json:
        channels = [_facts(trace) for trace in recording.traces]
        print(json.dumps({"format": recording.format, "channels": channels}, indent=2))
        return
    headings = "Channel", "Samples", "MS/s", "Start (s)", "First values (V)"
    table = Table(*headings, box=box.SIMPLE_HEAD, pad_edge=False)
    for trace in recording.traces:
        table.add_row(
            trace.name,
            trace.length,
            f"{1e-6 / trace.interval_s:.7g}" if trace.interval_s else "not stated",
            "not stated" if trace.start_s is None else f"{trace.start_s:.6g}",
            "  ".join(f"{volts:.4g}" for volts in trace.first_volts(3)),
        )
    out.print(f"{file}: {recording.format}")
    out.print(table, soft_wrap=False)
    if not all(trace.interval_s for trace in recording.traces):
        out.print("To import it, give its rate in the manifest's sample_rate_hz column.")


def _facts(trace: "Trace") -> dict[str, object]:
    return {
        "name": trace.name,
        "samples": trace.samples.size,
        "captures": len(trace.samples),
        "sample_interval_s": trace.interval_s,
        "start_s": trace.start_s,
        # JSON has no NaN.
        "first_volts": [v if math.isfinite(v) else None for v in trace.first_volts(_FIRST_VALUES)],
    }
