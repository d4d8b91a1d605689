"""The benchmark's figures, tables and page."""

import csv
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from probelab.common import OnProgress, __version__
from probelab.processing import run_jobs
from probelab.reports import CaptionedFigure, Page, render
from probelab.settings import Settings
from probelab.storage import durable
from probelab.studies.paper import convergence_figures, likelihood_figures, signal_figures
from probelab.studies.paper.cases import Case, Study
from probelab.studies.paper.comparison import UNSTATED, Merit, claims, label, merits, rounded
from probelab.studies.paper.folder import Folder, settings_of
from probelab.studies.paper.results import BANDS, Results
from probelab.studies.paper.trials import ESTIMATORS

_FIGURES: tuple[Callable[[Results], CaptionedFigure], ...] = (
    signal_figures.dispersion,
    signal_figures.waveform,
    signal_figures.spectrum,
    signal_figures.beall,
    convergence_figures.scatter,
    likelihood_figures.heat_maps,
    likelihood_figures.gap_and_width,
    likelihood_figures.top_peaks,
    likelihood_figures.ranks,
    likelihood_figures.ablation,
    convergence_figures.error_maps,
    convergence_figures.ion_acoustic,
    convergence_figures.branches_scatter,
)
_SCORES = (*BANDS, "coverage_percent", "recall_percent", "precision_percent")


def write_report(
    results: Results, folder: Folder, executor: Executor, on_progress: OnProgress
) -> None:
    """Write both tables, each figure as PDF and PNG, and the page."""
    _write_csv(folder.numbers, _number_rows(results))
    _write_csv(folder.comparison, map(_merit_row, merits(results)))
    page = Page("The spatial anti-aliasing benchmark")
    _introduce(page, results.study)
    _tabulate(page, results)
    page.heading("Figures")
    page.paragraph(f"Figures of single scans show seed {results.study.simulation.seed}.")
    shown = [draw(results) for draw in _FIGURES]
    figures = [captioned.figure for captioned in shown]
    files = run_jobs(executor, _rendered, figures, "Drawing the figures", on_progress)
    for number, (captioned, contents) in enumerate(zip(shown, files, strict=True), 1):
        for ending, content in contents.items():
            with durable.replacing(folder.figures / f"{captioned.name}.{ending}") as scratch:
                folder.figures.mkdir(exist_ok=True)
                scratch.write_bytes(content)
        caption = f"Figure {number}. {captioned.caption}"
        page.picture(contents["png"], captioned.figure.get_figwidth(), caption)
    page.save(folder.page)


def _rendered(figure: Figure) -> dict[str, bytes]:
    png = render(figure, "png")
    figure.set_layout_engine("none")  # The PDF keeps the layout that the PNG has worked out.
    return {"png": png, "pdf": render(figure, "pdf")}


def _introduce(page: Page, study: Study) -> None:
    page.paragraph(
        "Peng, Wang, Zhao, Yu and Zhao (2026) invert simulated two-probe signals of the electron "
        "drift instability. This page repeats their tests: scheme 1 keeps δf at 50 kHz, and scheme "
        "2 keeps L at 100. All of it is simulated."
    )
    ours, papers = settings_of(study), settings_of(Study.of(Settings()))
    if changed := [key for key in papers | ours if ours.get(key) != papers.get(key)]:
        page.notice(f"These settings are not the paper's: {', '.join(changed)}.")
    grid = study.analysis
    shortest, longest = (study.seeds_of(case) for case in (Case(2), study.longest(1)))
    page.facts(
        {
            "Dwells": f"{', '.join(map(str, study.durations_ms))} ms",
            "Seeds": f"{_span(longest)}; at 2 ms, {_span(shortest)}",
            "Configurations": len(study.positions),
            "Grid": f"{grid.grid_points}² points over ±{grid.k_max_rad_m:,.0f} rad/m",
            "Software": f"probelab {__version__}",
        }
    )


def _tabulate(page: Page, results: Results) -> None:
    page.heading("The paper's claims")
    page.table(
        ("Claim", "Here", "Median over the seeds"),
        ((c.statement, "holds" if c.holds else "differs", c.evidence) for c in claims(results)),
    )
    page.heading("Figures of merit")
    page.paragraph(
        "Where about half of a band's modes are found, its median error jumps from seed to seed. "
        "A dash marks what the paper does not state."
    )
    page.table(
        ("Case", "Quantity", "Paper", "Ours, median", "Ours, range"),
        ((m.case, m.quantity, m.paper, *_median_and_range(m)) for m in merits(results)),
    )
    page.heading("The two estimators")
    page.paragraph(
        "Medians over the seeds, in percent. Errors and coverage judge each bin's best guess. "
        "Recall and precision judge the resolved rows, of which branches may give a bin several."
    )
    bands = [f"Band {band + 1}" for band in range(len(BANDS))]
    page.table(
        ("Case", "Estimator", *bands, "Coverage", "Recall", "Precision"),
        (
            (label(case), name, *(rounded(results.median(case, score, name)) for score in _SCORES))
            for case in results.study.cases
            for name in ESTIMATORS
        ),
    )


def _span(seeds: range) -> str:
    return f"{seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else str(seeds[0])


def _median_and_range(merit: Merit) -> tuple[str, str]:
    median, low, high = (
        rounded(value) if "%" in merit.quantity else f"{value:.4g}"
        for value in np.percentile(merit.ours, [50, 0, 100])
    )
    return median, UNSTATED if low == high else f"{low} to {high}"


def _merit_row(merit: Merit) -> dict[str, object]:
    median, low, high = np.percentile(merit.ours, [50, 0, 100])
    return {
        "case": merit.case,
        "quantity": merit.quantity,
        "paper": "" if merit.paper == UNSTATED else merit.paper.replace("–", " to "),
        "median": median,
        "lowest": low,
        "highest": high,
        "seeds": len(merit.ours),
    }


def _number_rows(results: Results) -> Iterator[dict[str, object]]:
    series: dict[tuple[str, int], Callable[[int], Case]] = {
        ("edi", 1): lambda ms: Case.in_scheme(1, ms),
        ("edi", 2): lambda ms: Case.in_scheme(2, ms),
        ("ion_acoustic", 1): Case.ion_acoustic,
    }
    for (dispersion, scheme), case_at in series.items():
        for case in map(case_at, results.study.durations_ms):
            for estimator in ESTIMATORS:
                for seed, numbers in results.numbers[case, estimator].items():
                    yield {
                        "dispersion": dispersion,
                        "scheme": scheme,
                        "duration_ms": case.duration_ms,
                        "segments": case.segments,
                        "bin_width_hz": case.bin_width_hz,
                        "estimator": estimator,
                        "seed": seed,
                        **numbers,
                    }


def _write_csv(path: Path, rows: Iterable[Mapping[str, object]]) -> None:
    cells = [{name: _cell(value) for name, value in row.items()} for row in rows]
    with (
        durable.replacing(path) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in cells for name in row)))
        writer.writeheader()
        writer.writerows(cells)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.6g}"
    return value.replace("–", "-") if isinstance(value, str) else value
