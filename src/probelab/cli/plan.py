"""`probelab plan`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.table import Table

from probelab.cli import terminal
from probelab.cli.options import OptionalConfig, Overrides, Scheduler

if TYPE_CHECKING:
    from probelab.studies.dwell import ScanPlan

_Numbers = list[int] | None


def command(
    config: OptionalConfig = None,
    pilot: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Expect this run's waves and noise.")
    ] = None,
    target: Annotated[float, typer.Option(help="Chance that the bands all converge.")] = 0.9,
    band: Annotated[
        _Numbers,
        typer.Option(metavar="N", help="A band that must converge. Repeatable. Unset: all."),
    ] = None,
    criterion: Annotated[
        str, typer.Option(metavar="both|verdict|accuracy", help="What converged means.")
    ] = "both",
    minimise: Annotated[
        str, typer.Option(metavar="time|exposure", help="What cheapest means.")
    ] = "time",
    segment_samples: Annotated[
        _Numbers, typer.Option(metavar="N", help="A length to try. Repeatable. Unset: it picks 3.")
    ] = None,
    configurations: Annotated[
        _Numbers, typer.Option(metavar="N", help="A count to try. Repeatable. Unset: it picks 3.")
    ] = None,
    max_dwell_s: Annotated[float, typer.Option(help="The longest dwell to try.")] = 1.0,
    scans: Annotated[int, typer.Option(help="Least scans for each point of the plot.")] = 4,
    seed: Annotated[int, typer.Option(help="The same seed gives the same plan.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the report. Unset: a new plan folder.")
    ] = None,
    scheduler: Scheduler = None,
    overrides: Overrides = None,
) -> None:
    """Simulate many scans, and recommend the cheapest settings that are likely to converge.

    The waves are those of the simulation settings, or of a pilot run.

    A band has converged when the scan's own verdict says so and its median error is under 10 %.
    """
    from probelab.storage import unused_path, writing
    from probelab.studies.dwell import plan_dwell, report
    from probelab.studies.layout import settings_to_study

    settings = settings_to_study(config, pilot, overrides or ())
    if out:  # A folder that cannot be made should not cost a minute.
        with writing(out):
            out.mkdir(parents=True, exist_ok=True)
    with terminal.progress_bar() as on_progress:
        plan = plan_dwell(
            settings,
            pilot=pilot,
            scheduler=scheduler,
            on_progress=on_progress,
            target=target,
            bands=band or (),
            criterion=criterion,  # type: ignore[arg-type]  # The planner checks both.
            minimise=minimise,  # type: ignore[arg-type]
            segment_samples=segment_samples or (),
            configurations=configurations or (),
            max_dwell_s=max_dwell_s,
            scans=scans,
            seed=seed,
        )

    folder = out or unused_path(Path(), "plan")
    try:  # Neither a closed pipe nor a full disk should cost the whole result.
        advice = report.save_plan(plan, folder)
    finally:
        _show(plan)
    files = {"Report": folder / report.PAGE, "Plot": folder / report.FIGURE}
    terminal.show_facts(files | {"To use it": advice or ""})


def _show(plan: "ScanPlan") -> None:
    from probelab.studies.dwell import report

    terminal.show_facts(report.facts(plan))
    for heading, *rows in report.comparison(plan), report.bands(plan), report.constraints(plan):
        table = Table(*heading, box=box.SIMPLE_HEAD, pad_edge=False)
        for row in rows:
            table.add_row(*row)
        terminal.out.print(table, soft_wrap=False)
    terminal.out.print(report.footnote(), soft_wrap=False)
    for warning in plan.warnings:
        terminal.warn(warning)
