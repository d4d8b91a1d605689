"""`probelab report`"""

from pathlib import Path
from typing import Annotated

import typer

from probelab.cli import terminal
from probelab.cli.options import RunFolder

Figures = Annotated[
    list[str] | None,
    typer.Option(
        "--figures", metavar="pdf|svg|png", help="Also save the figures. May be repeated."
    ),
]


def formats_of(figures: list[str] | None) -> list[str]:
    """Return the formats that --figures names."""
    return [name.strip(". ").lower() for given in figures or () for name in given.split(",")]


def command(
    run: RunFolder,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The page. Unset: RUN/report.html.")
    ] = None,
    figures: Figures = None,
    width_mm: Annotated[
        float | None, typer.Option(min=50, max=500, help="Of the dispersion. One column is 86.")
    ] = None,
    k_rad_m: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Its wavenumber axis.")
    ] = None,
    f_hz: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Its frequency axis.")
    ] = None,
    theory: Annotated[
        Path | None,
        typer.Option(metavar="CONFIG", help="Draw the waves of this file's simulation on it."),
    ] = None,
) -> None:
    """Write one self-contained page with a run's dispersion, verdict, quality and provenance.

    It uses the settings of the run's latest analysis, so run `probelab analyze` to change them.
    """
    from probelab.physics import true_modes
    from probelab.reports import PAGE_IN, View, write_report
    from probelab.settings import load_settings

    modes = true_modes(load_settings(theory).simulation) if theory else None
    view = View(width_mm / 25.4 if width_mm else PAGE_IN, k_rad_m, f_hz, theory=modes)
    with terminal.progress_bar() as on_progress:
        page, *others = write_report(run, out, formats_of(figures), on_progress, view=view)
    terminal.out.print(f"Report: {page}")
    for path in others:
        terminal.out.print(f"Figure: {path}")
