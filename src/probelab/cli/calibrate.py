"""`probelab calibrate`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from probelab.cli.options import AsJson
from probelab.cli.terminal import out, printable, warn

_SHOWN_ROWS = 10


def command(
    source: Annotated[
        Path, typer.Argument(metavar="CAPTURE", help="A run, or a scope's recording.")
    ],
    second: Annotated[
        Path | None, typer.Argument(metavar="SECOND", help="Channel 2's file, if it has its own.")
    ] = None,
    into: Annotated[
        Path | None, typer.Option(metavar="CONFIG", help="Declare the result in these settings.")
    ] = None,
    channels: Annotated[
        tuple[str, str] | None, typer.Option(metavar="FIXED MOVING", help="Of a file with more.")
    ] = None,
    f_max_hz: Annotated[
        float | None, typer.Option(metavar="F", help="Highest frequency. Unset: that of CONFIG.")
    ] = None,
    sample_rate_hz: Annotated[
        float | None, typer.Option(metavar="RATE", help="For a file that does not say.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Export the table.")] = None,
    as_json: AsJson = False,
) -> None:
    """Measure the channels' relative gain and phase, from a capture with one signal on both.

    Feed noise, a sweep or a square wave through both probes' circuits and cables.
    """
    from probelab.cli.summary import text_table
    from probelab.interpretation import estimate_text
    from probelab.processing import calibrate_channels, columns_of, write_csv
    from probelab.settings import load_settings
    from probelab.storage import save_settings

    settings = load_settings(into if into and into.exists() else None)
    ratio = calibrate_channels(
        source, second, channels=channels or (), sample_rate_hz=sample_rate_hz,
        f_max_hz=settings.analysis.f_max_hz if f_max_hz is None else f_max_hz,
    )  # fmt: skip
    columns = {name: variable.values for name, variable in columns_of(ratio).items()}
    if csv:
        write_csv(columns, csv)
    if into:
        calibration = ratio.applied_to(settings.analysis.calibration)
        save_settings(settings.changed(analysis={"calibration": calibration}), into)
    for warning in ratio.warnings:
        warn(warning)
    if as_json:
        out.print(json.dumps({name: values.tolist() for name, values in columns.items()}))
        return
    rows = [
        [f"{f:,.0f}", estimate_text(*numbers[:2]), estimate_text(*numbers[2:])]
        for f, *numbers in zip(*columns.values(), strict=True)
    ]
    shown = rows[:: -(1 + len(rows) // _SHOWN_ROWS)][::-1]
    out.print(text_table([["Frequency (Hz)", "Gain", "Phase (°)"], *shown]), soft_wrap=False)
    out.print(str(ratio))
    out.print(
        f"Declared in {printable(str(into))}. For earlier runs, give it to `analyze --probes`."
        if into
        else "To have the analysis correct for this, add --into CONFIG."
    )
