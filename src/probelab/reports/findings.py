"""The part of a report that says what the dispersion means: velocities, plasma and breathing."""

from collections.abc import Callable

import numpy as np
from matplotlib import colormaps

from probelab.interpretation import LABELS, SWINGING, Breathing, PlasmaFit, tip_limit_rad_m
from probelab.processing import Result
from probelab.reports.drawing import CaptionedFigure, legend_below
from probelab.reports.figures import Units, result_figure
from probelab.reports.page import Page
from probelab.reports.style import BLACK, BLUE, COLOURS, GREEN, GREY, VERMILION
from probelab.reports.units import unit_for

_MOST_POINTS = 3000


def add_findings(page: Page, result: Result, show: Callable[[CaptionedFigure], None]) -> None:
    """Add the curves, and the fit and the breathing cycle that are saved for this result."""
    curves = result.curves
    if len(curves.each.curve_number):
        page.heading("Curves")
        headings, *rows = curves.table()
        page.table(headings, rows)
        show(along_curves(result))
        page.bullets([*curves.warnings, *curves.assumptions])
    if fit := result.plasma_fit:
        page.heading("Plasma")
        page.paragraph(fit.verdict)
        page.facts(fit.facts())
        if len(fit.fit_distance):
            show(fitted(result, fit))
        page.bullets(fit.notes)
    if cycle := result.breathing:
        page.heading("Breathing cycle")
        page.facts(cycle.facts())
        show(through_the_cycle(result, cycle))
        headings, *rows = cycle.table()
        page.table(headings, rows)
        page.bullets(cycle.notes)


def along_curves(result: Result) -> CaptionedFigure:
    """Plot the velocities, the direction and the power against k."""
    curves, unit, planar = result.curves, Units(result.inversion), result.inversion.line is None
    along, each = curves.points, curves.each
    rows = np.flatnonzero(np.isfinite(curves.k_rad_m))
    rows = rows[:: 1 + len(rows) // _MOST_POINTS]
    k, relative = curves.k_rad_m[rows] / unit.k, curves.dn_over_n.known
    size, name = unit_for(float(np.median(along.phase_velocity_m_s[rows])), "m/s")
    rough = along.rough_group_velocity_m_s, along.rough_group_velocity_sigma_m_s
    with result_figure(result, 4.2 + planar) as figure:
        panels = figure.subplots(2 + planar, sharex=True, height_ratios=(3, 2, 1)[: 2 + planar])
        for label, form, colour, *values in (
            ("phase", "o", BLUE, along.phase_velocity_m_s, along.phase_velocity_sigma_m_s),
            ("group", "s", VERMILION, along.group_velocity_m_s, along.group_velocity_sigma_m_s),
            ("group, rough", "x", GREY, *rough),
        ):
            value, sigma = np.array(values)[:, rows] / size
            if np.isfinite(value).any():
                look = {"ms": 2, "lw": 0.5, "mew": 0.5, "color": colour, "label": label}
                panels[0].errorbar(k, value, sigma, fmt=form, **look)
        panels[0].set(ylabel=f"Velocity ({name})", xlim=(0, 1.03 * k.max()))
        for n, power in enumerate(100 * each.dn_over_n_by_k if relative else each.power_by_k):
            colour = COLOURS[2 + n % (len(COLOURS) - 2)]
            panels[1].plot(each.power_k_rad_m / unit.k, power, ".-", lw=0.7, color=colour)
        panels[1].set_ylabel("δn/n (%)" if relative else "Power (V² per rad/m)")
        if relative:
            panels[1].set_ylim(bottom=0)
        elif np.isfinite(each.power_by_k).any():
            panels[1].set_yscale("log")
        if planar:
            angle, sigma = along.direction_deg[rows], along.direction_sigma_deg[rows]
            panels[2].errorbar(k, angle, sigma, fmt="o", ms=1.5, lw=0.4, color=BLACK)
            panels[2].set_ylabel("Direction (°)")
        if (limit := tip_limit_rad_m(result.inversion.settings.calibration) / unit.k) < k.max():
            for axes in panels:
                axes.axvspan(
                    limit, 2 * k.max(), color=GREY, alpha=0.2, lw=0, label="beyond the tips"
                )
        panels[-1].set_xlabel(f"$k$ ({unit.k_name})")
        legend_below(figure, panels[0])
    caption = (
        "The resolved waves against their wavenumber, with 68 % intervals. Each curve's power has "
        f"its own colour, and is summed over cells of {2 * each.power_k_rad_m[0]:.3g} rad/m."
    )
    return CaptionedFigure("curves", figure, caption)


def fitted(result: Result, fit: PlasmaFit) -> CaptionedFigure:
    """Plot the fitted relation over the waves, and the residuals."""
    unit, fits = Units(result.inversion), fit.model != "none"
    k = fit.fit_k_rad_m / unit.k
    with result_figure(result, 4.2) as figure:
        top, below = figure.subplots(2, sharex=True, height_ratios=(3, 1.3))
        top.plot(k, fit.fit_frequency_hz / unit.f, "o", ms=2, color=BLUE, label="resolved")
        top.plot(
            fit.fit_curve_k_rad_m / unit.k, fit.fit_curve_hz / unit.f, lw=0.9,
            color=GREEN if fits else GREY,
            label="fitted relation" if fits else "nearest relation, which does not fit",
        )  # fmt: skip
        top.set(ylabel=f"Frequency ({unit.f_name})", ylim=(0, unit.top_hz / unit.f))
        below.axhline(0, color=GREY, lw=0.6)
        below.plot(k, fit.fit_distance, "o", ms=2, color=BLUE)
        below.set(xlabel=f"$k$ ({unit.k_name})", ylabel="Residual")
        legend_below(figure, top)
    caption = "A residual is the wave's distance from the curve, in units of its own tolerance."
    return CaptionedFigure("fit", figure, caption)


def through_the_cycle(result: Result, cycle: Breathing) -> CaptionedFigure:
    """Plot each part's dispersion, and beside it the plasma against the phase."""
    unit, rows = Units(result.inversion), cycle.rows()
    known = [
        (name, value, sigma)
        for name, (value, sigma) in zip(SWINGING, cycle.series(), strict=True)
        if (sigma > 0).any()
    ]
    with result_figure(result, 4.2) as figure:
        grid = figure.add_gridspec(max(len(known), 1), 1 + bool(known))
        axes = figure.add_subplot(grid[:, 0])
        marks = axes.scatter(
            rows["k_rad_m"] / unit.k, rows["frequency_hz"] / unit.f, 5, rows["phase_deg"],
            cmap=colormaps["twilight_shifted"], vmin=0, vmax=360, edgecolors=GREY, linewidths=0.15,
        )  # fmt: skip
        axes.set(xlabel=f"$k$ ({unit.k_name})", ylabel=f"Frequency ({unit.f_name})")
        figure.colorbar(marks, label="Phase (°)", location="top", ticks=range(0, 361, 90))
        for place, (name, value, sigma) in enumerate(known):
            side = figure.add_subplot(grid[place, 1])
            side.errorbar(cycle.cycle_phase_deg, value, sigma, fmt="o", lw=0.7, color=BLUE)
            side.set_ylabel(LABELS[name].replace(" (", "\n(").replace("Electron t", "T"))
            side.set(xticks=range(0, 361, 90), xlabel="Phase (°)" * (place == len(known) - 1))
    caption = "The resolved waves of each part of the cycle, and the plasma that is fitted to them."
    return CaptionedFigure("breathing", figure, caption)
