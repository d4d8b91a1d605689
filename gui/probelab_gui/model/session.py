"""All that the open console holds."""

from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from probelab.campaigns import is_campaign_file, is_run_folder
from probelab.common import ProbelabError
from probelab.scan import Outcome
from probelab.scan.adaptive import Extension
from probelab.settings import Settings
from probelab.storage import INDEX, RunState
from probelab_gui.background.worker import Task
from probelab_gui.background.workers import Workers
from probelab_gui.model.connection import Connection
from probelab_gui.model.library import Library
from probelab_gui.model.log import Log
from probelab_gui.model.notes import Notes
from probelab_gui.model.preferences import Preferences
from probelab_gui.model.queue import Queue
from probelab_gui.model.results import Results
from probelab_gui.model.scanning import Scanning
from probelab_gui.model.setup import Setup

_DELIVERY_MS = 30


class Session(QObject):
    """The set-up, the instruments and the results, and the rules between them."""

    changed = Signal()
    """What the operator may do now has changed."""
    panel_wanted = Signal(str)

    def __init__(self, workers: Workers) -> None:
        super().__init__()
        self.workers = workers
        self.log = Log()
        self.preferences = Preferences()
        self.setup = Setup(workers.analysis, self.log, self.preferences)
        self.results = Results(workers.analysis, self.log, self.preferences)
        self.scan = Scanning(workers.instruments, self.log, self.results)
        self.connection = Connection(workers.instruments, self.log, self.setup)
        self.notes = Notes(workers.analysis, self.log, self.results)
        self.library = Library(workers.analysis, self.log)
        self.queue = Queue(
            workers.analysis, self.log, self.preferences, self.setup, self.scan, self._begin
        )
        self._showing_measured: set[str] = set()
        self.scan.changed.connect(self._refresh_library)
        self.results.kept_changed.connect(self._refresh_library)
        for signal in (
            self.queue.changed,
            self.setup.changed,
            self.setup.reviewed,
            self.scan.changed,
            self.connection.changed,
            self.results.run_changed,
            self.results.shown_changed,
            self.results.kept_changed,
        ):
            signal.connect(self.changed)
        self._timer = QTimer(self, interval=_DELIVERY_MS)
        self._timer.timeout.connect(self._deliver)
        self._timer.start()

    @property
    def driving(self) -> bool:
        """Whether the console holds the instruments."""
        return self.scan.active or self.connection.active

    @property
    def dry_run(self) -> bool:
        """Whether the instruments in use, or else those of the next scan, are stand-ins."""
        holders = [holder for holder in (self.scan, self.connection) if holder.active]
        return all(holder.dry_run for holder in holders) if holders else self.setup.dry_run

    @property
    def mode(self) -> str:
        """What the badge says. Measured data never stand under that of a dry run."""
        if not self.dry_run:
            return "hardware"
        results = self.results
        analyses = (each.result for each in (results.shown, results.reference) if each)
        measured = any(each and not each.description.dry_run for each in (results.run, *analyses))
        # While a rehearsal runs, the badge must still say that nothing moves.
        measured |= bool(self._showing_measured) and not self.scan.active
        return "measured data" if measured else "dry run"

    def tell_measured(self, panel: str, in_sight: bool) -> None:
        """Say whether a panel has measured data in sight that are not of the run on screen."""
        if in_sight != (panel in self._showing_measured):
            self._showing_measured ^= {panel}
            self.changed.emit()

    @property
    def can_go_on(self) -> bool:
        """Whether the campaign's next run can begin."""
        return self.queue.can_go_on and not self.connection.doing

    @property
    def can_start(self) -> bool:
        """Whether a new scan can begin."""
        return not (self.scan.active or self.connection.doing or self.setup.objection)

    @property
    def can_resume(self) -> bool:
        """Whether the run on screen is an unfinished scan that can go on."""
        run = self.results.run
        return bool(
            run
            and run.description.origin == "scan"
            and run.state not in (RunState.FINISHED, RunState.RUNNING)
            and not (self.scan.active or self.connection.doing)
        )

    @property
    def can_extend(self) -> bool:
        """Whether the run on screen is a finished scan that can take more visits."""
        run = self.results.run
        return bool(
            run
            and run.description.origin == "scan"
            and run.state is RunState.FINISHED
            and not (self.scan.active or self.connection.doing)
        )

    def open(self, path: Path) -> bool:
        """Open runs, a result, settings or a campaign. Return False if it is refused at once."""
        if path.is_dir() and not is_run_folder(path):
            self.library.browse(path.absolute())
            self.panel_wanted.emit("Runs")
            return True
        if self.scan.active:
            self.log.warn(f"{path.name} can be opened when the scan has ended.")
            return False
        if not path.exists():
            self.log.fail(ProbelabError(f"{path} is not there. It may have been moved."))
            return False
        if is_run(path):
            self.results.open(path)
            self.panel_wanted.emit("Dispersion")
            return True
        if is_campaign_file(path):
            self.panel_wanted.emit("Campaign")
            return self.queue.open(path)
        return self.setup.open(path)

    def start(self, *, dry_run: bool, home: bool = False) -> None:
        """Begin a scan with the present settings."""
        if self.can_start and (settings := self.setup.settings):
            self.connection.close()
            self.results.take_run(None)
            self.scan.start(settings, self.setup.runs_folder, dry_run=dry_run, home=home)

    def resume(self, settings: Settings, *, home: bool, other_instruments: bool) -> None:
        """Go on with the run on screen."""
        if self.can_resume and (run := self.results.run):
            self.connection.close()
            self.scan.resume(run, settings, home=home, other_instruments=other_instruments)

    def extend(self, extension: Extension, *, home: bool) -> None:
        """Add visits to the run on screen."""
        if self.can_extend and (run := self.results.run):
            self.connection.close()
            self.scan.extend(run, extension, home=home)

    def stop(self) -> None:
        """Stop the motors now, whatever is driving them."""
        self.queue.halt()
        self.scan.stop()
        self.connection.stop()
        if self.driving:
            self.log.note("Stop.")

    def write(self, task: Task[Path]) -> None:
        """Have a file written, and say when it is."""
        self.workers.analysis.submit(
            task, lambda path: self.log.done(f"Saved {path}."), self.log.fail
        )

    def close(self) -> None:
        """Hear no more from the workers."""
        self._timer.stop()
        self.workers.instruments.drop_all()
        self.workers.analysis.drop_all()

    def _begin(self, task: Task[Outcome], dry_run: bool) -> bool:
        """Begin a run of the campaign, and return whether that was possible."""
        if self.scan.active or self.connection.doing:
            return False
        self.connection.close()
        self.results.take_run(None)
        self.scan.begin(task, dry_run)
        return True

    def _refresh_library(self) -> None:
        if not self.scan.active:
            self.library.refresh()

    def _deliver(self) -> None:
        self.workers.instruments.deliver()
        self.workers.analysis.deliver()


def is_run(path: Path) -> bool:
    """Return whether a path is meant as saved data, and not as a file of settings."""
    return path.name == INDEX or path.suffix.lower() == ".nc" or path.is_dir()
