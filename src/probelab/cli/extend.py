"""`probelab extend`"""

from pathlib import Path
from typing import Annotated

import typer

from probelab.cli.options import Home, OtherInstruments, Overrides, RunFolder
from probelab.cli.terminal import out, printable, progress_bar, warn

_Range = tuple[float, float] | None


def command(
    folder: RunFolder,
    dwell_s: Annotated[
        float | None,
        typer.Option(help="Dwell at each new place. With no new places: more at every old one."),
    ] = None,
    places: Annotated[
        int | None, typer.Option(metavar="N", help="Add so many places, where they tell most.")
    ] = None,
    layout: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Add the places of this table.")
    ] = None,
    spacing_mm: Annotated[
        _Range, typer.Option(metavar="LOW HIGH", help="For new places. Unset: the run's range.")
    ] = None,
    angle_deg: Annotated[
        _Range, typer.Option(metavar="LOW HIGH", help="For new places. Unset: the run's range.")
    ] = None,
    show: Annotated[bool, typer.Option("--show", help="List the visits, and make none.")] = False,
    home: Home = False,
    other_instruments: OtherInstruments = False,
    overrides: Overrides = None,
) -> None:
    """Add dwell or places to a finished run: by default, those that its verdict asks for.

    Saved samples stay as they are. The run's own settings are used, and --set is as for resume.
    """
    from probelab.cli.watching import watch
    from probelab.common import SettingsError
    from probelab.scan import Scan
    from probelab.scan.adaptive import plan_extension
    from probelab.settings import parse_overrides
    from probelab.storage import Run, read_layout

    if layout and (places is not None or spacing_mm or angle_deg):
        raise SettingsError("--layout names the places, so give no count or range beside it.")
    run = Run.open(folder)
    settings = run.description.settings.changed(**parse_overrides(overrides or ()))
    with progress_bar() as on_progress:
        extension = plan_extension(
            run,
            dwell_s=dwell_s,
            places=read_layout(layout) if layout else places,
            spacing_mm=spacing_mm,
            angle_deg=angle_deg,
            on_progress=on_progress,
        )
    for warning in extension.warnings:
        warn(warning)
    if show or not extension.visits:
        out.print(printable(extension.reason))
        for configuration, added_s in extension.visits:
            out.print(f"{configuration}: {1e3 * added_s:.4g} ms")
        return
    watch(
        lambda listener: Scan.resuming(
            run,
            settings,
            extension=extension,
            home=home,
            other_instruments=other_instruments,
            listener=listener,
        )
    )
