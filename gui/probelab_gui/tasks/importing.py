"""Making a run from other recordings."""

import tempfile
from pathlib import Path

from probelab.common import FileFormatError, scaled
from probelab.importing import Entry, Imported, guess_entries, import_manifest, write_manifest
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


def describe_recording(path: Path, context: Context) -> str:
    """Say which channels a file holds."""
    channels = (
        f"{trace.name} ({trace.length} samples at "
        f"{scaled(1 / trace.interval_s, 'S/s') if trace.interval_s else 'an unknown rate'})"
        for trace in read_recording(path).traces
    )
    return f"{path.name}: {', '.join(channels)}"


def import_entries(entries: list[Entry], runs_folder: Path, context: Context) -> Imported:
    """Import the rows of a table, leaving nothing in the recordings' own folder."""
    with tempfile.TemporaryDirectory() as scratch:
        manifest = Path(scratch) / "table.csv"
        write_manifest(manifest, entries)
        try:
            return import_listed(manifest, runs_folder, context)
        except FileFormatError as error:
            raise FileFormatError(str(error).replace(str(manifest), "The table")) from None


def import_listed(manifest: Path, runs_folder: Path, context: Context) -> Imported:
    """Import what a manifest lists, into a dated folder."""
    return import_manifest(manifest, dated_folder(runs_folder), on_progress=context.progress)


def save_manifest(entries: list[Entry], path: Path, context: Context) -> Path:
    """Save the rows of a table for `probelab import`."""
    write_manifest(export_path(path), entries)
    return path
