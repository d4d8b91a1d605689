"""The console's window."""

from pathlib import Path

from PySide6.QtCore import QSize, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QShowEvent
from PySide6.QtWidgets import QMainWindow, QWidget

from probelab_gui import theme
from probelab_gui.dialogs.files import keep_changes, keep_queue, open_path
from probelab_gui.docks import Docks
from probelab_gui.menus import Menus
from probelab_gui.model.session import Session
from probelab_gui.panels.header import Header
from probelab_gui.panels.messages import MessageBar
from probelab_gui.panels.verdict import VerdictBanner
from probelab_gui.widgets.basics import column
from probelab_gui.widgets.prompts import Question

_FIRST_SIZE = 1500, 900


class Window(QMainWindow):
    """The controls and the verdict above the panels, and messages below them."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.session = session
        self._leaving = False
        self._placed = False
        theme.apply(theme.named(session.preferences.theme), self)
        self.banner, self.docks = VerdictBanner(session), Docks(session)
        self.header, self.messages = Header(session), MessageBar(session)
        layout = column(self.header, self.banner, self.docks, self.messages, spacing=0)
        layout.setStretchFactor(self.docks, 1)
        content = QWidget()
        content.setLayout(layout)
        self.setCentralWidget(content)
        self.setMenuBar(Menus(self, session, self.docks))
        if not self.restoreGeometry(session.preferences.layout("window")):
            self.resize(self.screen().availableSize().boundedTo(QSize(*_FIRST_SIZE)))
        self.messages.log_wanted.connect(lambda: self.docks.bring_up("Log"))
        session.panel_wanted.connect(self.docks.bring_up)
        session.changed.connect(self._follow_session)
        session.results.bin_chosen.connect(lambda: self.docks.bring_up("Rivals"))
        self._follow_session()

    def leave(self) -> None:
        """Stop whatever is under way, and close as soon as the instruments are released."""
        self._leaving = True
        self.session.stop()
        self._follow_session()

    def showEvent(self, event: QShowEvent) -> None:
        if not self._placed:
            self._placed = True
            if not self.docks.restore(self.session.preferences.layout("docks")):
                self.docks.share_room()

    def closeEvent(self, event: QCloseEvent) -> None:
        session = self.session
        unsaved = session.setup.modified or session.queue.unsaved
        if not session.driving and (self._leaving or not unsaved):
            session.preferences.keep_layout("window", self.saveGeometry())
            session.preferences.keep_layout("docks", self.docks.save())
            session.close()
            return
        event.ignore()
        if self._leaving:
            return
        if session.scan.active:
            detail = "The motors stop at once. What is saved stays, and the run can be resumed."
            answers = {"Stop and close": self._stop_and_close}
            Question(self, "Stop the scan and close?", detail, answers)
        else:
            QTimer.singleShot(0, self, self._stop_and_close)  # Qt ignores a close within a close.

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        dropped = next(url for url in event.mimeData().urls() if url.isLocalFile())
        open_path(self, self.session, Path(dropped.toLocalFile()))

    def _stop_and_close(self) -> None:
        self.session.stop()
        keep_queue(self, self.session, lambda: keep_changes(self, self.session, self.leave))

    def _follow_session(self) -> None:
        self.setWindowTitle(f"probelab: {self.session.mode.replace('hardware', 'HARDWARE')}")
        if self._leaving and not self.session.driving:
            self.close()
