"""The notes that are added to the run on screen."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from probelab.processing import Note
from probelab_gui.background.worker import Latest, Worker
from probelab_gui.model.log import Log
from probelab_gui.model.results import Results
from probelab_gui.tasks.library import notes_of


class Notes(QObject):
    """Follows the run on screen, be it under way or saved."""

    changed = Signal()

    def __init__(self, worker: Worker, log: Log, results: Results) -> None:
        super().__init__()
        self.added: tuple[Note, ...] = ()
        self._folder: Path | None = None
        self._worker, self._log, self._results = worker, log, results
        self._reader = Latest(worker, self._take, log.fail)
        results.run_changed.connect(self._read)

    def add(self, text: str, on_failure: Callable[[], object]) -> None:
        """Add a note with the present time."""

        def failed(error: Exception) -> None:
            self._log.warn(f"The note is not saved. {error}")
            on_failure()

        if self._folder:
            task = partial(notes_of, self._folder, text)
            self._worker.submit(task, lambda _: self._read(), failed)

    def _read(self) -> None:
        folder = self._results.run.folder if self._results.run else None
        if folder != self._folder:
            self._folder = folder
            self._reader.forget()
            self._take(())
        if folder:
            self._reader.ask(partial(notes_of, folder, None))

    def _take(self, notes: tuple[Note, ...]) -> None:
        self.added = notes
        self.changed.emit()
