"""`probelab design`"""

from pathlib import Path
from typing import Annotated

import typer

from probelab.cli.options import OptionalConfig, Overrides
from probelab.cli.terminal import out, progress_bar, show_facts, warn

_Range = tuple[float, float] | None


def command(
    config: OptionalConfig = None,
    configurations: Annotated[
        int | None, typer.Option(metavar="N", help="How many. Unset: as many as now.")
    ] = None,
    spacing_mm: Annotated[
        _Range, typer.Option(metavar="LOW HIGH", help="Unset: the present layout's range.")
    ] = None,
    angle_deg: Annotated[
        _Range, typer.Option(metavar="LOW HIGH", help="Unset: the present layout's range.")
    ] = None,
    pilot: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Expect this run's waves and noise.")
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The table. Unset: a new layout.csv.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A png, pdf or svg. Unset: a new png beside the table."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives another layout.")] = 0,
    overrides: Overrides = None,
) -> None:
    """Choose the safe configurations that find the most waves, and keep aliases low.

    The waves are those of the simulation settings, or of a pilot run.

    Writes a table that `layout.file` can name, and a plot of its aliases beside the present ones.
    """
    from probelab.reports import save_figure
    from probelab.storage import spare_run_files, unused_path, write_layout
    from probelab.studies.layout import design_figure, design_layout, settings_to_study

    settings = settings_to_study(config, pilot, overrides or ())
    for path in filter(None, (csv, plot)):
        spare_run_files(path)
    with progress_bar() as on_progress:
        design = design_layout(
            settings,
            configurations,
            spacing_mm=spacing_mm,
            angle_deg=angle_deg,
            pilot=pilot,
            seed=seed,
            on_progress=on_progress,
        )
    table = csv or unused_path(Path(), "layout", ".csv")
    plot = plot or unused_path(table.parent, table.stem, ".png")
    save_figure(design_figure(design), plot)
    write_layout(table, design.positions)
    show_facts(
        {
            "Layout": f"{len(design.positions)} configurations at {design.region}",
            "Safety": "every place and path is safe",
            **({"Waves": design.source} if design.source else {}),
            **({"Found": design.finding} if design.finding else {}),
            "Search range": f"±{settings.analysis.k_max_rad_m:,g} rad/m",
            "Worst alias": f"{design.pattern.worst:.2f}, against {design.present_pattern.worst:.2f}"
            f" for the present layout of {len(design.present_positions)}",
            "Table": table,
            "Plot": plot,
        }
    )
    for warning in design.warnings:
        warn(f"Even after design: {warning}")
    points = " --set layout.points=[]" * bool(settings.layout.points)
    out.print(
        f'To use it, name it as `file` under [layout], or add: --set "layout.file={table}"{points}'
    )
