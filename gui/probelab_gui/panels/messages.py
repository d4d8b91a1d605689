"""The log, and the bar that brings its warnings and errors to the operator's eye."""

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QColor, QTextCharFormat, QTextCursor
from PySide6.QtWidgets import QFrame, QPlainTextEdit

from probelab_gui import theme
from probelab_gui.model.log import Entry, Level
from probelab_gui.model.session import Session
from probelab_gui.panels.base import Panel
from probelab_gui.widgets.basics import button, column, label, row, set_role

_MOST_LINES = 1000
_MOST_CHARACTERS, _MOST_BAR_LINES = 700, 5
_DONE_MS = 6000


class MessageBar(QFrame):
    """Shows the gravest recent message until it is dismissed. It never takes the keyboard."""

    log_wanted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.entry: Entry | None = None
        self._others = 0
        self._covered: Entry | None = None
        self._level, self._text = label(role="heading"), label(wrap=True)
        self._text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._more = button("", self.log_wanted.emit, "quiet")
        self._timer = QTimer(self, singleShot=True, interval=_DONE_MS)
        self._timer.timeout.connect(self._go_back)
        layout = row(self._level, self._text, self._more, button("Dismiss", self.dismiss, "quiet"))
        layout.setContentsMargins(12, 6, 8, 6)
        layout.setStretchFactor(self._text, 1)
        self.setLayout(layout)
        self.hide()
        session.log.added.connect(self._take)
        session.log.turned.connect(self.dismiss)

    def dismiss(self) -> None:
        """Hide the bar. The log keeps every message."""
        self.entry, self._covered, self._others = None, None, 0
        self.hide()

    def _take(self, entry: Entry) -> None:
        if entry.level is Level.NOTE:
            return
        levels, before = list(Level), self._covered or self.entry
        if entry.level is Level.DONE and before and before.level is Level.WARNING:
            self._covered = before  # What the operator has just asked for must be answered.
            self._show(entry)
            return
        self._others += bool(before and before.level is not Level.DONE)
        if not before or levels.index(entry.level) >= levels.index(before.level):
            self._covered, before = None, entry
        self._show(before)

    def _go_back(self) -> None:
        covered, self._covered = self._covered, None
        self._show(covered) if covered else self.dismiss()

    def _show(self, entry: Entry) -> None:
        self.entry = entry
        lines = entry.text[:_MOST_CHARACTERS].splitlines()[:_MOST_BAR_LINES]
        self._level.setText(entry.level.capitalize())
        self._text.setText("\n".join(lines))
        set_role(self, entry.level.value)
        self._timer.start() if entry.level is Level.DONE else self._timer.stop()
        self._more.setText(f"{self._others} more in the log")
        self._more.setVisible(bool(self._others))
        self.show()


class LogPanel(Panel):
    """Every message since the console opened. A run's own log is the file run.log in its folder."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, session.log.added)
        self._entries: list[Entry] = []
        self._written, self._theme = 0, theme.current()
        self.page = QPlainTextEdit(readOnly=True, maximumBlockCount=_MOST_LINES)
        self.page.setProperty("role", "page")
        self.page.setPlaceholderText("Nothing has happened yet.")
        self.setLayout(column(self.page, margin=4))
        session.log.added.connect(self._take)

    def redraw(self) -> None:
        if self._theme != theme.current():
            self._written, self._theme = 0, theme.current()
            self.page.clear()
        bar = self.page.verticalScrollBar()
        following = bar.value() >= bar.maximum() - 2
        cursor = QTextCursor(self.page.document())
        cursor.movePosition(QTextCursor.MoveOperation.End)
        cursor.beginEditBlock()
        for entry in self._entries[self._written :]:
            self._write(cursor, entry)
        cursor.endEditBlock()
        self._written = len(self._entries)
        if following:
            self.page.setTextCursor(cursor)

    def _take(self, entry: Entry) -> None:
        self._entries.append(entry)
        if len(self._entries) > _MOST_LINES:
            del self._entries[0]
            self._written = max(self._written - 1, 0)

    def _write(self, cursor: QTextCursor, entry: Entry) -> None:
        grave = {Level.WARNING: self._theme.doubt, Level.ERROR: self._theme.bad}
        prefix = f"{entry.level.capitalize()}: " if entry.level in grave else ""
        if not cursor.atStart():
            cursor.insertBlock()
        for text, colour in (
            (f"{entry.time:%H:%M:%S}  ", self._theme.muted),
            (prefix + entry.text, grave.get(entry.level, self._theme.text)),
        ):
            look = QTextCharFormat()
            look.setForeground(QColor(colour))
            cursor.insertText(text, look)
