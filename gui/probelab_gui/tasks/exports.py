"""Writing files. Each job returns the path that it wrote."""

from pathlib import Path

from probelab.common import Array
from probelab.processing import Result, write_csv
from probelab.settings import Settings
from probelab.storage import export_path, save_settings
from probelab_gui.background.child import Context

Table = dict[str, Array]
"""Columns by their headings. Short ones end in empty cells."""


def write_settings(settings: Settings, path: Path, like: Path | None, context: Context) -> Path:
    """Save settings with the comments of the file that they came from."""
    save_settings(settings, export_path(path), like)
    return path


def write_table(table: Table, path: Path, context: Context) -> Path:
    """Save a plot's data as CSV. What cannot be known is empty."""
    write_csv(table, path)
    return path


def write_result(result: Result, path: Path, context: Context) -> Path:
    """Save a result in the format that the path's ending names."""
    writers = {".nc": Result.to_netcdf, ".mat": Result.to_mat}
    writers.get(path.suffix.lower(), Result.to_csv)(result, path)
    return path


def write_run_report(run: Path, page: Path, formats: list[str], context: Context) -> Path:
    """Write a run's report, and its figures beside it in these formats."""
    from probelab.reports import write_report

    return write_report(run, page, formats, context.progress)[0]
