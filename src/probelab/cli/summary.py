"""A result as the terminal shows it."""

import numpy as np
from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from probelab.analysis import Convergence, Inversion, Status, Verdict
from probelab.cli.terminal import out, printable, warn
from probelab.common import frequency_unit, scaled
from probelab.processing import Result

_STYLES = {
    Convergence.CONVERGED: "green",
    Convergence.NOT_CONVERGED: "yellow",
    Convergence.NO_SIGNAL: "dim",
    Convergence.MASKED: "magenta",
}
_COLUMNS, _ROWS = 65, 12
_CURVES = 6


def show_result(result: Result, told: tuple[str, ...] = ()) -> None:
    """Print the dispersion, the verdict, and the warnings that are not among those `told`."""
    inversion, statistics = result.inversion, result.inversion.statistics
    size, unit = frequency_unit(statistics.bin_width_hz)
    out.print(picture(result), soft_wrap=False)
    out.print(
        f"Estimator {inversion.settings.estimator}: {len(set(statistics.configurations))} "
        f"configurations, {statistics.segments.min():,} segments or more at each, "
        f"{len(statistics.frequency_hz):,} bins of {statistics.bin_width_hz / size:.4g} {unit}."
    )
    if result.verdict.about_bands:
        out.print(result.verdict.about_bands)
    if inversion.fitted_calibration:
        out.print(str(inversion.fitted_calibration))
    if len(result.curves.each.curve_number):
        out.print(text_table(result.curves.table()[: 1 + _CURVES]), soft_wrap=False)
    for warning in *result.warnings, *result.curves.warnings:
        if warning not in told:
            warn(warning)
    if result.path:
        out.print(f"Result: {result.path}")


def picture(result: Result) -> RenderableType:
    """Return a rough plot of the dispersion above the verdict."""
    label = [Text("DRY RUN: simulated data", style="bold cyan")] * result.description.dry_run
    return Group(*label, _sketch(result.inversion), verdict_table(result.verdict))


def verdict_table(verdict: Verdict) -> Table:
    """Return the state of each band, with its bins counted by status."""
    headings, *rows = verdict.table(*frequency_unit(verdict.edges_hz[-1]))
    table = Table(*headings, box=box.SIMPLE_HEAD, pad_edge=False)
    for counts in table.columns[2:-1]:
        counts.justify = "right"
    for band, (edges, state, *rest) in zip(verdict.bands, rows, strict=True):
        table.add_row(edges, Text(state, style=_STYLES[band.state]), *rest)
    return table


def text_table(rows: list[list[str]]) -> Table:
    """Return headings and rows of numbers, without the columns in which nothing is known."""
    headings, *body = zip(*(c for c in zip(*rows, strict=True) if set(c[1:]) != {"–"}), strict=True)
    table = Table(*headings, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for row in body:
        table.add_row(*row)
    return table


def show_notes(result: Result, notes: tuple[str, ...]) -> None:
    """Print what a finding assumes, and whether it is of a dry run."""
    for note in notes:
        out.print(printable(note), style="dim")
    if result.description.dry_run:
        out.print("DRY RUN: simulated data", style="bold cyan")


def _sketch(inversion: Inversion) -> Text:
    points, k_max = inversion.points, inversion.settings.k_max_rad_m
    name, k = "k", points.k_along_rad_m
    if inversion.line is None:
        name, k = "k_z, azimuthal", points.kz_rad_m
    f_max = inversion.statistics.frequency_hz[-1]
    cells = np.full((_ROWS, _COLUMNS), " ")
    for status, mark in (Status.AMBIGUOUS, "."), (Status.RESOLVED, "o"):
        shown = (points.status == status) & (np.abs(k) <= k_max) & (points.pickup == 0)
        rows = np.round((1 - points.frequency_hz[shown] / f_max) * (_ROWS - 1)).astype(int)
        cells[rows, np.round((1 + k[shown] / k_max) / 2 * (_COLUMNS - 1)).astype(int)] = mark
    labels = [scaled(f_max, "Hz"), *[""] * (_ROWS - 2), "0"]
    lines = [
        f"{label:>9} |{''.join(row)}".rstrip() for label, row in zip(labels, cells, strict=True)
    ]
    legend = f"{name} (rad/m)  o resolved  . ambiguous"
    lines += [
        f"{'':9} +{'-' * _COLUMNS}",
        f"{'':11}{-k_max:<9g}{legend:^{_COLUMNS - 18}}{k_max:>9g}",
    ]
    return Text("\n".join(lines), no_wrap=True)
