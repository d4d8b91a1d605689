"""Listing and comparing saved runs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from probelab import campaigns
from probelab.campaigns import Comparison, ListedRun, list_runs, results_of
from probelab.processing import Note, Result, add_note, load_result, read_notes
from probelab_gui.background.child import Context


def runs_in(folder: Path, context: Context) -> list[ListedRun]:
    """List a folder, which holds nothing if it has yet to be made."""
    return list_runs(folder, context.progress) if folder.exists() else []


def glimpse(folder: Path, context: Context) -> Result:
    """Return a run's latest saved result, without what a thumbnail has no use for."""
    result = load_result(folder)
    inversion = replace(result.inversion, heat_map=None, spectrum=None)
    return replace(result, inversion=inversion, diagnostics=())


def compare(folders: Sequence[Path], context: Context) -> Comparison:
    """Load runs, and compare them."""
    results, left_out = results_of(folders, context.progress)
    return _worked_out(Comparison.of(results, left_out=left_out))


def compare_again(
    earlier: Comparison, against: str, band_hz: tuple[float, float] | None, context: Context
) -> Comparison:
    """Compare the same results in another way."""
    return _worked_out(Comparison.of(earlier.results, against, band_hz, earlier.left_out))


def write_page(comparison: Comparison, path: Path, context: Context) -> Path:
    """Write a comparison's page, with its figures as PDF, its table and its Dataset."""
    return campaigns.write_comparison(comparison, path, ["pdf"])[0]


def notes_of(folder: Path, further: str | None, context: Context) -> tuple[Note, ...]:
    """Return a run's notes, after adding one."""
    if further is not None:
        add_note(folder, further)
    return read_notes(folder)


def _worked_out(comparison: Comparison) -> Comparison:
    """Fill its caches here, so that the window has only to draw."""
    _ = comparison.quantities, comparison.conditions, comparison.warnings, comparison.components
    return comparison
