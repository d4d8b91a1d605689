"""The operator's own connection to the instruments, between scans."""

from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from probelab.common import ProbelabError
from probelab.instruments import Kind, Question
from probelab.instruments.capture import Preview
from probelab.scan import Notice, SetupCheck
from probelab.settings import Settings
from probelab_gui.background.worker import Job, Worker
from probelab_gui.model.log import Log
from probelab_gui.model.rescue import retract_after
from probelab_gui.model.setup import Setup
from probelab_gui.tasks import instruments as steps
from probelab_gui.tasks.instruments import Exercised, FittedRanges, StationState, Step

_PREVIEW_MS = 200


class Connection(QObject):
    """Carries out one step at a time. It ends when the settings that it was made with change."""

    changed = Signal()
    previewed = Signal()
    asked = Signal(Question)

    def __init__(self, worker: Worker, log: Log, setup: Setup) -> None:
        super().__init__()
        self.state: StationState | None = None
        self.doing: str | None = None
        self.check: SetupCheck | None = None
        self.preview: Preview | None = None
        self.exercised: Exercised | None = None
        self.dry_run = True
        self.watching = False
        """Whether previews follow one another."""
        self._refreshing = False
        self._waiting: tuple[Step, str] | None = None
        self._settings: Settings | None = None
        self._timer = QTimer(self, interval=_PREVIEW_MS)
        self._timer.timeout.connect(self._refresh)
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

    @property
    def can_watch(self) -> bool:
        """Whether previews may repeat, which they may not while each one inserts the probes."""
        state = self.state
        return bool(state and state.digitizer and not state.probes)

    def open(self, *kinds: Kind) -> None:
        """Connect to these instruments of the set-up, or to both. Nothing moves."""
        if (settings := self._setup.settings) and not self._job:
            self.dry_run, self._settings = self._setup.dry_run, settings
            self._made_with = _essence(settings, self.dry_run)
            wanted: list[Kind] = [*kinds] or ["stage", "digitizer"]
            task = partial(steps.hold_station, settings, self.dry_run, wanted)
            self._job = self._worker.submit(task, self._end, self._end, self._hear)
            self._log.turned.emit()
            self._announce("Connecting")

    def switch(self, kind: Kind) -> None:
        """Connect one instrument, or release it if it is connected."""
        if not self.state:
            self.open(kind)
        elif getattr(self.state, kind):
            self.take(partial(steps.disconnect, kind), "Disconnecting")
        else:
            self.take(partial(steps.connect, kind), "Connecting")

    def take(self, step: Step, doing: str) -> None:
        """Have a step carried out, unless one is under way: moves never queue up."""
        if self._job and self.ready:
            self._log.turned.emit()
            self.exercised = None
            if self._refreshing:
                self._waiting = step, doing
            else:
                self._job.order(step)
            self._announce(doing)

    def watch(self, watching: bool) -> None:
        """Begin or end a continuous preview. Other steps can be taken in between."""
        self.watching = watching and self.can_watch
        self._timer.start() if self.watching else self._timer.stop()
        self.changed.emit()

    def answer(self, text: str) -> None:
        """Answer the last Question."""
        if self._job:
            self._job.order(text)

    def close(self) -> None:
        """Release the instruments, stopping first if a step is under way."""
        if self.doing or self._refreshing:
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

    def _refresh(self) -> None:
        if self._job and self.ready and not self._refreshing and (settings := self._setup.settings):
            self._refreshing = True
            self._job.order(partial(steps.preview, settings.acquisition))

    def _rest(self, state: StationState) -> None:
        news = self.doing or state != self.state
        self.state, self._refreshing = state, False
        if self.watching and not self.can_watch:
            self.watch(False)
        if self._job and self._waiting:
            (step, _), self._waiting = self._waiting, None
            self._job.order(step)
        elif news:  # An open question lapses at any change, which a preview must not be.
            self._announce(None)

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
                self._rest(event)
            case SetupCheck():
                self._take_check(event)
            case Exercised():
                self._take_exercise(event)
            case Question():
                self.asked.emit(event)
            case Preview():
                self.preview = event
                self.previewed.emit()
            case FittedRanges():
                self._adopt(event)
                self._hear(event.preview)
            case Notice(text):
                self._log.warn(text)
            case ProbelabError():
                self.watch(self.watching and not self._refreshing)
                self._log.fail(event)

    def _take_check(self, check: SetupCheck) -> None:
        self.check = check
        self._log.done("The instruments answer, the plan is safe, and the run fits the disk.")
        for warning in check.warnings:
            self._log.warn(warning)
        if check.probes and not check.probes.out:
            self._log.warn(f"The probes are {check.probes}.")

    def _take_exercise(self, exercised: Exercised) -> None:
        self.exercised = exercised
        self._log.done(f"The transcript, to send with a bug report, is {exercised.transcript}.")
        for finding in exercised.findings:
            (self._log.warn if finding.fault else self._log.note)(str(finding))

    def _adopt(self, fitted: FittedRanges) -> None:
        if settings := self._setup.settings:
            first, second = (c.model_dump(include={"range_v", "offset_v"}) for c in fitted.channels)
            self._setup.draft.load(
                settings.changed(acquisition={"probe1": first, "probe2": second})
            )
            self._log.done("The fitted ranges and offsets are now in the set-up.")

    def _end(self, error: ProbelabError | None) -> None:
        was_connected = self.state is not None
        self._job = self.state = self.check = self.exercised = self._waiting = None
        self._closing = self._refreshing = False
        self.watch(False)
        if error:
            self._log.fail(error)
            retract_after(error, None if self.dry_run else self._settings, self._worker, self._log)
        elif was_connected:
            self._log.note("Disconnected.")
        self._announce(None)


def _essence(settings: Settings, dry_run: bool) -> object:
    """Return what a station is built from and cannot be told afterwards."""
    acquisition = settings.acquisition
    fixed = acquisition.retries, acquisition.reconnect_s, acquisition.max_capture_samples
    return dry_run, settings.digitizer, settings.stage, settings.motion, settings.simulation, fixed
