"""`probelab home`"""

from typing import Annotated

import typer

from probelab.cli.options import Config, DryRun, Overrides
from probelab.cli.terminal import out, warn


def command(
    config: Config,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask before moving.")] = False,
    dry_run: DryRun = False,
    overrides: Overrides = None,
) -> None:
    """Home the stage and park the probe. Asks first, because this path cannot be checked."""
    from probelab.cli.watching import aborting_on_signals
    from probelab.instruments import Control, open_station
    from probelab.settings import load_settings

    settings, control = load_settings(config, overrides or ()), Control()
    with open_station(settings, control, warn, dry_run=dry_run) as station:
        out.print(f"{'DRY RUN. ' * station.dry_run}Stage: {station.stage_identity}")
        axes = ", then ".join(settings.motion.axis_names)
        if not yes:
            typer.confirm(f"Each axis will run to its home: {axes}. Is the way clear?", abort=True)

        def halt() -> None:
            control.abort()
            station.mover.stop()

        with aborting_on_signals(halt):
            station.mover.home()
            station.park()
        out.print(f"Homed, and parked at {station.position()}.")
