"""`probelab compare`"""

from pathlib import Path
from typing import Annotated

import typer

from probelab.cli import terminal
from probelab.cli.report import Figures, formats_of
from probelab.cli.runs import show_rows

_SHOWN = "phase_velocity_m_s", "velocity_along_m_s", "band_power_v2"


def command(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN", help="Runs, folders of runs, or result files.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page, or a folder for it.")] = Path(
        "comparison.html"
    ),
    against: Annotated[
        str | None,
        typer.Option(metavar="KEY", help="Of the operating point or settings. Unset: what varies."),
    ] = None,
    quantity: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Plot only this, as phase_velocity. May be repeated."),
    ] = None,
    band_hz: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", help="Take the quantities from this band alone."),
    ] = None,
    figures: Figures = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="A copy of the table.")] = None,
    netcdf: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A copy of the Dataset.")
    ] = None,
) -> None:
    """Overlay runs, and plot their velocities, powers and more against the operating point.

    Writes one page, with a CSV table and an xarray Dataset beside it. Saved results are used as
    they are; a run that has none is analysed.
    """
    from probelab.campaigns import compare_runs, write_comparison

    with terminal.progress_bar() as on_progress:
        comparison = compare_runs(runs, against=against, band_hz=band_hz, on_progress=on_progress)
        on_progress("Drawing", 1)
        written = write_comparison(comparison, out, formats_of(figures), quantity or ())
    for path, write in (csv, comparison.to_csv), (netcdf, comparison.to_netcdf):
        if path:
            write(path)
            written.append(path)
    if comparison.simulated.all():
        terminal.out.print("DRY RUN: simulated data", style="bold cyan")
    shown = quantity or [name for name in _SHOWN if name in comparison.known]
    show_rows(comparison.text_table(comparison.chosen(shown)))
    for warning in comparison.warnings:
        terminal.warn(warning)
    for path in written:
        terminal.out.print(f"Wrote {path}")
