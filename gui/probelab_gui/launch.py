"""The life of the console's process."""

import gc
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import shiboken6
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from probelab_gui.background.child import as_message, ending_signals
from probelab_gui.background.workers import Workers
from probelab_gui.model.session import Session
from probelab_gui.tasks.analysis import warm_up
from probelab_gui.window import Window

_COLLECT_MS = 500
_NEW_OBJECTS = 2000


def run_console(workers: Workers, path: Path | None, *, start: bool) -> int:
    """Show the window until it is closed, and return the exit status."""
    application = QApplication(["probelab"])
    with open_window(workers) as window:
        session = window.session
        sys.excepthook = lambda _kind, error, _trace: session.log.fail(as_message(error))
        for number in ending_signals():
            signal.signal(number, lambda *_: QTimer.singleShot(0, window.leave))
        opened = session.open(path) if path else True
        if start and opened:
            session.setup.choose_hardware(False)
            if session.queue.items:
                session.log.warn("--start rehearses one scan. Start a campaign from its panel.")
            else:
                session.start(dry_run=True)
        elif not session.results.busy:
            workers.analysis.submit(warm_up)
        return application.exec()


@contextmanager
def open_window(workers: Workers) -> Iterator[Window]:
    """Show a new window, and destroy it afterwards."""
    QApplication.setStyle("Fusion")
    with _collecting_on_this_thread():
        window = Window(Session(workers))
        window.show()
        try:
            yield window
        finally:
            window.session.close()
            shiboken6.delete(window)


@contextmanager
def _collecting_on_this_thread() -> Iterator[None]:
    """Collect garbage from a timer only, and never look at what start-up has made.

    Qt objects crash if another thread frees them, and a look through all of SciPy and Qt would
    hold up the window for a tenth of a second.
    """
    timer = QTimer(interval=_COLLECT_MS)
    timer.timeout.connect(lambda: gc.get_count()[0] > _NEW_OBJECTS and gc.collect())
    gc.disable()
    gc.freeze()
    timer.start()
    try:
        yield
    finally:
        timer.stop()
        gc.collect()
        gc.unfreeze()
        gc.enable()
