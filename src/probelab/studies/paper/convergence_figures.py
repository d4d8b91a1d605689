"""Figures of how the estimates change with the dwell."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from probelab.analysis import Points, Status
from probelab.analysis.spectra import nearest_bins
from probelab.common import Array
from probelab.reports import (
    BLACK,
    BLUE,
    COLOURS,
    GREY,
    PAGE_IN,
    VERMILION,
    CaptionedFigure,
    draw_nyquist,
    draw_theory,
    frame_dispersion,
    legend_below,
    new_figure,
    title,
)
from probelab.studies.paper.cases import SCHEMES, Case, Study, case_title
from probelab.studies.paper.comparison import rounded
from probelab.studies.paper.results import BANDS, Results
from probelab.synthetic import CONVERGED_PERCENT, CRITERION, is_accurate

_SHOWN_MS = (2, 50, 200)
_PALE = "#C8C8C8"


def scatter(results: Results) -> CaptionedFigure:
    """The paper's estimate in every bin."""
    caption = (
        "k_z of each bin's maximum by the paper's method, with scheme 1 above and scheme 2 below. "
        "A bin that holds no mode shows leakage from its neighbours, or noise."
    )
    return _scatter_figure(results, "paper", ("Bin with a mode", "Bin without"), caption)


def branches_scatter(results: Results) -> CaptionedFigure:
    """The rows of the branches estimator."""
    caption = "The branches estimator on the same samples, with the status that it gives each row."
    return _scatter_figure(results, "branches", ("Resolved", "Ambiguous"), caption)


def error_maps(results: Results) -> CaptionedFigure:
    """The median error by band and dwell."""
    durations = results.study.durations_ms
    with new_figure(PAGE_IN, 2.7) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for number, (scheme, axes) in enumerate(zip(SCHEMES, panels, strict=True)):
            cases = [Case.in_scheme(scheme, ms) for ms in durations]
            errors = np.array([[results.median(case, band) for case in cases] for band in BANDS])
            norm = LogNorm(0.1, 200, clip=True)
            image = axes.imshow(errors, norm=norm, origin="lower", aspect="auto")
            for (band, column), error in np.ndenumerate(errors):
                colour = "white" if is_accurate(error) else BLACK
                axes.text(column, band, rounded(error), ha="center", va="center", color=colour)
            _outline(axes, errors >= CONVERGED_PERCENT)
            axes.set_xticks(range(len(durations)), map(str, durations))
            axes.set_yticks(range(len(BANDS)), [str(band + 1) for band in range(len(BANDS))])
            axes.set(xlabel="Dwell (ms)", ylabel="Resonance band")
            axes.tick_params(length=0)
            axes.label_outer()
            fixed = r"$\delta f$ = 50 kHz" if scheme == 1 else "$L$ = 100"
            title(axes, number, f"Scheme {scheme}: {fixed}")
        figure.colorbar(image, ax=panels, label="Median error of $k_z$ (%)", format="%g", pad=0.02)
    caption = f"The paper's error by band and dwell, as a median over seeds. Dashed: {CRITERION}."
    return CaptionedFigure("errors", figure, caption)


