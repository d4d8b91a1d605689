"""`probelab report`"""

from pathlib import Path
from typing import Annotated

import typer

from probelab.cli import terminal
from probelab.cli.options import RunFolder


def command(
    run: RunFolder,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The page. Unset: RUN/report.html.")
    ] = None,
    figures: Annotated[
        list[str] | None,
        typer.Option(metavar="pdf|svg|png", help="Also save the figures. May be repeated."),
    ] = None,
) -> None:
    """Write one self-contained page with a run's dispersion, verdict, quality and provenance.

    It uses the settings of the run's latest analysis, so run `probelab analyze` to change them.
    """
    from probelab.reports import write_report

    formats = [name.strip(". ").lower() for given in figures or () for name in given.split(",")]
    with terminal.progress_bar() as on_progress:
        page, *others = write_report(run, out, formats, on_progress)
    terminal.out.print(f"Report: {page}")
    for path in others:
        terminal.out.print(f"Figure: {path}")
