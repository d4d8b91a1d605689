"""The scan under way."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from probelab.common import ProbelabError
from probelab.instruments import Question
from probelab.scan import Notice, Outcome, Progress, State
from probelab.scan.adaptive import Extension
from probelab.settings import Settings
from probelab.storage import Run, RunState
from probelab_gui.background.worker import Job, Task, Worker
from probelab_gui.model.log import Log
from probelab_gui.model.rescue import retract_after
from probelab_gui.model.results import Results
from probelab_gui.tasks.analysis import Analysis, OpenedRun
from probelab_gui.tasks.instruments import new_scan, resumed_scan


class Scanning(QObject):
    """Starts, pauses and stops scans, and hands what they send to the results and the log."""

    changed = Signal()
    """A scan began or ended, or was told to pause, go on or stop."""
    progressed = Signal()
    asked = Signal(Question)

    def __init__(self, worker: Worker, log: Log, results: Results) -> None:
        super().__init__()
        self.progress = Progress()
        self.dry_run = True
        self.paused = False
        self.stopping = False
        self._folder: Path | None = None
        self._worker = worker
        self._log = log
        self._results = results
        self._job: Job | None = None
        self._settings: Settings | None = None
        self._warned: set[str] = set()

    @property
    def active(self) -> bool:
        """Whether a scan has yet to end."""
        return self._job is not None

    @property
    def failed(self) -> bool:
        """Whether the last scan failed, and no other run has been opened since."""
        run = self._results.run
        return self.progress.state is State.FAILED and self._folder == (run.folder if run else None)

    def start(self, settings: Settings, runs_folder: Path, *, dry_run: bool, home: bool) -> None:
        """Begin a new run."""
        self.begin(partial(new_scan, settings, runs_folder, dry_run, home), dry_run)

    def resume(self, run: Run, settings: Settings, *, home: bool, other_instruments: bool) -> None:
        """Measure what a run lacks."""
        task = partial(resumed_scan, run.folder, settings, home, other_instruments, None)
        self.begin(task, run.description.dry_run)

    def extend(self, run: Run, extension: Extension, *, home: bool) -> None:
        """Add visits to a finished run."""
        task = partial(resumed_scan, run.folder, run.description.settings, home, False, extension)
        self.begin(task, run.description.dry_run)

    def pause(self, paused: bool) -> None:
        """Hold at the next safe point, or go on."""
        if self._job:
            self.paused = paused
            self._job.order(paused)
            self.changed.emit()

    def answer(self, text: str) -> None:
        """Answer the last Question."""
        if self._job:
            self._job.order(text)

    def stop(self) -> None:
        """Stop the motors now and abort. What is saved stays, and can be resumed."""
        if self._job:
            self._job.cancel()
            self.stopping = True
            self.changed.emit()

    def begin(self, task: Task[Outcome], dry_run: bool) -> None:
        """Follow any task that scans, unless one is under way."""
        if self._job:
            return
        self._results.long_task.cancel()
        self._log.turned.emit()
        self.dry_run, self.progress, self._warned = dry_run, Progress(State.CONNECTING), set()
        self._settings = None
        self._job = self._worker.submit(task, self._end, self._break_off, self._hear)
        self.changed.emit()

    def _hear(self, event: object) -> None:
        match event:
            case Progress():
                self.progress = event
                self.progressed.emit()
            case Notice(text, warning=True):
                self._warned.add(text)
                self._log.warn(text)
            case Settings():
                self._settings = event
            case Question():
                self.asked.emit(event)
            case Notice(text, for_operator=True):
                self._log.done(text)
            case Notice(text):
                self._log.note(text)
            case Run():
                self._results.take_run(event)
            case OpenedRun():
                self._results.take_opened(event)
            case Analysis() if self._results.run:
                self._results.show(event)

    def _end(self, outcome: Outcome) -> None:
        self._job, self.paused, self.stopping = None, False, False
        self.progress = replace(self.progress, state=outcome.state)
        self._folder = self._results.run.folder if self._results.run else None
        if outcome.folder and (shown := self._results.shown):
            self._results.keep_shown()
            for warning in shown.result.warnings:
                if warning not in self._warned:
                    self._log.warn(warning)
        if outcome.error:
            kept = " What was saved is kept, and Resume goes on from there." * bool(outcome.folder)
            self._log.fail(ProbelabError(f"{outcome.error}{kept}"))
        self.changed.emit()

    def _break_off(self, error: ProbelabError) -> None:
        retract_after(error, None if self.dry_run else self._settings, self._worker, self._log)
        self._end(Outcome(State.FAILED, None, None, error, ()))
        run = self._results.run
        if run and run.state is RunState.RUNNING:
            self._results.take_run(replace(run, state=RunState.INTERRUPTED))
