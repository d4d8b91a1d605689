"""What the run on screen is, in plain text."""

from collections.abc import Iterator

from PySide6.QtWidgets import QPlainTextEdit

from probelab.common import counted, scaled
from probelab.processing import Result
from probelab.storage import Run
from probelab_gui.dialogs.files import keep_changes
from probelab_gui.model.session import Session
from probelab_gui.panels.base import Panel
from probelab_gui.widgets.basics import STRETCH, button, column, row


class RunPanel(Panel):
    """The operator's notes, the instruments, and all that the analysis has to say."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, session.changed, session.results.shown_changed)
        self.page = QPlainTextEdit(readOnly=True, placeholderText="Start a scan, or open a run.")
        self.page.setProperty("role", "page")
        self._reuse = button("Use its settings for the next scan", self._reuse_settings, "quiet")
        self.setLayout(column(self.page, row(self._reuse, STRETCH), margin=4, spacing=0))

    def redraw(self) -> None:
        run, shown = self.session.results.run, self.session.results.shown
        lines = [*(_about_run(run) if run else ()), *(_about_result(shown.result) if shown else ())]
        if (text := "\n".join(lines)) != self.page.toPlainText():
            self.page.setPlainText(text)
        scanned = run is not None and run.description.origin == "scan"
        self._reuse.setEnabled(scanned and not self.session.scan.active)

    def _reuse_settings(self) -> None:
        if run := self.session.results.run:
            draft = self.session.setup.draft
            keep_changes(self, self.session, lambda: draft.load(run.description.settings))


def _about_run(run: Run) -> Iterator[str]:
    description, notes = run.description, run.description.settings.run
    kind = "Imported" if description.origin == "import" else "Measured"
    yield str(run.folder)
    yield f"{'Dry run' if description.dry_run else kind}, {description.created.replace('T', ' ')}"
    if notes.operator:
        yield f"Operator: {notes.operator}"
    yield from (f"{name} = {value}" for name, value in notes.operating_point.items())
    if notes.notes:
        yield notes.notes
    if run.visits and description.origin == "scan":
        header = run.visits[-1].header
        yield f"\nDigitizer: {header.digitizer}\nStage: {header.stage}"
    yield from (f"\n{damage.message}" for damage in run.damage)


def _about_result(result: Result) -> Iterator[str]:
    inversion, statistics = result.inversion, result.inversion.statistics
    bins, width = (
        counted(len(statistics.frequency_hz), "bin"),
        scaled(statistics.bin_width_hz, "Hz"),
    )
    yield f"\nEstimator: {inversion.settings.estimator}"
    yield f"{bins} of {width}, L ≥ {statistics.segments.min():,}"
    if inversion.fitted_calibration:
        yield str(inversion.fitted_calibration)
    yield from (f"\n{warning}" for warning in result.warnings)
