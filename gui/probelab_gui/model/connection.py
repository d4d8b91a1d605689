"""The operator's own connection to the instruments, between scans."""

from functools import partial

from PySide6.QtCore import QObject, Signal

from probelab.common import ProbelabError
from probelab.instruments.capture import Preview
from probelab.scan import Notice, SetupCheck
from probelab.settings import Settings
from probelab_gui.background.worker import Job, Worker
from probelab_gui.model.log import Log
from probelab_gui.model.setup import Setup
from probelab_gui.tasks.instruments import FittedRanges, StationState, Step, hold_station


class Connection(QObject):
    """Carries out one step at a time. It ends when the settings that it was made with change."""

    changed = Signal()
    previewed = Signal()

    def __init__(self, worker: Worker, log: Log, setup: Setup) -> None:
        super().__init__()
        self.state: StationState | None = None
        self.doing: str | None = None
        self.check: SetupCheck | None = None
        self.preview: Preview | None = None
        self.dry_run = True
        self._worker = worker
        self._log = log
        self._setup = setup
        self._job: Job | None = None
        self._made_with: object = None
        self._closing = False
        setup.changed.connect(self._on_edit)

    @property
    def active(self) -> bool:
        """Whether the instruments are held, or about to be."""
        return self._job is not None

    @property
    def ready(self) -> bool:
        """Whether a step can be taken now."""
        return bool(self.state and not self.doing and self._setup.settings)

    def open(self) -> None:
        """Connect to the instruments of the set-up. Nothing moves."""
        if (settings := self._setup.settings) and not self._job:
            self.dry_run = self._setup.dry_run
            self._made_with = _essence(settings, self.dry_run)
            task = partial(hold_station, settings, self.dry_run)
            self._job = self._worker.submit(task, self._end, self._end, self._hear)
            self._log.turned.emit()
            self._announce("Connecting")

    def take(self, step: Step, doing: str) -> None:
        """Have a step carried out, unless one is under way: moves never queue up."""
        if self._job and self.ready:
            self._log.turned.emit()
            self._job.order(step)
            self._announce(doing)

    def close(self) -> None:
        """Release the instruments, stopping first if a step is under way."""
        if self.doing:
            self.stop()
        elif self._job:
            self._closing = True
            self._job.order(None)
            self._announce("Disconnecting")

    def stop(self) -> None:
        """Stop the motors now, and release the instruments."""
        if self._job:
            self._closing = True
            self._job.cancel()
            self._announce("Stopping")

    def _announce(self, doing: str | None) -> None:
        self.doing = doing
        self.changed.emit()

    def _on_edit(self) -> None:
        if not self._job or self._closing:
            return
        settings, self.check = self._setup.settings, None
        if settings and _essence(settings, self._setup.dry_run) != self._made_with:
            self._log.warn("The instrument settings have changed. Connect again to use them.")
            self.close()
        self.changed.emit()

    def _hear(self, event: object) -> None:
        match event:
            case StationState() if not self._closing:
                self.state = event
                self._announce(None)
            case SetupCheck():
                self.check = event
                self._log.done(
                    "The instruments answer, the plan is safe, and the run fits the disk."
                )
                for warning in event.warnings:
                    self._log.warn(warning)
            case Preview():
                self.preview = event
                self.previewed.emit()
            case FittedRanges():
                self._adopt(event)
                self._hear(event.preview)
            case Notice(text):
                self._log.warn(text)
            case ProbelabError():
                self._log.fail(event)

    def _adopt(self, fitted: FittedRanges) -> None:
        if settings := self._setup.settings:
            first, second = (c.model_dump(include={"range_v", "offset_v"}) for c in fitted.channels)
            self._setup.draft.load(
                settings.changed(acquisition={"probe1": first, "probe2": second})
            )
            self._log.done("The fitted ranges and offsets are now in the set-up.")

    def _end(self, error: ProbelabError | None) -> None:
        self._job = self.state = self.check = None
        self._closing = False
        self._log.fail(error) if error else self._log.note("Disconnected.")
        self._announce(None)


def _essence(settings: Settings, dry_run: bool) -> object:
    """Return what a station is built from and cannot be told afterwards."""
    fixed = settings.acquisition.retries, settings.acquisition.max_capture_samples
    return dry_run, settings.digitizer, settings.stage, settings.motion, settings.simulation, fixed
