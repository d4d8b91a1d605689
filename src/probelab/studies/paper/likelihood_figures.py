"""Figures of the paper's likelihood in the longest case of each scheme, and of the ablation."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.ticker import FixedFormatter, FixedLocator

from probelab.analysis.paper import WIDTH_DROP
from probelab.analysis.quality import PAPER_BAND_EDGES_HZ
from probelab.common import Array
from probelab.reports import (
    F_LABEL,
    KZ_LABEL,
    CaptionedFigure,
    draw_nyquist,
    draw_theory,
    frame_dispersion,
    legend_below,
    style,
    title,
    top_mhz,
)
from probelab.studies.paper.cases import SCHEMES, case_title
from probelab.studies.paper.results import Results
from probelab.studies.paper.trials import Detail
from probelab.synthetic import RANK_CLASSES, rank_classes

_OCCUPIED = "Only bins that hold a mode are shown."
_COLOUR_RANGE = 20.0
_GAP_TICKS = {-10: "−10", -5: "−5", 0: "0", 5: "5", 10: "10", 1000: "10³", 100_000: "10⁵"}
_PICTURE_ROWS = (np.arange(900) + 0.5) / 900


def heat_maps(results: Results) -> CaptionedFigure:
    """The projected likelihood."""
    modes = results.study.modes(results.study.longest(1))
    with style.new_figure(style.PAGE_IN, 3.3) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, detail, mhz in _schemes(results, panels):
            k = detail.shape.profile_k_rad_m / 1e3
            top = top_mhz(modes)
            image = axes.imshow(
                detail.shape.profile[_nearest(mhz, top * _PICTURE_ROWS)],
                cmap="Blues",
                norm=PowerNorm(3, -_COLOUR_RANGE, 0, clip=True),
                extent=(k[0], k[-1], 0, top),
                origin="lower",
                aspect="auto",
            )
            draw_theory(axes, modes, style.VERMILION, 0.5)
            frame_dispersion(axes, results.study.analysis.k_max_rad_m, modes)
            axes.set_ylim(0, mhz[-1])
        label = r"max$_{k_y}\,\Delta\ln\mathcal{L}$"
        figure.colorbar(image, ax=panels, label=label, ticks=[-20, -8, -4, -2, -1, 0], pad=0.02)
    caption = (
        "The likelihood, maximised over k_y and relative to each bin's peak, with the theory "
        "dashed. Each row of pixels shows the nearest bin that holds a mode."
    )
    return CaptionedFigure("likelihood", figure, caption)


def gap_and_width(results: Results) -> CaptionedFigure:
    """How far the true peak stands above its rivals, and how wide the main peak is."""
    modes = results.study.modes(results.study.longest(1))
    with style.new_figure(style.PAGE_IN, 4.4) as figure:
        gaps, widths = figure.subplots(2, 2, sharex=True, sharey="row")
        for column, (axes, detail, mhz) in enumerate(_schemes(results, gaps)):
            x, gap = detail.truth.mode_frequency_hz / 1e6, detail.truth.mode_likelihood_gap
            for part, colour, name in (
                (gap > 0, style.BLUE, "wins"),
                (gap <= 0, style.VERMILION, "loses"),
            ):
                label = f"True $k_z$ {name}"
                axes.plot(x[part], gap[part], "o", color=colour, ms=1.5, mew=0, label=label)
            axes.axhline(0, color=style.BLACK, lw=0.5)
            axes.set_yscale("symlog", linthresh=10, linscale=3)
            axes.yaxis.set_major_locator(FixedLocator(list(_GAP_TICKS)))
            axes.yaxis.set_major_formatter(FixedFormatter(list(_GAP_TICKS.values())))
            width = detail.shape.peak_width_rad_m / 1e3
            widths[column].plot(mhz, width, "o", color=style.BLACK, ms=1.8, mew=0)
            widths[column].set(xlabel=F_LABEL, xlim=(0, top_mhz(modes)))
            title(widths[column], 2 + column)
            for panel in axes, widths[column]:
                _mark_folds(panel, modes.frequency_hz)
        gaps[0].set_ylabel(r"Gap $\Delta\ln\mathcal{L}_f$")
        widths[0].set(ylabel="Width $W_f$ (krad/m)", ylim=(0, None))
        figure.align_ylabels()
        legend_below(figure, gaps[0])
    caption = (
        "Above, ln L at each mode's true k_z less that of its strongest rival, on a scale that is "
        f"linear within ±10. Below, the main peak's width at a drop of {WIDTH_DROP:g}. {_OCCUPIED}"
    )
    return CaptionedFigure("gap-and-width", figure, caption)


def top_peaks(results: Results) -> CaptionedFigure:
    """The three highest local peaks."""
    study, modes = results.study, results.study.modes(results.study.longest(1))
    with style.new_figure(style.PAGE_IN, 3.5) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, detail, mhz in _schemes(results, panels):
            size = 2.6 if len(mhz) < 500 else 1.6
            for rank, colour in enumerate((style.BLUE, style.ORANGE, style.GREEN)):
                axes.plot(
                    detail.shape.peak_k_rad_m[:, rank] / 1e3,
                    mhz,
                    "o",
                    color=colour,
                    mfc="none" if rank else colour,
                    ms=size,
                    mew=0.4,
                    zorder=5 - rank,
                    label=f"Rank {rank + 1}",
                )
            draw_theory(axes, modes)
            draw_nyquist(axes, study.baselines_m)
            frame_dispersion(axes, study.analysis.k_max_rad_m, modes)
        legend_below(figure, panels[0])
    caption = f"The three highest local peaks: true branches and aliases alike. {_OCCUPIED}"
    return CaptionedFigure("top-peaks", figure, caption)


def ranks(results: Results) -> CaptionedFigure:
    """Each mode, coloured by the rank of the first local peak near it."""
    colours = np.array([style.BLUE, style.ORANGE, style.GREEN, style.PURPLE])
    with style.new_figure(style.PAGE_IN, 3.2) as figure:
        for axes, detail, _ in _schemes(results, figure.subplots(1, 2, sharey=True)):
            truth = detail.truth
            x, y = truth.mode_kz_rad_m / 1e3, truth.mode_frequency_hz / 1e6
            shares = zip(RANK_CLASSES, truth.rank_class_percent, strict=True)
            *labels, no_peak = (f"{name}: {share:.1f} %" for name, share in shares)
            # One call keeps the modes in order, so that no class is painted over the others.
            ranked = truth.mode_peak_rank > 0
            classes = rank_classes(truth.mode_peak_rank[ranked])
            axes.scatter(x[ranked], y[ranked], 5, colours[classes], linewidths=0)
            for colour, label in zip(colours, labels, strict=True):
                axes.plot([], [], "o", color=colour, ms=2.2, mew=0, label=label)
            axes.plot(x[~ranked], y[~ranked], "x", color=style.BLACK, ms=3, mew=0.5, label=no_peak)
            axes.set(xlabel=KZ_LABEL, ylabel=F_LABEL)
            axes.label_outer()
            axes.legend(loc="lower right", markerscale=1.8, handletextpad=0.1, fontsize=7.5)
    caption = "The true modes, by the rank of the highest local peak in their neighbourhood."
    return CaptionedFigure("ranks", figure, caption)


def ablation(results: Results) -> CaptionedFigure:
    """The noiseless profiles of one mode alone, and of its whole bin."""
    found = results.ablation
    k, target = found.k_rad_m / 1e3, found.target_kz_rad_m / 1e3
    headings = "The target alone", f"All {len(found.bin_kz_rad_m)} modes of its bin"
    with style.new_figure(style.PAGE_IN, 4.2) as figure:
        panels = figure.subplots(2, 2, sharex="row", sharey="row")
        for (row, column), axes in np.ndenumerate(panels):
            shown = np.abs(k - target) <= (1.5 if row else np.inf)
            # A lone mode has no phase variance, so its likelihood has no scale of its own.
            profile = found.profiles[column] / -found.profiles[column].min()
            if column:
                axes.vlines(found.bin_kz_rad_m / 1e3, -1, 0.1, color="#D8D8D8", lw=0.4)
            axes.plot(k[shown], profile[shown], color=style.BLACK, lw=0.9 if row else 0.5)
            axes.axvline(
                found.peaks_rad_m[column] / 1e3, color=style.BLUE, lw=0.9, label="Main peak"
            )
            axes.axvline(target, color=style.VERMILION, ls="--", lw=0.9, label="Target")
            axes.set(xlabel=KZ_LABEL, ylim=(-1, 0.1))
            axes.margins(x=0)
            peak = f"Peak at {found.peaks_rad_m[column] / 1e3:.3f} krad/m"
            title(axes, 2 * row + column, peak if row else headings[column])
        for axes in panels[:, 0]:
            axes.set_ylabel(r"$\Delta\ln\mathcal{L}$ over its range")
        panels[0, 1].plot([], [], color="#D8D8D8", label="Modes of the bin")
        legend_below(figure, panels[0, 1])
    caption = (
        f"Ablation in the bin at {found.bin_hz / 1e6:g} MHz, from analytic Fourier coefficients "
        f"without noise. The target is at {found.target_hz / 1e6:.3f} MHz and {target:.3f} krad/m."
    )
    return CaptionedFigure("ablation", figure, caption)


def _schemes(results: Results, panels: Sequence[Axes]) -> Iterator[tuple[Axes, Detail, Array]]:
    """Yield each scheme's titled panel, its likelihood, and its occupied bins in MHz."""
    for number, (scheme, axes) in enumerate(zip(SCHEMES, panels, strict=True)):
        case, detail = results.study.longest(scheme), results.detail(scheme)
        title(axes, number, f"Scheme {scheme}: {case_title(case)}")
        yield (
            axes,
            detail,
            (np.flatnonzero(detail.truth.bin_occupancy) + 1) * case.bin_width_hz / 1e6,
        )


def _nearest(rising: Array, values: Array) -> Array:
    """Return the index of the nearest of the rising numbers to each value."""
    return np.searchsorted((rising[1:] + rising[:-1]) / 2, values)


def _mark_folds(axes: Axes, frequency_hz: Array) -> None:
    """Mark the first two maxima of the true curve, and shade bands 3 to 5."""
    rises = np.diff(frequency_hz) > 0
    for number, fold in enumerate(frequency_hz[1:-1][rises[:-1] & ~rises[1:]][:2]):
        axes.axvline(
            fold / 1e6, color=style.GREY, ls="--", lw=0.6, label=None if number else "First folds"
        )
    low, high = PAPER_BAND_EDGES_HZ[2] / 1e6, PAPER_BAND_EDGES_HZ[-1] / 1e6
    axes.axvspan(low, high, color="#EEEEEE", lw=0, zorder=0, label="Bands 3 to 5")