def ion_acoustic(results: Results) -> CaptionedFigure:
    """Convergence with L, for folded and for plain waves."""
    durations = results.study.durations_ms
    edi, acoustic = [Case(ms) for ms in durations], [Case.ion_acoustic(ms) for ms in durations]
    segments = np.array([case.segments for case in edi])
    with new_figure(PAGE_IN, 2.7) as figure:
        folded, plain, offset = figure.subplots(1, 3, sharex=True)
        plain.sharey(folded)
        for axes, cases in (folded, edi), (plain, acoustic):
            for band, (name, marker) in enumerate(zip(BANDS, "os^vD", strict=True)):
                errors = [results.median(case, name) for case in cases]
                style = {"marker": marker, "color": COLOURS[band], "lw": 0.8}
                axes.loglog(segments, errors, label=f"Band {band + 1}", **style)
            axes.axhline(CONVERGED_PERCENT, color=GREY, ls="--", lw=0.6)
            axes.set(xlabel="Segments $L$", ylabel="Median error of $k_z$ (%)")
        offsets = np.array([results.median(case, "median_offset_rad_m") for case in acoustic])
        offset.loglog(segments, offsets, "o-", color=BLACK, lw=0.8, label="Measured")
        law = offsets[0] * np.sqrt(segments[0] / segments)
        offset.loglog(segments, law, "--", color=GREY, lw=0.8, label=r"$1/\sqrt{L}$")
        grid = results.study.analysis
        rounding = grid.k_max_rad_m / (grid.grid_points - 1) / 2
        offset.axhline(rounding, color=GREY, ls=":", lw=0.8, label="Grid rounding")
        offset.set(
            xlabel="Segments $L$",
            ylabel="Median offset (rad/m)",
            ylim=(0.35 * rounding, 5 * offsets[0]),
        )
        offset.legend(loc="upper right", fontsize=7, handlelength=1.5)
        for number, text in enumerate(("EDI", "Ion-acoustic", "Ion-acoustic")):
            title(figure.axes[number], number, text)
            figure.axes[number].yaxis.set_major_formatter("{x:g}")
        legend_below(figure, folded)
    caption = (
        "Convergence in scheme 1. The errors of the high EDI bands jump when the true peak wins. "
        "Those of ion-acoustic waves are soon set by the width of a bin, while the offset of each "
        "estimate from its bin's true wavenumber (c) falls until it nears the grid's rounding."
    )
    return CaptionedFigure("ion-acoustic", figure, caption)


def _scatter_figure(
    results: Results, estimator: str, names: tuple[str, str], caption: str
) -> CaptionedFigure:
    study = results.study
    shown = _SHOWN_MS if set(_SHOWN_MS) <= set(study.durations_ms) else study.durations_ms
    with new_figure(PAGE_IN, 5) as figure:
        panels = figure.subplots(2, len(shown), sharex=True, sharey=True, squeeze=False)
        for (row, column), axes in np.ndenumerate(panels):
            case = Case.in_scheme(SCHEMES[row], shown[column])
            points: Points = getattr(results.first(case), estimator)
            if estimator == "paper":
                strong = _holds_a_mode(points, study, case)
                weak = ~strong
            else:
                strong, weak = points.status == Status.RESOLVED, points.status == Status.AMBIGUOUS
            size = float(np.clip(32 / np.sqrt(points.bin[-1] + 1), 1.1, 2.2))
            for rows, colour, name, layer in (
                (strong, BLUE, names[0], 3),
                (weak, _PALE, names[1], 1),
            ):
                x, y = points.kz_rad_m[rows] / 1e3, points.frequency_hz[rows] / 1e6
                style = {"ms": size, "mew": 0, "zorder": layer, "rasterized": len(x) > 3000}
                axes.plot(x, y, "o", color=colour, label=name, **style)
            draw_theory(axes, study.modes(case), BLACK, 0.4)
            draw_nyquist(axes, study.baselines_m)
            frame_dispersion(axes, study.analysis.k_max_rad_m, study.modes(case))
            title(axes, row * len(shown) + column, case_title(case))
        legend_below(figure, panels[0, 0])
    return CaptionedFigure(f"scatter-{estimator}", figure, caption)


def _holds_a_mode(points: Points, study: Study, case: Case) -> Array:
    return np.isin(points.bin, nearest_bins(study.modes(case).frequency_hz, case.bin_width_hz))


def _outline(axes: Axes, above: Array) -> None:
    """Draw the borders between the cells that are above the limit and those that are not."""
    row, column = np.nonzero(np.diff(above, axis=1))
    axes.vlines(column + 0.5, row - 0.5, row + 0.5, VERMILION, "dashed", lw=1.4)
    row, column = np.nonzero(np.diff(above, axis=0))
    axes.hlines(row + 0.5, column - 0.5, column + 0.5, VERMILION, "dashed", lw=1.4)
