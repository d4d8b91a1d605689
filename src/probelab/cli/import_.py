"""`probelab import`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from probelab.cli import terminal
from probelab.cli.options import Overrides
from probelab.common import FileFormatError, counted, listed, scaled


def command(
    manifest: Annotated[Path, typer.Argument(help="A CSV table: spacing_mm,angle_deg,file.")],
    out: Annotated[
        Path | None, typer.Option(metavar="RUN", help="The new run. Unset: a dated folder.")
    ] = None,
    draft_from: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="Only write MANIFEST: guessed from a folder's file names, or with a row for "
            "each probe in an array's file.",
        ),
    ] = None,
    channels: Annotated[
        str,
        typer.Option(
            metavar="NAMES",
            help="For a draft: the two probes', as in C2;C3, or an array's matrix.",
        ),
    ] = "",
    pairs: Annotated[
        Literal["all", "fixed"] | None,
        typer.Option(help="The rows are probes: form all pairs, or those with one fixed probe."),
    ] = None,
    fixed: Annotated[
        str | None, typer.Option(metavar="CHANNEL", help="That probe. Unset: the first row.")
    ] = None,
    recording: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="An array's file, if the table names none. Repeatable."),
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Make a run from your own scope files, with analysis settings that suit them.

    Each row of the manifest names a recording and where it was made. Optional columns are file2
    (the moving probe's own file), channels (such as CH1;CH3) and sample_rate_hz (for files that
    do not state it, such as .npy). Rows for the same place are captures of one configuration.

    For an array, give a row for each probe instead: y_mm,z_mm,file,channel.
    """
    from probelab.importing import import_manifest
    from probelab.settings import parse_overrides

    if draft_from:
        if manifest.exists():
            raise FileFormatError(f"{manifest} already exists. Choose another name for the draft.")
        (_draft_probes if draft_from.is_file() else _draft)(manifest, draft_from, channels)
        return
    if channels:
        raise FileFormatError("--channels is for --draft-from. Use the table's channels column.")
    if manifest.is_dir():
        raise FileFormatError(
            f"{manifest} is a folder, not a manifest. Draft one with "
            f"`probelab import manifest.csv --draft-from {manifest}`."
        )
    changes = parse_overrides(overrides or ())
    with terminal.progress_bar() as on_progress:
        imported = import_manifest(
            manifest,
            out,
            pairs=pairs,
            fixed=fixed,
            recordings=recording or (),
            changes=changes,
            on_progress=on_progress,
        )
    for warning in imported.warnings:
        terminal.warn(warning)
    run = imported.run
    rates = dict.fromkeys(scaled(visit.header.sample_rate_hz, "S/s") for visit in run.visits)
    terminal.out.print(
        f"Imported {counted(sum(len(visit.captures) for visit in run.visits), 'capture')} at "
        f"{counted(len(run.description.plan), 'configuration')}: "
        f"{sum(visit.samples for visit in run.visits):,} samples of each probe at "
        f"{listed(list(rates))}."
    )
    if imported.choices:
        terminal.out.print("Chosen for its analysis; `analyze` has a flag to change each:")
    for choice in imported.choices:
        terminal.out.print(f"  {choice}")
    terminal.out.print(f"Next: probelab analyze {run.folder}")


def _draft(manifest: Path, folder: Path, channels: str) -> None:
    from probelab.importing import guess_entries, write_manifest

    if not (entries := guess_entries(folder, channels)):
        raise FileFormatError(f"{folder} holds no file with the ending of a recording.")
    write_manifest(manifest, entries)
    if doubts := [entry for entry in entries if entry.doubt]:
        terminal.warn(
            f"The doubt column marks {counted(len(doubts), 'row')}. Clear each cell once you have "
            f"checked its row. The first is {doubts[0].file}: {doubts[0].doubt}"
        )
    unplaced = sum(None in (entry.spacing_mm, entry.angle_deg) for entry in entries)
    terminal.out.print(
        f"Wrote {manifest} with {counted(len(entries), 'row')}, of which {unplaced} lack a spacing "
        f"or an angle. They are guesses: check them, and then run `probelab import {manifest}`."
    )


def _draft_probes(table: Path, file: Path, matrix: str) -> None:
    from probelab.importing import guess_probes, write_probes

    entries, told = guess_probes(file, matrix)
    write_probes(table, entries)
    task = "Fill in their positions" if entries[0].y_mm is None else "Check it"
    terminal.out.print(f"Wrote {table} with {counted(len(entries), 'probe')}.", *told)
    terminal.out.print(
        f"{task}, and then run `probelab import {table} --pairs all`, or `--pairs fixed`."
    )
