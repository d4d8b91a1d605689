"""`probelab note`"""

from typing import Annotated

import typer

from probelab.cli.options import RunFolder
from probelab.cli.terminal import out, printable


def command(
    run: RunFolder,
    words: Annotated[
        list[str] | None, typer.Argument(metavar="TEXT", help="Without it, the notes are shown.")
    ] = None,
) -> None:
    """Add a note with the present time to a run, during its scan or afterwards."""
    from probelab.processing import add_note, read_notes
    from probelab.storage import Run

    notes = [add_note(run, " ".join(words))] if words else read_notes(Run.open(run).folder)
    out.print(printable("\n".join(map(str, notes))) or "No note has been added.")
