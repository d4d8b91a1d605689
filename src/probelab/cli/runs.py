"""`probelab runs`"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from probelab.cli.options import AsJson
from probelab.cli.terminal import out, printable, warn


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of runs.")] = Path("runs"),
    as_json: AsJson = False,
) -> None:
    """List the runs in a folder, with their operating points, states and verdicts.

    Nothing is analysed: the verdict is that of each run's latest saved result.
    """
    from probelab.campaigns import list_runs
    from probelab.reports import named_values

    runs = list_runs(folder)
    if as_json:
        out.file.write(json.dumps([vars(run) for run in runs], indent=2, default=str) + "\n")
    elif runs:
        rows = [("Name", "Created", "State", "Verdict", "Operating point")]
        for run in runs:
            created, state = run.created[:16].replace("T", " "), run.state + " (dry)" * run.dry_run
            rows.append(
                (run.name, created, state, run.verdict or "-", named_values(run.operating_point))
            )
        show_rows(rows)
    else:
        out.print(f"There are no runs in {folder}.")
    for run in runs:
        if run.fault:
            warn(run.fault)


def show_rows(rows: Sequence[Sequence[str]]) -> None:
    """Print a table under its first row. Rich would take seconds over a thousand rows."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    first, *others = (
        printable("  ".join(map(str.ljust, row, widths))).replace("\n", " ").rstrip()
        for row in rows
    )
    out.print(first, style="bold")
    out.file.write("\n".join([*others, ""]))
