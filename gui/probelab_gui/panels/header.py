"""The bar that is always in sight: dry run or hardware, the scan's controls, and Stop."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPolygon
from PySide6.QtWidgets import QMenu

from probelab.common import counted, duration
from probelab.scan import State
from probelab.storage import Run, RunState
from probelab_gui.dialogs.campaign import go_on, next_words
from probelab_gui.dialogs.starting import ResumeDialog, start_scan
from probelab_gui.model.session import Session
from probelab_gui.panels.base import Panel
from probelab_gui.widgets.basics import Bar, OneLine, button, column, row, set_role, set_tip

_STRIPE = 7


class Header(Panel):
    """On hardware the whole bar is yellow, with a hazard stripe."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, session.changed, session.scan.progressed)
        self._mode = button("", lambda: None, tip="Choose between a dry run and hardware")
        self._mode.setObjectName("mode")
        menu = QMenu(self)
        menu.addAction("Dry run: nothing moves", lambda: session.setup.choose_hardware(False))
        self._hardware = menu.addAction("", lambda: session.setup.choose_hardware(True))
        self._mode.setMenu(menu)
        self._start = button("Start", lambda: start_scan(self, session), "primary")
        self._pause = button("Pause", lambda: session.scan.pause(not session.scan.paused))
        self._resume = button(
            "Resume…", lambda: ResumeDialog(self, session), tip="Measure what this run lacks"
        )
        self._next = button("", lambda: go_on(self, session), "primary", "The campaign's next run")
        stop = button("STOP  (Esc)", session.stop, tip="Stop the motors now and abort (Esc or F12)")
        stop.setObjectName("stop")
        self._doing, self._left = OneLine(), OneLine("muted", Qt.AlignmentFlag.AlignRight)
        self._bar = Bar()

        texts = row(self._doing, self._left)
        texts.setStretch(0, 3)
        texts.setStretch(1, 2)
        progress = column(texts, self._bar, margin=4, spacing=4)
        controls = self._start, self._pause, self._resume, self._next
        layout = row(self._mode, *controls, progress, stop, spacing=8)
        layout.setContentsMargins(10, 6, 10, _STRIPE + 3)
        layout.setStretchFactor(progress, 1)
        self.setLayout(layout)

    def redraw(self) -> None:
        session, scan, setup = self.session, self.session.scan, self.session.setup
        set_role(self, session.mode)
        self._mode.setText(f"{session.mode.upper()}  ▾")
        self._start.setText("Start a dry run" if session.mode == "measured data" else "Start")
        self._mode.setEnabled(not scan.active)
        self._hardware.setEnabled(setup.can_use_hardware)
        self._hardware.setText(
            "Hardware: the probe moves"
            if setup.can_use_hardware
            else "Hardware: first choose a real digitizer and stage"
        )
        self._start.setEnabled(session.can_start)
        set_tip(self._start, setup.objection or "Start a new scan (F5)")
        self._pause.setText("Continue" if scan.paused else "Pause")
        self._pause.setEnabled(scan.active and not scan.stopping)
        self._resume.setVisible(session.can_resume)
        between_runs = bool(session.queue.next and session.queue.begun) and not scan.active
        self._next.setVisible(between_runs)
        self._next.setEnabled(session.can_go_on)
        self._next.setText(next_words(session.queue))
        # The button that stands out is the one that goes on with what was begun.
        set_role(self._resume, "" if between_runs else "primary")
        set_role(self._start, "" if between_runs or session.can_resume else "primary")
        doing, left, share = self._scan_status() if scan.active else self._idle_status()
        self._doing.setText(doing)
        self._left.setText(left)
        self._bar.set_share(share)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.property("role") == "hardware":
            top, bottom, width = self.height() - _STRIPE, self.height(), 2 * _STRIPE
            corners = (0, bottom), (width, bottom), (width + _STRIPE, top), (_STRIPE, top)
            stripe = QPolygon([QPoint(*corner) for corner in corners])
            with QPainter(self) as painter:
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(QColor("black"))
                for x in range(-width, self.width(), 2 * width):
                    painter.drawPolygon(stripe.translated(x, 0))

    def _scan_status(self) -> tuple[str, str, float]:
        scan, progress = self.session.scan, self.session.scan.progress
        state = str(progress.state)
        if scan.stopping:
            state = "stopping"
        elif scan.paused and progress.state is not State.PAUSED:
            state = "pausing at the next safe point"
        if not progress.configuration:
            return f"{state.capitalize()}…", "", progress.share
        left = f", {duration(progress.time_left_s)} left" if progress.time_left_s else ""
        done = f"{progress.done} of {progress.total} done{left}"
        name = f"{item.name}, " if (item := self.session.queue.current) else ""
        return f"{name}{progress.configuration}: {state}", done, progress.share

    def _idle_status(self) -> tuple[str, str, float]:
        session = self.session
        if session.connection.doing:
            return f"{session.connection.doing}…", "", 0
        if objection := session.setup.objection:
            return f"Cannot start. {objection.splitlines()[0]}", "", 0
        if run := session.results.run:
            status, done, share = _run_status(run)
            queue = session.queue
            if run.state is not RunState.FINISHED or run.folder.parent != queue.folder:
                return status, done, share
            if item := queue.next:
                return f"{status}. Next: {', '.join(item.point.splitlines()) or item.name}", "", 1
            status += ". The campaign is finished." * queue.begun
            return status, done, share
        return (
            "Ready. Start rehearses a scan on simulated instruments."
            if session.dry_run
            else "Ready.",
            "",
            0,
        )


def _run_status(run: Run) -> tuple[str, str, float]:
    if run.state is RunState.FINISHED:
        return (
            f"{run.folder.name}: finished",
            counted(len({v.number for v in run.visits}), "configuration"),
            1,
        )
    total = len(run.planned)
    done = total - len(run.unfinished)
    return f"{run.folder.name}: {run.state}", f"{done} of {total} done", done / max(total, 1)
