"""A result as a notebook shows it: on the user's own axes, or as a summary in a cell."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from probelab.analysis import Status
from probelab.analysis.baselines import nyquist_rad_m
from probelab.common import SettingsError
from probelab.processing import Result
from probelab.reports import figures, sections
from probelab.reports.page import Page
from probelab.reports.style import GREY, VERMILION


class _Cell(Page):
    """A page without a head, whose styles would otherwise spread over the whole notebook."""

    def html(self) -> str:
        return f"<div>{''.join(self._parts[1:])}</div>"


def summary_html(result: Result) -> str:
    """Return the summary, warnings, dispersion and verdict that begin the report."""
    cell, dispersion = _Cell(result.name), figures.dispersion(result)
    cell.heading(result.name, level=3)
    sections.add_summary(cell, result)
    cell.figure(dispersion.figure, dispersion.caption)
    sections.add_verdict(cell, result)
    return cell.html()


def draw_result(
    result: Result, ax: Axes | Iterable[Axes], *, doubtful: bool, likelihood: bool
) -> None:
    """Draw frequency against k_z on the first axes, and against k_y on the second."""
    inversion, panels = result.inversion, np.ravel(np.array(ax, dtype=object))
    components, unit = figures._components(inversion), figures.Units(inversion)
    if not (1 <= len(panels) <= 2 and all(isinstance(axes, Axes) for axes in panels)):
        raise SettingsError("A result is drawn on one matplotlib Axes, or on two for k_z and k_y.")
    if len(panels) > len(components):
        raise SettingsError(
            "The baselines share one line, so only the wavenumber along it is known. Give one Axes."
        )
    resolved = result.points.status == Status.RESOLVED
    nyquist = nyquist_rad_m(inversion.statistics.baselines_m)
    if likelihood and inversion.heat_map:
        figures._draw_likelihood(panels[0], inversion, inversion.heat_map, unit)
    for axes, component in zip(panels, components, strict=False):
        figures._draw_points(axes, inversion, component, unit, doubtful=doubtful)
        strip = -nyquist / unit.k, nyquist / unit.k
        axes.axvspan(*strip, color=GREY, alpha=0.13, linewidth=0, label="within Nyquist limit")
        unit.label(axes, component)
        limits = figures._limits(component.k_rad_m[resolved], nyquist, inversion)
        axes.set_xlim(*np.divide(limits, unit.k))
    panels[0].legend(fontsize="small")
    if result.description.dry_run:  # On the left, where the user's own title does not replace it.
        panels[0].set_title("DRY RUN: simulated data", loc="left", color=VERMILION, size="small")
