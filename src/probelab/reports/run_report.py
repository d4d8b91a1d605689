"""The report of a run: one self-contained page, and its figures as files."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from probelab.common import OnProgress, SettingsError, part_of, quietly
from probelab.processing import Analyzer, Result
from probelab.reports import figures as plots, findings, sections
from probelab.reports.drawing import CaptionedFigure
from probelab.reports.page import Page
from probelab.reports.style import FORMATS, save_figure
from probelab.reports.view import View
from probelab.storage import Run

PAGE = "report.html"


def write_report(
    run: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    figures: Sequence[str] = (),
    on_progress: OnProgress = quietly,
    *,
    view: View | None = None,
) -> list[Path]:
    """Write a run's report, and return the path of the page and then those of the figures.

    The run is analysed again, with the settings of its latest saved analysis or else its own, so
    every sample is included.

    Parameters
    ----------
    run
        The run folder.
    out
        The page, or a folder for it. By default the run's.
    figures
        Formats in which the figures are also saved beside the page: pdf, svg or png.
    on_progress
        Called with what is being done, and the share that is done.
    view
        Frames the figure of the dispersion.

    Examples
    --------
    >>> [path.name for path in probelab.write_report("runs/first")]
    ['report.html']
    """
    require_formats(figures)
    opened = Run.open(run)
    path = page_path(opened.folder if out is None else out, PAGE)

    result, last = Analyzer().latest(opened, part_of(on_progress, 0, 0.7))
    origin = f"those of results/{last.path.name}" if last else "the run's own"

    on_progress("Drawing", 0.7)
    page, shown = _compose(result, opened, origin, view or View())
    on_progress("Saving", 0.9)
    return save_page(page, path, shown, figures)


def require_formats(figures: Sequence[str]) -> None:
    """Refuse a format that figures cannot be saved in."""
    if unknown := [name for name in figures if name not in FORMATS]:
        raise SettingsError(f"Figures cannot be saved as {unknown[0]!r}. Choose pdf, svg or png.")


def page_path(out: str | PathLike[str], name: str) -> Path:
    """Return the page that `out` means: itself, or the one of this name if it is a folder."""
    path = Path(out)
    if path.is_dir() or not path.suffix:
        path /= name
    if path.suffix.lower() not in (".html", ".htm"):
        raise SettingsError(f"A report is a web page, so {path} must end in .html.")
    return path


def save_page(
    page: Page, path: Path, shown: Sequence[CaptionedFigure], formats: Sequence[str]
) -> list[Path]:
    """Write a page, and its figures beside it in these formats. Return all the paths."""
    page.save(path)
    written = [path]
    for captioned in shown:
        for file_format in dict.fromkeys(formats):
            written.append(path.with_name(f"{path.stem}-{captioned.name}.{file_format}"))
            save_figure(captioned.figure, written[-1])
    return written


def _compose(
    result: Result, run: Run, settings_from: str, view: View
) -> tuple[Page, list[CaptionedFigure]]:
    kind = "Dry run" if result.description.dry_run else "Run"
    page, shown = Page(f"{kind} {run.folder.resolve().name}"), []

    def show(captioned: CaptionedFigure) -> None:
        page.figure(captioned.figure, captioned.caption)
        shown.append(captioned)

    sections.add_summary(page, result)
    page.heading("Dispersion")
    if not view.theory and (fit := result.plasma_fit):
        view = replace(view, theory=fit.modes())
    show(plots.dispersion(result, view))
    if result.inversion.spectrum:
        show(plots.unfolded(result, result.inversion.spectrum))
    if result.inversion.heat_map:
        show(plots.likelihood(result, result.inversion.heat_map))
    page.heading("Verdict")
    sections.add_verdict(page, result)
    findings.add_findings(page, result, show)
    page.heading("Layout")
    show(plots.layout(result, run))
    page.heading("Data quality")
    show(plots.spectra(result))
    sections.add_configurations(page, result, run)
    page.heading("Settings")
    sections.add_settings(page, result)
    page.heading("Provenance")
    sections.add_provenance(page, run, settings_from)
    return page, shown
