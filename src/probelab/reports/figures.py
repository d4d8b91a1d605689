"""The figures of a report. Each stands alone, so each says when it shows a dry run."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from probelab.analysis import HeatMap, Inversion, Status, UnfoldedSpectrum
from probelab.analysis.baselines import nyquist_rad_m
from probelab.common import Array
from probelab.interpretation import tip_limit_rad_m
from probelab.physics import true_modes
from probelab.processing import Result
from probelab.reports.drawing import CaptionedFigure, draw_theory, fitted_legend, head, legend_below
from probelab.reports.style import BLACK, BLUE, GREEN, GREY, ORANGE, PAGE_IN, VERMILION, new_figure
from probelab.reports.units import named_values, unit_for
from probelab.reports.view import View, panel_shares
from probelab.storage import Run

_MOST_VECTOR_POINTS = 5000  # More would make a PDF that viewers choke on.
_MOST_ROWS = 1000
_NARROW_IN = 1.5
_WHOLE = View()


@dataclass(frozen=True)
class _Component:
    """The part of every point's wave vector along one direction."""

    label: str
    direction: Array
    k_rad_m: Array
    sigma_rad_m: Array


def dispersion(result: Result, view: View = _WHOLE) -> CaptionedFigure:
    """Plot frequency against each component of the wave vector that can be known."""
    inversion = result.inversion
    components, unit = _components(inversion)[: 1 + view.axial], Units(inversion)
    resolved, ambiguous = (result.points.status == s for s in (Status.RESOLVED, Status.AMBIGUOUS))
    nyquist = nyquist_rad_m(inversion.statistics.baselines_m)
    outside = np.zeros_like(ambiguous)
    limits = [_limits(c.k_rad_m[resolved], nyquist, inversion) for c in components]
    limits[0] = view.x or limits[0]
    truth = (
        true_modes(result.description.settings.simulation) if result.description.dry_run else None
    )
    curves = (
        (truth if view.truth else None, BLACK, 0.5, "simulator's truth", "-"),
        (view.theory, GREEN, 0.9, "theory", "--"),
    )
    with result_figure(result, view.height_in, view.width_in, view.title) as figure:
        widths = panel_shares(inversion)[: len(components)]
        row = figure.subplots(1, len(components), sharey=True, width_ratios=widths, squeeze=False)
        if view.likelihood and inversion.heat_map:
            _draw_likelihood(row[0, 0], inversion, inversion.heat_map, unit)
        for axes, component, (low, high) in zip(row[0], components, limits, strict=True):
            for modes, colour, width, label, dashes in curves:
                if modes:
                    draw_theory(
                        axes, modes, colour, width, direction=component.direction,
                        units=(unit.k, unit.f), label=label, dashes=dashes,
                    )  # fmt: skip
            _draw_points(axes, inversion, component, unit, doubtful=view.doubtful)
            band = -nyquist / unit.k, nyquist / unit.k
            axes.axvspan(*band, color=GREY, alpha=0.13, linewidth=0, label="within Nyquist limit")
            _shade_beyond_tips(axes, inversion, max(-low, high), unit)
            unit.label(axes, component)
            axes.set_xlim(low / unit.k, high / unit.k)
            if view.y:
                axes.set_ylim(view.y[0] / unit.f, view.y[1] / unit.f)
            axes.label_outer()
            outside |= ambiguous & ((component.k_rad_m < low) | (component.k_rad_m > high))
        for axes, share in zip(row[0], widths, strict=True):
            if share / sum(widths) * view.width_in < _NARROW_IN:
                axes.set_xlabel(axes.get_xlabel().replace(" (", "\n("))
        fitted_legend(figure, row[0, 0])
    caption = (
        f"Filled points are the {resolved.sum():,} resolved waves, with their 68 % intervals. "
        f"Crosses are {ambiguous.sum():,} ambiguous guesses, which are not measurements"
        + (f" ({outside.sum():,} beyond the axes). " if outside.any() else ". ")
        + "Bins with no signal are left blank. The shaded strip, π over the shortest spacing, is "
        "all that one pair of probes could measure without aliasing."
    )
    return CaptionedFigure("dispersion", figure, caption)


def unfolded(result: Result, spectrum: UnfoldedSpectrum) -> CaptionedFigure:
    """Plot S(k, f) over each component of the wave vector that can be known."""
    inversion, (low, high) = result.inversion, spectrum.range_db()
    components, unit = _components(inversion), Units(inversion)
    resolved, nyquist = (
        result.points.status == Status.RESOLVED,
        nyquist_rad_m(inversion.statistics.baselines_m),
    )
    with result_figure(result, 4.2) as figure:
        widths = panel_shares(inversion)[: len(components)]
        row = figure.subplots(1, len(components), sharey=True, width_ratios=widths, squeeze=False)[
            0
        ]
        densities = spectrum.spectrum_kz, spectrum.spectrum_ky
        for axes, component, density in zip(row, components, densities, strict=False):
            level_db = 10 * np.log10(np.maximum(density, 1e-37))
            image = _draw_cells(axes, level_db, spectrum.spectrum_k_rad_m, inversion, unit)
            image.set(cmap="magma_r", clim=(low, high))
            unit.label(axes, component)
            axes.set_xlabel(axes.get_xlabel().replace(" (", "\n("))
            limits = _limits(component.k_rad_m[resolved], nyquist, inversion)
            axes.set(xlim=np.divide(limits, unit.k), facecolor=image.cmap(0.0))
            axes.label_outer()
        figure.colorbar(image, ax=row, label="$S(k, f)$ (dB V²/Hz per rad/m)", pad=0.02)
    caption = (
        "The unfolded spectrum: the power of the resolved waves, each spread over its own width. "
        "It is the Beall map without its folding. Ambiguous guesses add nothing to it."
    )
    return CaptionedFigure("unfolded", figure, caption)


