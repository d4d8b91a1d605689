"""`probelab retract`"""

from probelab.cli.options import Config, DryRun, Overrides
from probelab.cli.terminal import out, warn


def command(config: Config, dry_run: DryRun = False, overrides: Overrides = None) -> None:
    """Take the probes out of the plume."""
    from probelab.instruments import Control, open_station
    from probelab.settings import load_settings

    settings = load_settings(config, overrides or ())
    with open_station(settings, Control(), warn, dry_run=dry_run) as station:
        if station.dry_run:
            station.mover.home()
        station.mover.require_homed()
        station.mover.retract()
    out.print("The probes are retracted." if station.inserter else "There is no insertion axis.")
