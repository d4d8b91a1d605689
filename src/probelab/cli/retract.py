"""`probelab retract`"""

from typing import Annotated

import typer

from probelab.cli.options import Config, DryRun, Overrides
from probelab.cli.terminal import out, warn


def command(
    config: Config,
    home: Annotated[
        bool, typer.Option("--home", help="Confirm that an unhomed insertion axis may be homed.")
    ] = False,
    dry_run: DryRun = False,
    overrides: Overrides = None,
) -> None:
    """Take the probes out of the plume, at once. Needs only the insertion axis's controller."""
    from probelab.cli.operating import operating
    from probelab.settings import load_settings

    settings = load_settings(config, overrides or ())
    if not settings.motion.insertion:
        warn("Nothing has moved: these settings have no [motion.insertion] table.")
        return
    with operating(settings, dry_run=dry_run, stage_only=True) as (station, guarded), guarded():
        before = station.rescue(home=home or station.dry_run)
    were = f" They were {before}." if before and not (before.out or station.dry_run) else ""
    out.print(f"{'DRY RUN. ' * station.dry_run}The probes are retracted.{were}")