def likelihood(result: Result, heat_map: HeatMap) -> CaptionedFigure:
    """Plot the projected likelihood over the whole search range, under the points."""
    inversion = result.inversion
    component, unit = _components(inversion)[0], Units(inversion)
    with result_figure(result, 4.2) as figure:
        axes = figure.subplots()
        image = _draw_likelihood(axes, inversion, heat_map, unit)
        _draw_points(axes, inversion, component, unit)
        unit.label(axes, component)
        axes.set_xlim(image.get_extent()[:2])
        bar = figure.colorbar(image, label="Log likelihood within the bin", pad=0.02)
        bar.ax.set_ylim(0, 1)
        bar.set_ticks([0, 1], labels=["median", "best"])
        legend_below(figure, axes)
    caption = (
        "The likelihood of each wavenumber, scaled within its bin"
        + (" and maximised over the axial component" if inversion.line is None else "")
        + ". Dark ridges without points are aliases, or bins that hold only noise."
    )
    return CaptionedFigure("likelihood", figure, caption)


def layout(result: Result, run: Run) -> CaptionedFigure:
    """Plot where the moving probe stood, and which places the analysis used."""
    used = set(result.inversion.statistics.configurations.tolist())
    reached = {visit.number: visit.header.reached.yz_mm for visit in run.visits}
    planned = {c.number: c.position.yz_mm for c in run.planned if c.number not in reached}
    suspects = used.intersection(result.inversion.suspects)
    kinds = (
        ("used", {n: reached[n] for n in used - suspects}, "o", BLUE),
        ("used, but suspect", {n: reached[n] for n in suspects}, "D", ORANGE),
        ("left out", {n: reached[n] for n in set(reached) - used}, "x", VERMILION),
        ("not measured", planned, ".", GREY),
    )
    with result_figure(result, 3.6, width_in=4.2) as figure:
        axes = figure.subplots()
        axes.plot(0, 0, "s", color=BLACK, label="fixed probe")
        for label, places, marker, colour in kinds:
            if places:
                axes.plot(*np.array([*places.values()]).T, marker, color=colour, label=label)
        if len(reached) <= 40:
            for number, place in reached.items():
                axes.annotate(str(number), place, (3, 2), textcoords="offset points", fontsize=6)
        axes.set(xlabel="$y$, axial (mm)", ylabel="$z$, azimuthal (mm)")
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.08)
        legend_below(figure, axes)
    return CaptionedFigure("layout", figure, "Where the moving probe stood in each configuration.")


def spectra(result: Result) -> CaptionedFigure:
    """Plot the probes' power and their coherence, over all configurations."""
    statistics, unit = result.inversion.statistics, Units(result.inversion)
    frequency = statistics.frequency_hz / unit.f
    many = len(frequency) > _MOST_VECTOR_POINTS
    curves = (
        (0, statistics.power[:, 0], BLUE, "-", "probe 1, fixed"),
        (0, statistics.power[:, 1], VERMILION, "--", "probe 2, moving"),
        (1, statistics.coherence, BLACK, "-", None),
    )
    with result_figure(result, 3.8) as figure:
        panels = figure.subplots(2, sharex=True, height_ratios=(3, 2))
        for panel, values, colour, dashes, label in curves:
            low, middle, high = np.quantile(values, [0, 0.5, 1], axis=0)
            axes = panels[panel]
            axes.fill_between(frequency, low, high, color=colour, alpha=0.15, lw=0, rasterized=many)
            axes.plot(frequency, middle, dashes, color=colour, label=label, lw=0.9, rasterized=many)
        panels[0].set(yscale="log", ylabel="Power (V²/Hz)")
        panels[1].set(xlim=(0, frequency[-1]), ylim=(0, 1.05))
        panels[1].set(xlabel=f"Frequency ({unit.f_name})", ylabel="Coherence")
        legend_below(figure, panels[0])
    caption = (
        "Power spectra and magnitude-squared coherence. Lines are medians over the "
        "configurations, and shading spans them all."
    )
    return CaptionedFigure("spectra", figure, caption)


