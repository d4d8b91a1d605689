"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="The run folder.")]
Config = Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML settings file.")]
OptionalConfig = Annotated[
    Path | None,
    typer.Argument(metavar="CONFIG", help="A TOML settings file. Without it: the simulator."),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Change one setting. May be repeated."),
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Use emulated instruments, and open no real address.")
]
Home = Annotated[
    bool, typer.Option("--home", help="Confirm that an unhomed stage may be homed first.")
]
OtherInstruments = Annotated[
    bool, typer.Option("--other-instruments", help="Accept instruments of another identity.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, not on this PC's cores."
    ),
]
Yes = Annotated[bool, typer.Option("--yes", help="Do not ask before moving.")]
