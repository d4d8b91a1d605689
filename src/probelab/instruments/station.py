"""The connected instruments, for a scan or for the operator's own steps."""

import hashlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from filelock import FileLock, Timeout

from probelab.common import InstrumentError, Position, state_folder
from probelab.instruments.capture import Capturer
from probelab.instruments.control import Control, Retrying, Warn
from probelab.instruments.drivers import Drivers, build_drivers, stage_addresses, stage_geometry
from probelab.instruments.mixed import MixedStage
from probelab.instruments.motion import (
    Carrier,
    HomingRecord,
    Inserter,
    Mover,
    Whereabouts,
    stuck_in_plume,
)
from probelab.instruments.plugins import Kind
from probelab.instruments.protocols import Instrument, controller_of
from probelab.settings import Settings


class Station:
    """A stage and a digitizer, each of which can be connected without the other."""

    def __init__(self, settings: Settings, drivers: Drivers, control: Control, warn: Warn) -> None:
        acquisition = settings.acquisition
        self.settings = settings
        self.scene = drivers.scene
        self.digitizer_identity = self.stage_identity = ""
        """Empty while that instrument is not connected."""
        self.inserter: Inserter | None = None
        self._drivers = drivers
        self._control = control
        self._retrying = Retrying(acquisition.retries, control.wait, warn, acquisition.reconnect_s)
        self._mover: Mover | None = None
        self._capturer: Capturer | None = None
        self._record: HomingRecord | None = None

    @property
    def dry_run(self) -> bool:
        """Whether stand-ins play the instruments."""
        return self.scene is not None

    @property
    def mover(self) -> Mover:
        """The connected stage."""
        if self._mover is None:
            raise InstrumentError("The stage is not connected. Connect it first.")
        return self._mover

    @property
    def capturer(self) -> Capturer:
        """The connected digitizer. It inserts the probes only while the stage is connected too."""
        if self._capturer is None:
            raise InstrumentError("The digitizer is not connected. Connect it first.")
        self._capturer.inserter = self.inserter
        return self._capturer

    def connect(self, kind: Kind, *, retract: bool = False) -> Whereabouts | None:
        """Connect, identify and set up one instrument, and warn of probes that are not out.

        Nothing moves, except that with `retract` probes in the plume first come out. The stage
        returns where they were found.
        """
        if kind == "digitizer":
            self._connect_digitizer()
            return None
        # Stand-ins are new each time, so their probes have never been anywhere.
        if self.dry_run or not self.settings.motion.insertion:
            self._connect_stage(insertion_only=False)
            return None
        probes = self._connect_stage(insertion_only=True)
        assert probes
        if retract := retract and not probes.out and probes.depth_mm is not None:
            self.mover.retract()
            self._retrying.warn(f"The probes were {probes}. They are retracted now.")
        elif not probes.out:
            self._retrying.warn(probes.advice)
        if isinstance(self._drivers.stage, MixedStage):  # Only now can another controller fail.
            self._mover, self.inserter, self.stage_identity = None, None, ""
            self._connect_stage(insertion_only=False)
        if retract and self.inserter:
            self.inserter.start_cool_down()
        return probes

    def disconnect(self, kind: Kind) -> None:
        """Release one instrument."""
        if kind == "stage":
            if self.inserter:  # Whatever connects next knows nothing of the last insertion.
                self.inserter.cool_down()
            self._mover, self.inserter, self.stage_identity = None, None, ""
            self._drivers.stage.close()
        elif self._drivers.digitizer:
            self._capturer, self.digitizer_identity = None, ""
            self._drivers.digitizer.close()

    def stop(self) -> None:
        """Stop the motors, from any thread, if the stage is connected. Never raises."""
        if mover := self._mover:
            mover.stop()

    def rescue(self, *, home: bool = False) -> Whereabouts | None:
        """Retract, connecting only the insertion axis's controller, and return where they were.

        `home` allows that axis to be homed if its position is not known.
        """
        if not self.settings.motion.insertion:
            return None
        probes = self._connect_stage(insertion_only=True)
        if probes and probes.depth_mm is None:
            if not home:
                raise stuck_in_plume(probes.advice)
            self.mover.home(["insertion"])
        self.mover.retract()
        return probes

    def position(self) -> Position | None:
        """Return where the stage reports the probe to be, or None if it cannot know."""
        pose = self.mover.known_pose()
        return self.mover.workspace.kinematics.position(pose) if pose else None

    def go_to(self, goal: Position) -> None:
        """Move the probe, under the same checks as in a scan."""
        self.mover.go_to(goal, f"The position {goal}")

    def jog(self, y_mm: float, z_mm: float) -> None:
        """Move the probe by a step in its plane."""
        self.mover.require_homed()
        if not (here := self.position()):
            raise InstrumentError("No place has been set by hand yet. Go to a position first.")
        self.go_to(Position.from_yz(here.yz_mm[0] + y_mm, here.yz_mm[1] + z_mm))

    def park(self) -> None:
        """Retract, and take the probe to its parking place."""
        motion = self.settings.motion
        place = Position(motion.park_spacing_mm, motion.park_angle_deg)
        self.mover.go_to(place, f"The parking place ({place})")

    def _connect_digitizer(self) -> None:
        digitizer, acquisition = self._drivers.digitizer, self.settings.acquisition
        assert digitizer
        identity = self._identify("digitizer", digitizer)
        capturer = Capturer(digitizer, acquisition, self._control, self._retrying)
        capturer.configure(capturer.request)
        self._capturer, self.digitizer_identity = capturer, identity

    def _connect_stage(self, *, insertion_only: bool) -> Whereabouts | None:
        stage, motion = self._drivers.stage, self.settings.motion
        mixed = isinstance(stage, MixedStage)
        carrying = controller_of(stage, "insertion") if motion.insertion else stage
        stage = carrying if insertion_only else stage
        try:
            identity = self._identify("stage", stage)
        except InstrumentError as error:
            unknown = " Where the probes are is not known." * insertion_only
            raise InstrumentError(f"{error}{unknown}") from error
        # Of a mixed stage only one controller may have answered, so its identity is left out.
        facts = stage_addresses(self.settings), stage_geometry(self.settings)
        name = _digest(repr(facts), "" if mixed else identity)
        path = None if self.dry_run else state_folder() / f"homing-{name}.json"
        self._record = record = self._record or HomingRecord(path)
        carrier = None
        if motion.insertion:
            carrier = Carrier(carrying, motion, record, self._retrying.outage_s)
        mover = Mover(stage, carrier, motion, record, self._control, self._retrying)
        if carrier:
            self.inserter = Inserter(mover, carrier, self._control, self._retrying.warn)
        self._mover, self.stage_identity = mover, identity
        return mover.whereabouts()

    def _identify(self, kind: Kind, instrument: Instrument) -> str:
        # One that has never answered is more likely off or misaddressed than away for a moment.
        retrying = replace(self._retrying, outage_s=0)
        return retrying.run(f"Connecting to the {kind}", instrument.connect, instrument.close)


