"""`probelab home`"""

import typer

from probelab.cli.options import Config, DryRun, Overrides, Yes
from probelab.cli.terminal import out, printable


def command(
    config: Config,
    yes: Yes = False,
    dry_run: DryRun = False,
    overrides: Overrides = None,
) -> None:
    """Home the stage and park the probe. Asks first, because this path cannot be checked."""
    from probelab.cli.operating import operating
    from probelab.settings import load_settings

    settings = load_settings(config, overrides or ())
    with operating(settings, dry_run=dry_run, stage_only=True) as (station, guarded):
        probes = station.connect("stage")
        out.print(f"{'DRY RUN. ' * station.dry_run}Stage: {printable(station.stage_identity)}")
        if probes and probes.out:
            out.print(probes.advice)
        axes = ", then ".join(station.mover.motorised)
        if axes and not yes:
            typer.confirm(f"Each axis will run to its home: {axes}. Is the way clear?", abort=True)
        with guarded():
            station.mover.home()
            station.park()
        retracted = " The probes are retracted." * bool(station.inserter)
        out.print(f"Homed, and parked at {station.position()}.{retracted}")
