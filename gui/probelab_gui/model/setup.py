"""The next scan: its settings, their file, and whether it is a dry run."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from probelab.common import ProbelabError
from probelab.instruments import KINDS, Plugin
from probelab.settings import Settings, load_settings
from probelab_gui.background.worker import Latest, Worker
from probelab_gui.model.draft import Draft, plugins
from probelab_gui.model.labels import in_form_words
from probelab_gui.model.log import Log
from probelab_gui.model.preferences import Preferences
from probelab_gui.tasks.exports import write_settings
from probelab_gui.tasks.setup import Review, review


class Setup(QObject):
    """Keeps a review of the settings up to date while they are typed."""

    changed = Signal()
    reviewed = Signal()

    def __init__(self, worker: Worker, log: Log, preferences: Preferences) -> None:
        super().__init__()
        self.draft = Draft(Settings())
        self.path: Path | None = None
        self.review: Review | None = None
        self.can_use_hardware = False
        self._worker = worker
        self._log = log
        self._preferences = preferences
        self._saved = self.draft.checked
        self._wants_hardware = False
        self._reviewer = Latest(worker, self._take_review, log.fail)
        self.draft.changed.connect(self._on_edit)
        self._on_edit()

    @property
    def settings(self) -> Settings | None:
        """The settings, unless the form has a fault."""
        return self.draft.checked

    @property
    def modified(self) -> bool:
        """Whether the form differs from what was opened or saved."""
        return self.settings != self._saved

    @property
    def dry_run(self) -> bool:
        """Whether stand-ins will play the instruments."""
        return not self._wants_hardware

    @property
    def runs_folder(self) -> Path:
        """Where each scan gets a dated folder."""
        return self._preferences.runs_folder

    @property
    def settled_review(self) -> Review | None:
        """The review, unless it is of settings that have changed since."""
        return self.review if self.settings and not self._reviewer.busy else None

    @property
    def objection(self) -> str | None:
        """Why no scan can start, as far as is known."""
        settled = self.settled_review
        objection = settled.objection if settled else None
        return self.draft.first_fault() or (objection and in_form_words(objection))

    def choose_hardware(self, wanted: bool) -> None:
        """Choose between hardware, if both drivers are real, and a dry run."""
        self._wants_hardware = wanted and self.can_use_hardware
        self.changed.emit()

    def choose_runs_folder(self, folder: Path) -> None:
        """Put later runs in this folder."""
        self._preferences.runs_folder = folder
        self._on_edit()

    def open(self, path: Path) -> bool:
        """Take the settings of a file, for hardware if it names any. Return whether that worked."""
        self._log.turned.emit()
        try:
            settings = load_settings(path)
        except ProbelabError as error:
            self._log.fail(error, verbatim=True)
            return False
        self.take(settings, path)
        self._preferences.add_recent(path)
        self._log.note(f"Opened {path}.")
        return True

    def take(self, settings: Settings, path: Path | None) -> None:
        """Take the settings that were read from a file."""
        self.path, self._saved = path and path.absolute(), settings
        self.draft.load(settings)
        self.choose_hardware(True)

    def save(self, path: Path, then: Callable[[], object] = lambda: None) -> None:
        """Write the settings, with the comments of the file that they came from."""
        if not (settings := self.settings):
            self._log.fail(ProbelabError(f"Nothing is saved. Mend this first: {self.objection}"))
            return

        def saved(path: Path) -> None:
            self.path, self._saved = path.absolute(), settings
            self._preferences.add_recent(path)
            self._log.done(f"Saved {path}.")
            self.changed.emit()
            then()

        task = partial(write_settings, settings, path.absolute(), self.path)
        self._worker.submit(task, saved, self._log.fail)

    def _on_edit(self) -> None:
        if settings := self.settings:
            chosen = [plugins(kind)[getattr(settings, kind).driver] for kind in KINDS]
            self.can_use_hardware = all(isinstance(p, Plugin) and not p.simulated for p in chosen)
            self._wants_hardware &= self.can_use_hardware
            self._reviewer.ask(partial(review, settings, self.runs_folder))
        self.changed.emit()

    def _take_review(self, found: Review) -> None:
        self.review = found
        self.reviewed.emit()
