"""Choosing how a plot is printed."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QWidget

from probelab.common import ProbelabError
from probelab_gui.background.worker import Latest
from probelab_gui.model.draft import Draft
from probelab_gui.model.session import Session
from probelab_gui.tasks.printing import Printable, preview, print_plot
from probelab_gui.widgets.basics import button, label, row, scrolled, show_text
from probelab_gui.widgets.form import Form
from probelab_gui.widgets.prompts import Dialog, save_as

PDF, SVG, PNG = "PDF (*.pdf)", "SVG (*.svg)", "Image (*.png)"


class PrintDialog(Dialog):
    """The choices on the left, and the figure that they give on the right."""

    def __init__(self, parent: QWidget, session: Session, name: str, printable: Printable) -> None:
        super().__init__(parent, "Save for print")
        self._session, self._name, self.printable = session, name, printable
        self._draft = Draft(printable.wishes)
        self.sheet, self._fault = _Sheet(), label(role="objection", wrap=True)
        self._printer = Latest(session.workers.analysis, self._take, self._refuse)
        self._save = button("Save…", self._ask, "primary")
        side = scrolled(Form(self._draft, shows=lambda key: key[-1] not in ("modes", "power")))
        side.setFixedWidth(320)
        self.lay_out(row(side, self.sheet), self._fault, buttons=[self._save], leave="Close")
        self._draft.changed.connect(self._follow)
        self.finished.connect(self._printer.forget)
        self._fault.hide()
        self._follow()
        self.resize(1060, 580)
        self.show()

    def _follow(self) -> None:
        self._save.setEnabled(self._draft.checked is not None)
        if wishes := self._draft.checked:
            self.printable = replace(self.printable, wishes=wishes)
            self._printer.ask(partial(preview, self.printable))

    def _take(self, png: bytes) -> None:
        self.sheet.picture.loadFromData(png)
        self.sheet.update()
        self._fault.hide()

    def _refuse(self, error: ProbelabError) -> None:
        show_text(self._fault, str(error))

    def _ask(self) -> None:
        write = partial(print_plot, self.printable)
        save_as(self, self._session, self._name, [PDF, SVG, PNG], write)


class _Sheet(QWidget):
    def __init__(self) -> None:
        super().__init__(minimumWidth=400)
        self.picture = QPixmap()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self.picture.isNull():
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "Drawing…")
                return
            box = self.picture.rect()
            box.setSize(box.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio))
            box.moveCenter(self.rect().center())
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawPixmap(box, self.picture)
