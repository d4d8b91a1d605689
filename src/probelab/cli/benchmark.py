"""`probelab benchmark`"""

from pathlib import Path
from typing import Annotated

import typer

from probelab.cli import terminal
from probelab.cli.options import Overrides, Scheduler


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    quick: Annotated[bool, typer.Option("--quick", help="Only the 2 and 20 ms cases.")] = False,
    seeds: Annotated[int, typer.Option(help="How many, counted from simulation.seed.")] = 1,
    overrides: Overrides = None,
    scheduler: Scheduler = None,
) -> None:
    """Reproduce the paper: its figures, a table of numbers, and a page that compares them.

    Run the same command again to go on after an interruption, or to add seeds.
    """
    from probelab.settings import load_settings
    from probelab.studies.paper import reproduce_paper

    settings = load_settings(None, overrides or ())
    try:
        with terminal.progress_bar() as on_progress:
            benchmark = reproduce_paper(
                out,
                settings,
                quick=quick,
                seeds=seeds,
                scheduler=scheduler,
                on_progress=on_progress,
            )
    except KeyboardInterrupt:
        terminal.warn(f"Interrupted. {out} keeps the finished scans, and the same command goes on.")
        raise
    if benchmark.reused:
        terminal.out.print(f"Scans kept from before: {benchmark.reused}.")
    for claim in benchmark.claims:
        verdict = "holds  " if claim.holds else "DIFFERS"
        terminal.out.print(f"{verdict}  {claim.statement}\n         Here: {claim.evidence}.")
    terminal.out.print(f"Open {benchmark.page} for the figures and the full comparison.")
