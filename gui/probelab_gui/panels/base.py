"""What all panels share."""

from itertools import zip_longest

import shiboken6
from PySide6.QtCore import QEvent, QTimer, SignalInstance
from PySide6.QtWidgets import QFrame

from probelab_gui import theme
from probelab_gui.model.session import Session

_BREATH_MS = 16
_SLOW_AFTER_VISITS = 3


class Turns(QTimer):
    """Redraws one panel at a time, with a moment between for painting and for the operator."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, singleShot=True, interval=_BREATH_MS)
        self._waiting: list[Panel] = []
        self.timeout.connect(self._take_one)

    def queue(self, panel: "Panel") -> None:
        """Give a panel its turn."""
        if panel not in self._waiting:
            self._waiting.append(panel)
        if not self.isActive():
            self.start()

    def _take_one(self) -> None:
        try:
            if shiboken6.isValid(panel := self._waiting.pop(0)):
                panel.catch_up()
        finally:
            self.start() if self._waiting else self.stop()


class Panel(QFrame):
    """Shows part of the session. It redraws once for any number of changes, and only when seen."""

    def __init__(self, session: Session, *signals: SignalInstance) -> None:
        super().__init__()
        self.session = session
        self._seen = True
        self._stale = True
        self._drawn_from: tuple[object, ...] = ()
        self._turns = session.findChild(Turns) or Turns(session)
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

    def shows_other_measurements(self) -> bool:
        """Return whether it holds measured data besides the run on screen, for the badge's sake."""
        return False

    def is_new(self, *sources: object) -> bool:
        """Return whether the theme or any of these objects is another than at the last call."""
        before, self._drawn_from = self._drawn_from, (theme.current(), *sources)
        return any(old is not new for old, new in zip_longest(before, self._drawn_from))

    def invalidate(self) -> None:
        """Have the panel redrawn soon, or else when it is next seen."""
        self._stale = True
        if self._seen:
            self._turns.queue(self)

    def set_seen(self, seen: bool) -> None:
        """Say whether the panel is on screen: Qt calls one behind another tab visible too."""
        self._seen = seen
        self._tell_badge()
        if self._stale:
            self.invalidate()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange:
            self.invalidate()
        super().changeEvent(event)

    def catch_up(self) -> None:
        """Redraw now, if need be."""
        if self.behind:
            self._stale = False
            self.redraw()
            self._tell_badge()

    def _tell_badge(self) -> None:
        in_sight = self._seen and self.shows_other_measurements()
        self.session.tell_measured(type(self).__name__, in_sight)


def why_no_result(session: Session) -> str:
    """Return what a plot says while there is no analysis to show."""
    run = session.results.run
    if session.scan.active and run and len(run.visits) > _SLOW_AFTER_VISITS:
        return "Saving goes on. The very first analysis on a PC takes longer…"
    if session.scan.active:
        return "Waiting for the first result…"
    if session.results.busy:
        return "Analysing the run…"
    if run:
        return "This run has no result to show."
    return "Start a scan, or open a run."