class Units:
    """The prefixes that keep the numbers on the axes short."""

    def __init__(self, inversion: Inversion) -> None:
        statistics = inversion.statistics
        self.top_hz = statistics.frequency_hz[-1] + statistics.bin_width_hz / 2
        self.f, self.f_name = unit_for(self.top_hz, "Hz")
        self.k, self.k_name = unit_for(inversion.settings.k_max_rad_m, "rad/m")

    def label(self, axes: Axes, component: _Component) -> None:
        """Make these the axes of frequency against a component."""
        axes.set(xlabel=f"{component.label} ({self.k_name})", ylabel=f"Frequency ({self.f_name})")
        axes.set_ylim(0, self.top_hz / self.f)


@contextmanager
def result_figure(
    result: Result, height_in: float, width_in: float = PAGE_IN, titled: bool = False
) -> Iterator[Figure]:
    """Yield an empty figure that is labelled with its run."""
    with new_figure(width_in, height_in) as figure:
        title = ": ".join(filter(None, [result.name, named_values(result.operating_point)]))
        head(figure, title if titled else "", simulated=result.description.dry_run)
        figure.set_label("".join(filter(str.isprintable, title)))
        yield figure


def _components(inversion: Inversion) -> list[_Component]:
    points, line = inversion.points, inversion.line
    if line is None:
        return [
            _Component("$k_z$, azimuthal", np.eye(2)[1], points.kz_rad_m, points.kz_sigma_rad_m),
            _Component("$k_y$, axial", np.eye(2)[0], points.ky_rad_m, points.ky_sigma_rad_m),
        ]
    label = f"$k$ along the baselines, at {np.degrees(np.arctan2(line[1], line[0])):.0f}°"
    sigma = np.fmax(points.ky_sigma_rad_m, points.kz_sigma_rad_m)
    return [_Component(label, line, points.k_along_rad_m, sigma)]


def _limits(resolved_rad_m: Array, nyquist: float, inversion: Inversion) -> tuple[float, float]:
    """Return a range that holds every resolved point and the Nyquist strip."""
    k_max = inversion.settings.k_max_rad_m
    if not resolved_rad_m.size:
        return -k_max, k_max
    strip = min(2 * nyquist, k_max)
    low, high = min(resolved_rad_m.min(), -strip), max(resolved_rad_m.max(), strip)
    return low - 0.05 * (high - low), high + 0.05 * (high - low)


def _shade_beyond_tips(axes: Axes, inversion: Inversion, reach_rad_m: float, unit: Units) -> None:
    if (limit := tip_limit_rad_m(inversion.settings.calibration)) < reach_rad_m:
        for side, label in (1, "beyond the tips"), (-1, None):
            ends = side * limit / unit.k, side * reach_rad_m / unit.k
            axes.axvspan(*ends, color=VERMILION, alpha=0.08, linewidth=0, label=label)


def _draw_likelihood(axes: Axes, inversion: Inversion, heat_map: HeatMap, unit: Units) -> AxesImage:
    # ln L spans thousands in a strong bin and a few in a weak one, so each bin has its own scale.
    depth = -np.median(heat_map.log_likelihood, axis=1, keepdims=True)
    values = 1 + heat_map.log_likelihood / np.maximum(depth, 1e-6)
    image = _draw_cells(axes, values, heat_map.k_rad_m, inversion, unit)
    image.set(cmap="Greys", clim=(0, 1.7))
    return image


def _draw_cells(
    axes: Axes, values: Array, k_rad_m: Array, inversion: Inversion, unit: Units
) -> AxesImage:
    # Averaging or dropping bins would hide a narrow peak, so each pixel shows the highest.
    values = np.maximum.reduceat(values, np.arange(0, len(values), -(-len(values) // _MOST_ROWS)))
    frequency_hz, half = inversion.statistics.frequency_hz, inversion.statistics.bin_width_hz / 2
    extent = (
        *((1.5 * k_rad_m[[0, -1]] - 0.5 * k_rad_m[[1, -2]]) / unit.k),
        *((frequency_hz[[0, -1]] + [-half, half]) / unit.f),
    )
    return axes.imshow(values, aspect="auto", origin="lower", extent=extent)


def _draw_points(
    axes: Axes, inversion: Inversion, component: _Component, unit: Units, *, doubtful: bool = True
) -> None:
    """Mark doubtful points by shape as well as colour, so that they stay apart in grey print."""
    k, frequency = component.k_rad_m / unit.k, inversion.points.frequency_hz / unit.f
    sure, unsure = (inversion.points.status == s for s in (Status.RESOLVED, Status.AMBIGUOUS))
    many = bool(np.count_nonzero(sure | unsure) > _MOST_VECTOR_POINTS)
    size, sigma = 1.2 if many else 2.8, component.sigma_rad_m[sure] / unit.k
    style: dict[str, Any] = {
        "markersize": size,
        "markeredgewidth": 0,
        "rasterized": many,
        "zorder": 4,
    }
    axes.plot(k[sure], frequency[sure], "o", color=BLUE, label="resolved", **style)
    axes.hlines(
        frequency[sure], k[sure] - sigma, k[sure] + sigma, BLUE, lw=0.5, rasterized=many, zorder=4
    )
    style |= {"markersize": 1.3 * size, "markeredgewidth": 0.6, "zorder": 3}
    if doubtful:
        axes.plot(k[unsure], frequency[unsure], "x", color=ORANGE, label="ambiguous", **style)
