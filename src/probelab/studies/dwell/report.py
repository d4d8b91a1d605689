"""A plan as tables, a figure and a page."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, StrMethodFormatter

from probelab.common import frequency_unit, listed, scaled
from probelab.reports import BLACK, COLOURS, GREY, PAGE_IN, Page, new_figure, save_figure
from probelab.scan.schedule import layout_positions
from probelab.storage import write_layout, write_rows
from probelab.studies.dwell.options import CONFIDENCE, Option
from probelab.studies.dwell.planner import ScanPlan
from probelab.synthetic import CRITERION

Table = list[list[str]]
"""The heading, then the rows."""

PAGE, FIGURE, CHANCES, LAYOUT = "plan.html", "chances.png", "chances.csv", "layout.csv"

_VERDICT = "the scan's own verdict says so"
_ACCURACY = f"the median error of its rank-1 wave vectors is {CRITERION}"
_MEANINGS = {"both": f"{_VERDICT} and {_ACCURACY}", "verdict": _VERDICT, "accuracy": _ACCURACY}


def facts(plan: ScanPlan) -> dict[str, str]:
    """Return what was asked, and the answer."""
    request, numbers = plan.request, [str(band) for band in plan.goal.bands]
    scans = sum(option.scans for ladder in plan.ladders for option in ladder)
    bins = "" if request.segment_samples else ", with bins no wider than now"
    return {
        "Simulated": f"{scans:,} scans of {plan.source}",
        "Estimator": plan.settings.analysis.estimator,
        "Bands": listed(numbers, len(numbers)),
        "Converged": f"in each band, {_MEANINGS[request.criterion]}",
        "Target": f"a chance of {_percent(request.target)} for the least {request.minimise}{bins}",
        "Recommended": str(plan.recommended or "nothing"),
    }


def comparison(plan: ScanPlan) -> Table:
    """Return the chance and the costs of the present settings and of the recommended ones."""
    columns = {"Present": _column(plan, plan.present)}
    for name, option in ("Dwell alone", plan.dwell_only), ("Recommended", plan.recommended):
        if option:
            columns[name] = _column(plan, option)
    rows = ([key, *(column[key] for column in columns.values())] for key in columns["Present"])
    return [["", *columns], *rows]


def bands(plan: ScanPlan) -> Table:
    """Return each band's record against dwell, with the recommended layout and segments."""
    ladder = next(
        (ladder for ladder in plan.ladders if plan.recommended in ladder),
        max(plan.ladders, key=lambda ladder: ladder[-1].converged() / ladder[-1].scans),
    )
    rows = (
        [
            f"{option.cost.configurations} × {1e3 * option.dwell_s:g} ms",
            *(f"{option.converged([band])}/{option.scans}" for band in plan.goal.bands),
            f"{option.converged()}/{option.scans}",
        ]
        for option in ladder
    )
    corner = f"δf {scaled(ladder[0].cost.bin_width_hz, 'Hz')}"
    return [[corner, *(f"Band {band}" for band in plan.goal.bands), "All"], *rows]


def constraints(plan: ScanPlan) -> Table:
    """Return how the present and the recommended settings stand to the paper's rules."""
    costs = {"Present": plan.cost} | (
        {"Recommended": plan.recommended.cost} if plan.recommended else {}
    )
    rows = zip(*map(plan.constraints, costs.values()), strict=True)
    return [["The paper's rule", "", *costs], *([r[0].name, r[0].rule, *map(str, r)] for r in rows)]


def chances(plan: ScanPlan) -> Table:
    """Return, for every simulated option, in how many scans each band converged."""
    heading = ["configurations", "segment_samples", "dwell_s", "scan_time_s", "exposure_s"]
    heading += ["disk_mb", "scans", "all_bands", *(f"band_{band}" for band in plan.goal.bands)]
    heading += ["designed"]
    rows = [
        [
            option.cost.configurations,
            option.settings.analysis.segment_samples,
            option.dwell_s,
            round(option.cost.scan_time_s, 1),
            option.cost.exposure_s,
            option.cost.disk_bytes / 1e6,
            option.scans,
            option.converged(),
            *(option.converged([band]) for band in plan.goal.bands),
            int(option.settings.layout != plan.settings.layout),
        ]
        for ladder in plan.ladders
        for option in ladder
    ]
    return [heading, *([f"{value:.7g}" for value in row] for row in rows)]


def overrides(plan: ScanPlan, option: Option, layout_file: Path) -> list[str]:
    """Return the `section.key=value` changes that turn the present settings into an option's."""
    changes = [f"acquisition.duration_s={option.dwell_s:g}"]
    if option.settings.analysis != plan.settings.analysis:
        changes.append(f"analysis.segment_samples={option.settings.analysis.segment_samples}")
    if option.settings.layout != plan.settings.layout:
        changes += [f"layout.file={layout_file}"] + ["layout.points=[]"] * bool(
            plan.settings.layout.points
        )
    return changes


