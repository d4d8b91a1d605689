"""Analysing the run on screen again, and comparing results."""

import math

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QCheckBox, QListWidget, QListWidgetItem

from probelab.analysis.quality import agreement
from probelab.common import scaled
from probelab.settings import AnalysisSettings
from probelab.storage import Run
from probelab_gui.dialogs.files import open_run
from probelab_gui.model.draft import Draft
from probelab_gui.model.fields import fields_of
from probelab_gui.model.session import Session
from probelab_gui.panels.base import Panel
from probelab_gui.widgets.basics import (
    Choice,
    OneLine,
    button,
    column,
    label,
    row,
    scrolled,
    show_text,
)
from probelab_gui.widgets.form import Form
from probelab_gui.widgets.progress import LongTaskView

_EXCLUDE = next(field for field in fields_of(AnalysisSettings) if field.name == "exclude")
_NUMBER = Qt.ItemDataRole.UserRole


class ReprocessPanel(Panel):
    """Raw files are never changed: each result is added to the run's results folder."""

    def __init__(self, session: Session) -> None:
        self._results = results = session.results
        super().__init__(
            session,
            session.changed,
            results.shown_changed,
            results.kept_changed,
            results.long_task.changed,
        )
        self._draft = Draft(AnalysisSettings())
        self._draft.changed.connect(self.invalidate)
        self._loaded: object = None
        self._compared: object = None
        self._name = OneLine("heading")
        self._open = button("Open run…", lambda: open_run(self, session), "quiet")
        self._saved = Choice()
        self._saved.setPlaceholderText("Show a saved result")
        self._saved.activated.connect(self._show_saved)
        self._form = Form(self._draft, shows=lambda key: key != _EXCLUDE.key)
        self._used = QListWidget()
        self._used.setMinimumHeight(150)
        self._used.itemChanged.connect(self._take_exclusions)
        self._history = QCheckBox("Also the verdict after each configuration")
        self._go = button("Recompute", self._recompute, "primary")
        self._reference = Choice()
        self._reference.setObjectName("reference")
        self._reference.activated.connect(lambda n: results.compare_with([None, *results.kept][n]))
        self.agreement = label(role="help", wrap=True)

        used = label("Configurations to use", "heading")
        self._settings = scrolled(self._saved, self._form, used, self._used, self._history)
        top = row(self._name, self._open)
        bottom = row(self._go, LongTaskView(results.long_task, with_failure=False))
        comparison = row(label("Compare with"), self._reference)
        for layout, index in (top, 0), (bottom, 1), (comparison, 1):
            layout.setStretch(index, 1)
        self.setLayout(column(top, self._settings, bottom, comparison, self.agreement, margin=10))

    def redraw(self) -> None:
        results, run, scanning = self._results, self._results.run, self.session.scan.active
        self._name.setText(run.folder.name if run else "No run is open")
        self._open.setEnabled(not scanning)
        self._settings.setEnabled(bool(run) and not scanning)
        can_go = bool(run and run.visits and self._draft.checked)
        self._go.setEnabled(can_go and not scanning and not results.busy)
        self._saved.offer((saved.path.stem for saved in results.saved), -1)
        self._saved.setVisible(len(results.saved) > 1)
        if run and not scanning:
            self._show_run(run)
        self._show_comparison()

    def _show_run(self, run: Run) -> None:
        results = self._results
        if self._loaded != run.folder:
            self._loaded = run.folder
            own = run.description.settings.analysis
            self._draft.load(results.saved[-1].settings if results.saved else own)
        suspects = results.shown.result.inversion.suspects if results.shown else ()
        names = {
            visit.number: f"{visit.number}:  {visit.header.configuration.position}"
            + "  (disagrees with the rest)" * (visit.number in suspects)
            + "  (clipped)" * bool(visit.clipped.any())
            for visit in run.visits
        } | {damage.number: f"{damage.number}:  damaged" for damage in run.damage}
        left_out = self._draft.get(_EXCLUDE)
        with QSignalBlocker(self._used):
            while self._used.count() > len(names):
                self._used.takeItem(len(names))
            for index, number in enumerate(sorted(names)):
                item = self._used.item(index) or QListWidgetItem(self._used)
                item.setText(names[number])
                item.setData(_NUMBER, number)
                item.setCheckState(
                    Qt.CheckState.Unchecked if number in left_out else Qt.CheckState.Checked
                )

    def _show_saved(self, index: int) -> None:
        saved = self._results.saved[index]
        self._draft.load(saved.settings)
        self._results.open(saved.path)

    def _take_exclusions(self) -> None:
        items = map(self._used.item, range(self._used.count()))
        left_out = [i.data(_NUMBER) for i in items if i.checkState() == Qt.CheckState.Unchecked]
        self._draft.set(_EXCLUDE, left_out)

    def _recompute(self) -> None:
        if settings := self._draft.checked:
            self._results.recompute(settings, with_history=self._history.isChecked())

    def _show_comparison(self) -> None:
        results, shown, other = self._results, self._results.shown, self._results.reference
        names = [name + "  (on screen)" * (kept is shown) for kept, name in results.kept.items()]
        self._reference.offer(["nothing", *names], [None, *results.kept].index(other))
        self._reference.setEnabled(bool(names))
        if self._compared == (shown, other):
            return
        self._compared, text = (shown, other), None
        if shown and other and other is not shown:
            found = agreement(shown.result.inversion, other.result.inversion)
            apart = found.median_difference_rad_m
            text = (
                f"{found.agreeing:,} of the {found.both:,} bins that both resolve agree"
                + (
                    ""
                    if math.isnan(apart)
                    else f"; the median difference is {scaled(apart, 'rad/m')}"
                )
                + f". Resolved only here: {found.only_first:,}; only there: {found.only_second:,}."
            )
        show_text(self.agreement, text)
