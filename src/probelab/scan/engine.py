"""A running scan, as its caller holds it."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Self

from probelab.common import AbortedError, aborting_on_signals
from probelab.instruments import Ask, Control, ask_in_terminal
from probelab.scan.adaptive import Extension, require_extendable
from probelab.scan.events import Listener, Outcome
from probelab.scan.reporter import Reporter
from probelab.scan.resuming import require_resumable
from probelab.scan.runner import ScanRequest, ScanRunner
from probelab.settings import Settings
from probelab.storage import Run, dated_folder


class Scan:
    """One scan, on its own thread. `pause`, `proceed`, `answer` and `abort` work from any other.

    `home=True` is the operator's confirmation that an unhomed stage may be homed.
    """

    def __init__(
        self,
        settings: Settings,
        out: str | PathLike[str] | None = None,
        *,
        dry_run: bool = False,
        home: bool = False,
        listener: Listener | None = None,
    ) -> None:
        self._request = ScanRequest(
            settings, dated_folder() if out is None else Path(out), dry_run, home
        )
        self._reporter = Reporter(listener)
        self._control = Control(self._reporter.hold, self._reporter.emit)
        self._runner: ScanRunner | None = None
        self._outcome: Future[Outcome] | None = None

    @classmethod
    def resuming(
        cls,
        run: Run,
        settings: Settings | None = None,
        *,
        extension: Extension | None = None,
        home: bool = False,
        other_instruments: bool = False,
        listener: Listener | None = None,
    ) -> Self:
        """Return a scan that measures what an earlier run lacks, or an `extension` of it."""
        settings = settings or run.description.settings
        if extension:
            require_extendable(run)
        require_resumable(run, settings, other_instruments=other_instruments)
        dry_run = run.description.dry_run
        scan = cls(settings, run.folder, dry_run=dry_run, home=home, listener=listener)
        scan._request = replace(
            scan._request, earlier=run, other_instruments=other_instruments, extension=extension
        )
        return scan

    @property
    def settings(self) -> Settings:
        """What it measures with."""
        return self._request.settings

    def start(self) -> None:
        """Begin, and return at once. The last event is the Outcome."""
        if self._outcome is None:
            self._runner = ScanRunner(self._request, self._control, self._reporter)
            pool = ThreadPoolExecutor(1, thread_name_prefix="probelab-scan")
            self._outcome = pool.submit(self._runner.run)
            pool.shutdown(wait=False)

    def wait(self, ask: Ask | None = ask_in_terminal) -> Outcome:
        """Start if need be, and return at the end.

        On the main thread, Ctrl-C aborts and waits for a safe end. So does any other signal that
        ends a program, which then takes its course. `ask` answers a manual stage's questions; with
        None they are left to `answer`.
        """
        with aborting_on_signals(self.abort, pass_on=True):
            while True:
                try:
                    self.start()
                    assert self._outcome
                    if ask and (question := self._control.question):
                        self.answer(ask(question))
                    return self._outcome.result(0.05)  # On Windows only a timed wait sees Ctrl-C.
                except TimeoutError:
                    continue
                except (KeyboardInterrupt, AbortedError):
                    ask = None
                    self.abort()
                except BaseException:  # No scan goes on with nobody to watch it.
                    self.abort()
                    wait(filter(None, [self._outcome]))
                    raise

    def answer(self, text: str) -> None:
        """Answer the last Question."""
        self._control.answer(text)

    def pause(self) -> None:
        """Hold once the present leg or capture is complete, with the probes retracted."""
        self._control.pause()

    def proceed(self) -> None:
        """Go on after a pause."""
        self._control.proceed()

    def abort(self) -> None:
        """Stop the motors now and end the scan. What is saved stays, and can be resumed."""
        if self._control.aborted:
            return
        self._control.abort()
        # The scan's thread may be waiting for a slow reply, and the caller must not wait at all.
        if station := self._runner and self._runner.station:
            threading.Thread(target=station.stop, name="probelab-stop").start()