def plan_figure(plan: ScanPlan) -> Figure:
    """Return the share of converged scans against dwell, for each layout and segment length."""
    layouts = list(dict.fromkeys(ladder[0].settings.layout for ladder in plan.ladders))
    lengths = sorted({ladder[0].settings.analysis.segment_samples for ladder in plan.ladders})
    with new_figure(PAGE_IN, 1.4 + 1.6 * len(layouts)) as figure:
        grid = figure.subplots(len(layouts), len(lengths), sharex=True, sharey=True, squeeze=False)
        for ladder in plan.ladders:
            row = layouts.index(ladder[0].settings.layout)
            axes = grid[row, lengths.index(ladder[0].settings.analysis.segment_samples)]
            _draw_ladder(axes, ladder, plan)
        legend = {
            label: handle
            for axes in grid.flat
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=4)
        figure.supxlabel("Dwell at each configuration (ms)", size="medium")
        figure.supylabel("Scans that converged (%)", size="medium")
    return figure


def save_plan(plan: ScanPlan, folder: Path) -> str | None:
    """Write the page, the figure and the tables. Return the options that apply the advice."""
    figure, (heading, *rows), best = plan_figure(plan), chances(plan), plan.recommended
    save_figure(figure, folder / FIGURE)
    write_rows(folder / CHANCES, heading, rows)
    if best and best.settings.layout != plan.settings.layout:
        write_layout(folder / LAYOUT, layout_positions(best.settings.layout))
    advice = (
        " ".join(f'--set "{c}"' for c in overrides(plan, best, folder / LAYOUT)) if best else None
    )

    page = Page("Scan plan")
    page.facts(facts(plan))
    for warning in plan.warnings:
        page.notice(warning)
    for table in comparison(plan), bands(plan), constraints(plan):
        page.table(table[0], table[1:])
    page.paragraph(footnote())
    if advice:
        page.preformatted(advice)
    page.figure(figure, "Larger dots stand for more scans. The dotted line is the target.")
    page.heading("Scans that converged")
    page.table(heading, rows)
    page.save(folder / PAGE)
    return advice


def footnote() -> str:
    """Return what a reader must know about the tables."""
    return (
        f"Chances are lower bounds at {_percent(CONFIDENCE)} confidence, and hold as far as the "
        "real waves are like the simulated ones. The rules for L and δf are for the paper's own "
        "plasma and estimator."
    )


def _draw_ladder(axes: Axes, ladder: Sequence[Option], plan: ScanPlan) -> None:
    dwell_ms, scans = np.array([(1e3 * option.dwell_s, option.scans) for option in ladder]).T
    share = 100 * np.array([option.converged() for option in ladder]) / scans
    size_hz, unit = frequency_unit(plan.goal.edges_hz[-1])
    edges = np.array(plan.goal.edges_hz) / size_hz
    for index, band in enumerate(plan.goal.bands):
        own = 100 * np.array([option.converged([band]) for option in ladder]) / scans
        label = f"{band}: {edges[band - 1]:.3g}–{edges[band]:.3g} {unit}"
        axes.plot(dwell_ms, own, color=COLOURS[index % (len(COLOURS) - 1)], label=label)
    axes.scatter(dwell_ms, share, 4 * np.sqrt(scans), BLACK, label="All together", zorder=3)
    if plan.recommended in ladder:
        at = ladder.index(plan.recommended)
        axes.plot(
            dwell_ms[at], share[at], "o", color=BLACK, fillstyle="none", ms=12, label="Recommended"
        )
    axes.axhline(100 * plan.request.target, color=GREY, linestyle=":", linewidth=0.8)
    cost = ladder[0].cost
    layout = "as now" if ladder[0].settings.layout == plan.settings.layout else "designed"
    title = f"{cost.configurations} {layout}, δf {scaled(cost.bin_width_hz, 'Hz')}"
    axes.set(title=title, xscale="log", ylim=(-6, 112))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.tick_params(which="minor", labelbottom=False)


def _column(plan: ScanPlan, option: Option | None) -> dict[str, str]:
    """Describe an option, or for None the present settings when they were not simulated."""
    settings, cost = (option.settings, option.cost) if option else (plan.settings, plan.cost)
    chance = option.least_chance if option else 0.0
    designed = ", designed" if settings.layout != plan.settings.layout else ""
    return {
        "Configurations": f"{cost.configurations}{designed}",
        "Dwell": f"{1e3 * settings.acquisition.duration_s:g} ms",
        "Segment": f"{settings.analysis.segment_samples:,} samples",
        "Converged": f"{option.converged()} of {option.scans} scans" if option else "not tried",
        "Chance": f"at least {int(100 * chance)} %"
        if chance >= plan.request.target
        else "not shown",
        "Scan time": f"{cost.scan_time_s:,.0f} s",
        "Probe exposure": f"{cost.exposure_s:.4g} s",
        "Disk space": f"{cost.disk_bytes / 1e6:,.1f} MB",
    }


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"
