"""What the run on screen is, in plain text."""

from collections.abc import Iterator

from PySide6.QtWidgets import QLineEdit, QPlainTextEdit

from probelab.common import counted, scaled
from probelab.processing import Note, Result
from probelab.reports import value_text
from probelab.storage import Run
from probelab_gui.dialogs.files import keep_changes
from probelab_gui.model.labels import in_form_words
from probelab_gui.model.session import Session
from probelab_gui.panels.base import Panel
from probelab_gui.widgets.basics import STRETCH, button, column, row


class RunPanel(Panel):
    """The operator's notes, the instruments, and all that the analysis has to say."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, session.changed, session.notes.changed)
        self.page = QPlainTextEdit(readOnly=True, placeholderText="Start a scan, or open a run.")
        self.page.setProperty("role", "page")
        self._reuse = button("Use its settings for the next scan", self._reuse_settings, "quiet")
        self.note = QLineEdit(placeholderText="Add a note, and press Enter", maxLength=20_000)
        self.note.returnPressed.connect(self._add_note)
        self.setFocusProxy(self.note)
        self.setLayout(column(self.page, self.note, row(self._reuse, STRETCH), margin=4, spacing=0))

    def redraw(self) -> None:
        run, shown = self.session.results.run, self.session.results.shown
        notes = self.session.notes.added
        self.note.setVisible(bool(run))
        lines = [
            *(_about_run(run, notes) if run else ()),
            *(_about_result(shown.result) if shown else ()),
        ]
        if (text := "\n".join(lines)) != self.page.toPlainText():
            self.page.setPlainText(text)
        scanned = run is not None and run.description.origin == "scan"
        self._reuse.setEnabled(scanned and not self.session.scan.active)

    def _add_note(self) -> None:
        if text := self.note.text().strip():
            self.note.clear()
            self.session.notes.add(text, lambda: self.note.setText(text))

    def _reuse_settings(self) -> None:
        if run := self.session.results.run:
            draft = self.session.setup.draft
            keep_changes(self, self.session, lambda: draft.load(run.description.settings))


def _about_run(run: Run, added: tuple[Note, ...]) -> Iterator[str]:
    description, notes = run.description, run.description.settings.run
    kind = "Imported" if description.origin == "import" else "Measured"
    yield str(run.folder)
    yield f"{'Dry run' if description.dry_run else kind}, {description.created.replace('T', ' ')}"
    if notes.operator:
        yield f"Operator: {notes.operator}"
    yield from (f"{name} = {value_text(value)}" for name, value in notes.operating_point.items())
    if notes.notes:
        yield notes.notes
    yield from map(str, added)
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
    yield f"{bins} of {width}, from {statistics.segments.min():,} segments or more"
    if inversion.fitted_calibration:
        yield str(inversion.fitted_calibration)
    yield from (f"\n{in_form_words(warning)}" for warning in result.warnings)
