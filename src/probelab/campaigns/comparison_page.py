"""A comparison as one page, with its table and its Dataset beside it."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from probelab.analysis import Status
from probelab.campaigns.comparison import NAME, Comparison
from probelab.campaigns.quantities import QUANTITIES
from probelab.common import counted, listed, scaled
from probelab.reports import (
    COLOURS,
    PAGE_IN,
    CaptionedFigure,
    Page,
    fitted_legend,
    head,
    literal,
    new_figure,
    page_path,
    require_formats,
    save_page,
    unit_for,
    value_text,
)

PAGE = "comparison.html"

_MARKERS = "os^Dv<>"
_MOST_NAMED = 24
_MOST_VECTOR_POINTS = 5000


def write_comparison(
    comparison: Comparison,
    out: str | PathLike[str] = PAGE,
    figures: Sequence[str] = (),
    quantities: Sequence[str] = (),
) -> list[Path]:
    """Write the page, and return its path, the figures', the table's and the Dataset's.

    Parameters
    ----------
    comparison
        From `compare_runs`.
    out
        The page, or a folder for it.
    figures
        Formats in which the figures are also saved beside the page: pdf, svg or png.
    quantities
        Those to plot. By default all that are known.

    Examples
    --------
    >>> probelab.write_comparison(probelab.compare_runs("runs"), "day.html")[0].name
    'day.html'
    """
    require_formats(figures)
    path, chosen = page_path(out, PAGE), comparison.chosen(quantities)
    page = Page(f"Comparison of {counted(len(comparison.results), 'run')}")
    if comparison.simulated.all():
        page.notice("DRY RUN. These data are simulated, and nothing here is a measurement.")
    for warning in comparison.warnings:
        page.notice(warning)
    shown = [_overlay(comparison), _trends(comparison, chosen), _spectra(comparison)]
    for heading, captioned in zip(("Dispersion", "Quantities", "Spectra"), shown, strict=True):
        page.heading(heading)
        page.figure(captioned.figure, captioned.caption)
    page.heading("Table")
    headings, *rows = comparison.text_table(chosen)
    page.table(headings, rows)
    page.bullets(f"{QUANTITIES[name].label}: {QUANTITIES[name].meaning}." for name in chosen)
    page.heading("Runs")
    page.table(
        ["Run", "Created", "Result", "Warnings"],
        (
            (
                name,
                r.description.created,
                r.path.name if r.path else "computed",
                "\n".join(r.warnings),
            )
            for name, r in zip(comparison.labels, comparison.results, strict=True)
        ),
    )
    written = save_page(page, path, shown, figures)
    comparison.to_csv(table := path.with_suffix(".csv"))
    comparison.to_netcdf(dataset := path.with_suffix(".nc"))
    return [*written, table, dataset]


def _looks(comparison: Comparison) -> list[tuple[str, str, str | None]]:
    """Return each run's colour, marker and label. Many runs are shaded in order along the axis."""
    count = len(comparison.results)
    colours = list(COLOURS)
    if count > len(colours):
        rank = np.argsort(np.argsort(comparison.axis()[0], kind="stable"))
        colours = [to_hex(colour) for colour in colormaps["viridis"](0.9 * rank / count)]
    every = -(-count // _MOST_NAMED)
    return [
        (colours[run], _MARKERS[run % len(_MARKERS)], None if run % every else literal(label[:40]))
        for run, label in enumerate(comparison.labels)
    ]


def _overlay(comparison: Comparison) -> CaptionedFigure:
    results, components = comparison.results, comparison.components
    f = unit_for(max(r.inversion.statistics.frequency_hz[-1] for r in results), "Hz")
    k = unit_for(max(r.inversion.settings.k_max_rad_m for r in results), "rad/m")
    rows = [result.points.status == Status.RESOLVED for result in results]
    many = bool(sum(map(np.sum, rows)) > _MOST_VECTOR_POINTS)
    with new_figure(PAGE_IN, 4.4) as figure:
        head(figure, simulated=bool(comparison.simulated.all()))
        widths = [component.share for component in components]
        panels = figure.subplots(1, len(widths), sharey=True, width_ratios=widths, squeeze=False)[0]
        for axes, component in zip(panels, components, strict=True):
            for result, own, k_rad_m, (colour, marker, label) in zip(
                results, rows, component.k_rad_m, _looks(comparison), strict=True
            ):
                axes.plot(
                    k_rad_m[own] / k.size, result.points.frequency_hz[own] / f.size, marker,
                    color=colour, label=label, markersize=2.8, markeredgewidth=0, rasterized=many,
                )  # fmt: skip
            symbol = f"$k_{component.subscript}$" if component.subscript else "$k$"
            axes.set(
                xlabel=f"{symbol}, {component.word} ({k.name})", ylabel=f"Frequency ({f.name})"
            )
            axes.set_xlim(component.span[0] / k.size, component.span[1] / k.size)
            axes.label_outer()
        panels[0].set_ylim(bottom=0)
        fitted_legend(figure, panels[0])
    caption = "The resolved waves of each run. Ambiguous guesses are left out."
    return CaptionedFigure("dispersion", figure, caption)


def _trends(comparison: Comparison, names: Sequence[str]) -> CaptionedFigure:
    columns = min(len(names), 3 if len(names) > 4 else 2)
    rows = -(-len(names) // columns)
    with new_figure(PAGE_IN if columns > 1 else PAGE_IN / 2, 0.9 + 1.9 * rows) as figure:
        head(figure, simulated=bool(comparison.simulated.all()))
        panels = [figure.add_subplot(rows, columns, place + 1) for place in range(len(names))]
        for axes, name in zip(panels, names, strict=True):
            _draw_trend(axes, comparison, name)
        for axes in panels[-columns:]:
            axes.set_xlabel("Run" if comparison.against == NAME else literal(comparison.against))
        fitted_legend(figure, panels[0])
    band = listed([scaled(edge, "Hz") for edge in comparison.band_hz])
    caption = (
        f"From the bins between {band}. Bars are standard errors, and hollow points are runs that "
        "have not converged."
    )
    return CaptionedFigure("quantities", figure, caption)


def _draw_trend(axes: Axes, comparison: Comparison, name: str) -> None:
    (places, words), unit = comparison.axis(), comparison.unit_of(name)
    values, sigmas = (part / unit.size for part in comparison.quantities[name])
    for number, (label, runs) in enumerate(comparison.series().items()):
        colour, marker = COLOURS[number % len(COLOURS)], _MARKERS[number % len(_MARKERS)]
        form = "none" if words else "-"
        axes.errorbar(places[runs], values[runs], sigmas[runs], color=colour, ls=form, lw=0.7)
        named = literal(label[:60]) if label and number < _MOST_NAMED else None
        axes.plot(places[runs], values[runs], marker, color=colour, label=named)
        doubtful = runs[~comparison.converged[runs]]
        axes.plot(places[doubtful], values[doubtful], marker, color=colour, mfc="white")
    if words:
        every = -(-len(words) // 8)
        ticks = [literal(value_text(word)[:20]) for word in words]
        axes.set_xticks(range(len(words))[::every], ticks[::every], rotation=40, ha="right")
    axes.margins(x=0.1)
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-3, 5))
    axes.set_ylabel(QUANTITIES[name].label + f" ({unit.name})" * bool(unit.name))


def _spectra(comparison: Comparison) -> CaptionedFigure:
    spectra = [result.inversion.statistics for result in comparison.results]
    f = unit_for(max(each.frequency_hz[-1] for each in spectra), "Hz")
    many = sum(len(each.frequency_hz) for each in spectra) > _MOST_VECTOR_POINTS
    with new_figure(PAGE_IN, 3.2) as figure:
        head(figure, simulated=bool(comparison.simulated.all()))
        axes = figure.subplots()
        for each, (colour, _, label) in zip(spectra, _looks(comparison), strict=True):
            power = np.median(each.power[:, 0], axis=0)
            axes.plot(
                each.frequency_hz / f.size,
                power,
                color=colour,
                label=label,
                lw=0.8,
                rasterized=many,
            )
        axes.set(yscale="log", xlabel=f"Frequency ({f.name})", ylabel="Power (V²/Hz)")
        axes.set_xlim(left=0)
        fitted_legend(figure, axes)
    caption = "The fixed probe's power spectrum, as the median over each run's configurations."
    return CaptionedFigure("spectra", figure, caption)
