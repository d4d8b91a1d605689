"""`probelab scan`"""

from pathlib import Path
from typing import Annotated

import typer

from probelab.cli.options import DryRun, Home, OptionalConfig, Overrides


def command(
    config: OptionalConfig = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="RUN", help="A new folder. Default: a dated one in runs/."),
    ] = None,
    dry_run: DryRun = False,
    home: Home = False,
    overrides: Overrides = None,
) -> None:
    """Visit each configuration, save the samples, and analyse them while the scan runs.

    Ctrl-C stops the motors and leaves a run that can be analysed or resumed.
    """
    from probelab.cli.watching import watch
    from probelab.scan import Scan
    from probelab.settings import load_settings

    settings = load_settings(config, overrides or ())
    watch(lambda listener: Scan(settings, out, dry_run=dry_run, home=home, listener=listener))