@contextmanager
def open_station(
    settings: Settings,
    control: Control,
    warn: Warn,
    *,
    dry_run: bool,
    resumes: int = 0,
    connect: Collection[Kind] = ("stage", "digitizer"),
    stage_only: bool = False,
) -> Iterator[Station]:
    """Build the drivers, and connect those named. Nothing moves.

    With `stage_only`, the digitizer's table is not even looked at.
    """
    with ExitStack() as stack:
        building = build_drivers(settings, dry_run, warn, resumes, stage_only=stage_only)
        station = Station(settings, stack.enter_context(building), control, warn)
        for address in () if station.dry_run else stage_addresses(settings):
            stack.enter_context(_sole_use_of_stage(address))
        for kind in connect:
            if kind == "stage" or not stage_only:
                station.connect(kind)
        yield station


def rescue_probes(settings: Settings) -> Whereabouts | None:
    """Retract probes that a dead process may have left in, and return where they were."""
    with open_station(
        settings, Control(), lambda _: None, dry_run=False, connect=(), stage_only=True
    ) as station:
        return station.rescue()


@contextmanager
def _sole_use_of_stage(address: str) -> Iterator[None]:
    lock = FileLock(state_folder() / f"stage-{_digest(address)}.lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InstrumentError(
            f"Another probelab is using the stage at {address}. Disconnect it there first."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _digest(*texts: str) -> str:
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:16]
