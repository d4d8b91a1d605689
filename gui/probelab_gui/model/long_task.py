"""A long job that the operator waits for."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Signal

from probelab.common import AbortedError, ProbelabError
from probelab_gui.background.messages import Advance
from probelab_gui.background.worker import Job, Task, Worker
from probelab_gui.model.labels import in_form_words

T = TypeVar("T")


class LongTask(QObject):
    """One task at a time, with its progress, its failure, and a way to cancel it."""

    changed = Signal()
    failed = Signal(ProbelabError)
    heard = Signal(object)
    """Whatever else the task sends on its way."""

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self.advance: Advance | None = None
        """Set while a task is under way."""
        self.failure: str | None = None
        self._worker = worker
        self._job: Job | None = None

    def start(self, task: Task[T], on_done: Callable[[T], object], doing: str = "Starting") -> None:
        """Begin a task, in place of any that is under way."""
        self.cancel()
        self._job = self._worker.submit(
            task, partial(self._finish, on_done), self._fail, self._hear
        )
        self._hear(Advance(doing, 0))

    def cancel(self) -> None:
        """Give the task up, and forget any failure."""
        if self._job:
            self._job.drop()
        self._job = self.advance = self.failure = None
        self.changed.emit()

    def _hear(self, event: object) -> None:
        if isinstance(event, Advance):
            self.advance = event
            self.changed.emit()
        else:
            self.heard.emit(event)

    def _finish(self, on_done: Callable[[Any], object], value: object) -> None:
        self._job = self.advance = None
        self.changed.emit()
        on_done(value)

    def _fail(self, error: ProbelabError) -> None:
        self._job = self.advance = None
        self.failure = None if isinstance(error, AbortedError) else in_form_words(str(error))
        self.changed.emit()
        self.failed.emit(error)
