"""Analysis beside a running scan. It reads the saved files, so it can lag or fail harmlessly."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from probelab.common import AbortedError, ProbelabError
from probelab.instruments import Control
from probelab.processing import Analyzer, Result
from probelab.scan.history import History
from probelab.scan.reporter import Reporter
from probelab.settings import AnalysisSettings
from probelab.storage import Run


class LiveAnalysis:
    """Analyses the newest state of a run on its own thread, skipping those that it missed."""

    def __init__(self, settings: AnalysisSettings, reporter: Reporter) -> None:
        self.latest: Result | None = None
        self._settings = settings
        self._reporter = reporter
        self._analyzer = Analyzer(live=True)
        self._history: History | None = None
        self._told: set[str] = set()
        self._closed = threading.Event()
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="probelab-analysis")
        self._newest: Future[Result | None] | None = None

    def submit(self, run: Run) -> None:
        """Have this state of the run analysed. Returns at once."""
        if self._newest:
            self._newest.cancel()
        self._newest = self._pool.submit(self._analyse, run)

    def recall(self, run: Run) -> None:
        """Have the verdicts of a resumed run computed again, if it has not kept them."""
        self._pool.submit(self._recall, run)

    def catch_up(self, control: Control) -> Result | None:
        """Wait for the result of the last state submitted. None if its analysis failed."""
        while self._newest and not self._newest.done():
            control.wait(0.01)
        return self._newest.result() if self._newest else None

    def close(self) -> None:
        """Drop whatever is not finished."""
        self._closed.set()
        self._pool.shutdown(cancel_futures=True)

    def _history_of(self, run: Run) -> History:
        self._history = self._history or History(run.folder)
        return self._history

    def _recall(self, run: Run) -> None:
        history = self._history_of(run)
        for visits in () if history.verdicts else range(1, len(run.visits)):
            self._poll("", 0)
            if verdict := self._analyzer.verdict_after(run, self._settings, visits):
                history.add(visits, verdict)

    def _analyse(self, run: Run) -> Result | None:
        # A configuration to leave out may not have been visited yet.
        exclude = sorted({visit.number for visit in run.visits} & set(self._settings.exclude))
        try:
            result = self._analyzer.result(run, self._settings.changed(exclude=exclude), self._poll)
        except AbortedError:
            return None
        except Exception as error:
            cause = str(error) if isinstance(error, ProbelabError) else repr(error)
            if cause not in self._told:
                self._told.add(cause)
                self._reporter.warn(f"The analysis failed, and saving goes on. {cause}")
            return None
        history = self._history_of(run)
        history.add(len(run.visits), result.verdict)
        self.latest = replace(result, history=history.verdicts)
        self._reporter.emit(self.latest)
        return self.latest

    def _poll(self, doing: str, share: float) -> None:
        if self._closed.is_set():
            raise AbortedError
