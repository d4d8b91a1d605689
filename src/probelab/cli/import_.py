"""`probelab import`"""

from pathlib import Path
from typing import Annotated

import typer

from probelab.cli import terminal
from probelab.cli.options import Overrides
from probelab.common import FileFormatError


def command(
    manifest: Annotated[Path, typer.Argument(help="A CSV table: spacing_mm,angle_deg,file.")],
    out: Annotated[
        Path | None, typer.Option(metavar="RUN", help="The new run. Unset: a dated folder.")
    ] = None,
    draft_from: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Only write MANIFEST, guessed from file names."),
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Make a run from your own scope files.

    Each row of the manifest names a recording and where it was made. Optional columns are file2
    (the moving probe's own file), channels (such as CH1;CH3) and sample_rate_hz (for files that
    do not state it, such as .npy). Rows for the same place are captures of one configuration.
    """
    from probelab.importing import departures, import_manifest
    from probelab.settings import parse_overrides

    if draft_from:
        _draft(manifest, draft_from)
        return
    if manifest.is_dir():
        raise FileFormatError(
            f"{manifest} is a folder, not a manifest. Draft one with "
            f"`probelab import manifest.csv --draft-from {manifest}`."
        )
    changes = parse_overrides(overrides or ())
    with terminal.progress_bar() as on_progress:
        imported = import_manifest(manifest, out, changes=changes, on_progress=on_progress)
    for warning in imported.warnings:
        terminal.warn(warning)
    run, settings = imported.run, imported.run.description.settings
    terminal.out.print(
        f"Imported {sum(len(visit.captures) for visit in run.visits):,} captures at "
        f"{len(run.description.plan)} configurations: "
        f"{sum(visit.samples for visit in run.visits):,} samples of each probe at "
        f"{settings.acquisition.sample_rate_hz / 1e6:g} MS/s."
    )
    if changed := departures(settings.analysis):
        listed = ", ".join(f"{key} = {value}".removesuffix(".0") for key, value in changed.items())
        terminal.out.print(f"Its analysis settings are the paper's, except for {listed}.")
    terminal.out.print(f"Next: probelab analyze {run.folder}")


def _draft(manifest: Path, folder: Path) -> None:
    from probelab.importing import guess_entries, write_manifest

    if manifest.exists():
        raise FileFormatError(f"{manifest} already exists. Choose another name for the draft.")
    if not (entries := guess_entries(folder)):
        raise FileFormatError(f"{folder} holds no file with the ending of a recording.")
    write_manifest(manifest, entries)
    unplaced = sum(None in (entry.spacing_mm, entry.angle_deg) for entry in entries)
    terminal.out.print(
        f"Wrote {manifest} with {len(entries)} rows, of which {unplaced} lack a spacing or an "
        f"angle. They are guesses: check them, and then run `probelab import {manifest}`."
    )
