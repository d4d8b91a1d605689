"""Writing a run's report."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QCheckBox, QWidget

from probelab_gui.model.long_task import LongTask
from probelab_gui.model.session import Session
from probelab_gui.tasks.exports import write_run_report
from probelab_gui.widgets.basics import STRETCH, button, label, row
from probelab_gui.widgets.progress import LongTaskView
from probelab_gui.widgets.prompts import Dialog, choose_target

_ABOUT = (
    "One web page with the dispersion, verdict, layout, data quality and settings of the run's "
    "latest saved analysis."
)


class ReportDialog(Dialog):
    """Writes the page into the run's folder, or wherever the operator says."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, "Report")
        assert session.results.run
        self._session, self._run = session, session.results.run.folder
        self._page = self._run / "report.html"
        self.long_task = LongTask(session.workers.analysis)
        self._formats = {name: QCheckBox(name.upper()) for name in ("pdf", "svg", "png")}
        self._place = label(f"To {self._page}", wrap=True)
        change = partial(
            choose_target, self, session, str(self._page), ["Page (*.html)"], self._move
        )
        self._show = button("Open in browser", self._browse)
        self._show.setEnabled(False)
        self._go = button("Write report", self._write, "primary")
        place = row(self._place, button("Change…", change, "quiet"))
        place.setStretch(0, 1)
        self.lay_out(
            label(_ABOUT, wrap=True),
            row(label("Also save its figures as"), *self._formats.values(), STRETCH),
            place,
            LongTaskView(self.long_task),
            STRETCH,
            buttons=[self._show, self._go],
            leave="Close",
        )
        self.long_task.changed.connect(self._allow)
        self.finished.connect(self.long_task.cancel)
        self.resize(540, 230)
        self.show()

    def _allow(self) -> None:
        self._go.setEnabled(not self.long_task.advance)

    def _move(self, page: Path) -> None:
        self._page = page
        self._place.setText(f"To {page}")
        self._show.setEnabled(False)

    def _write(self) -> None:
        formats = [name for name, box in self._formats.items() if box.isChecked()]
        self.long_task.start(
            partial(write_run_report, self._run, self._page, formats), self._written
        )

    def _written(self, page: Path) -> None:
        self._place.setText(f"Written to {page}")
        self._session.log.done(f"Saved {page}.")
        self._show.setEnabled(True)

    def _browse(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(self._page))
