"""Making a run from other recordings."""

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from probelab.common import FileFormatError, scaled
from probelab.importing import (
    Entry,
    Imported,
    ProbeEntry,
    guess_entries,
    guess_probes,
    import_manifest,
    lists_probes,
    read_entries,
    read_probe_entries,
    write_manifest,
    write_probes,
)
from probelab.importing.recordings import read_recording
from probelab.storage import dated_folder, export_path
from probelab_gui.background.child import Context


def find_recordings(folder: Path, context: Context) -> list[Entry]:
    """List a folder's recordings, with the places that their names suggest."""
    if entries := guess_entries(folder):
        return entries
    raise FileFormatError(
        f"{folder} holds no recording that probelab reads. Choose another folder."
    )


def find_probes(file: Path, context: Context) -> tuple[list[ProbeEntry], list[str]]:
    """List the probes in an array's recording, with what the user must be told."""
    return guess_probes(file)


def read_table(path: Path, context: Context) -> list[Entry] | list[ProbeEntry]:
    """Read a manifest or a table of probes, to be looked at before it is imported."""
    if lists_probes(path):
        return read_probe_entries(path)
    try:
        return read_entries(path)
    except FileFormatError:
        with suppress(FileFormatError):  # Positions alone, whose file is yet to be chosen.
            probes = read_probe_entries(path)
            if not any(entry.file for entry in probes):
                return probes
        raise


def describe_recording(path: Path, context: Context) -> str:
    """Say which channels a file holds."""
    channels = (
        f"{trace.name} ({trace.length} samples at "
        f"{scaled(1 / trace.interval_s, 'S/s') if trace.interval_s else 'an unknown rate'})"
        for trace in read_recording(path).traces
    )
    return f"{path.name}: {', '.join(channels)}"


def import_entries(
    entries: list[Any], fixed: str | None, runs_folder: Path, context: Context
) -> Imported:
    """Import the rows of a table, leaving nothing in the recordings' own folder.

    Probes are paired with the `fixed` one, or else all with each other.
    """
    with tempfile.TemporaryDirectory() as scratch:
        table = save_table(entries, Path(scratch) / "table.csv", context)
        try:
            return import_manifest(
                table,
                dated_folder(runs_folder),
                pairs="all" if isinstance(entries[0], ProbeEntry) and not fixed else None,
                fixed=fixed,
                on_progress=context.progress,
            )
        except FileFormatError as error:
            raise FileFormatError(str(error).replace(str(table), "The table")) from None


def save_table(entries: list[Any], path: Path, context: Context) -> Path:
    """Save the rows of a table for `probelab import`."""
    write = write_probes if isinstance(entries[0], ProbeEntry) else write_manifest
    write(export_path(path), entries)
    return path
