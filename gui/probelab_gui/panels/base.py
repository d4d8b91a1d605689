"""What all panels share."""

from itertools import zip_longest

from PySide6.QtCore import QEvent, QTimer, SignalInstance
from PySide6.QtWidgets import QFrame

from probelab_gui import theme
from probelab_gui.model.session import Session


class Panel(QFrame):
    """Shows part of the session. It redraws once for any number of changes, and only when seen."""

    def __init__(self, session: Session, *signals: SignalInstance) -> None:
        super().__init__()
        self.session = session
        self._seen = True
        self._stale = True
        self._drawn_from: tuple[object, ...] = ()
        self._timer = QTimer(self, singleShot=True, interval=1)
        self._timer.timeout.connect(self._catch_up)
        for signal in signals:
            signal.connect(self.invalidate)
        self.invalidate()

    @property
    def behind(self) -> bool:
        """Whether the panel is in sight and has yet to catch up."""
        return self._seen and self._stale

    def redraw(self) -> None:
        """Show the session as it is now."""
        raise NotImplementedError

    def is_new(self, *sources: object) -> bool:
        """Return whether the theme or any of these objects is another than at the last call."""
        before, self._drawn_from = self._drawn_from, (theme.current(), *sources)
        return any(old is not new for old, new in zip_longest(before, self._drawn_from))

    def invalidate(self) -> None:
        """Have the panel redrawn soon, or else when it is next seen."""
        self._stale = True
        if not self._timer.isActive():
            self._timer.start()

    def set_seen(self, seen: bool) -> None:
        """Say whether the panel is on screen: Qt calls one behind another tab visible too."""
        self._seen = seen
        if self._stale:
            self.invalidate()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange:
            self.invalidate()
        super().changeEvent(event)

    def _catch_up(self) -> None:
        if self.behind:
            self._stale = False
            self.redraw()


def why_no_result(session: Session) -> str:
    """Return what a plot says while there is no analysis to show."""
    if session.scan.active:
        return "Waiting for the first result…"
    if session.results.busy:
        return "Analysing the run…"
    if session.results.run:
        return "This run has no result to show."
    return "Start a scan, or open a run."
