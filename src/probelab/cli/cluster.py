"""The option of every command whose work is a set of independent jobs."""

from typing import Annotated

import typer

Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, not on this PC's cores."
    ),
]
