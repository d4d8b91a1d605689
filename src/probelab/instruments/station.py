"""The connected instruments, for a scan or for the operator's own steps."""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from filelock import FileLock, Timeout

from probelab.common import InstrumentError, Position, state_folder
from probelab.instruments.capture import Capturer
from probelab.instruments.control import Control, Retrying, Warn
from probelab.instruments.drivers import build_drivers
from probelab.instruments.motion import HomingRecord, Inserter, Mover
from probelab.instruments.protocols import Instrument
from probelab.instruments.scene import Scene
from probelab.settings import Settings


@dataclass(frozen=True)
class Station:
    """A stage and a digitizer that have answered, with the digitizer set up."""

    settings: Settings
    mover: Mover
    capturer: Capturer
    inserter: Inserter | None
    digitizer_identity: str
    stage_identity: str
    scene: Scene | None

    @property
    def dry_run(self) -> bool:
        """Whether stand-ins play the instruments."""
        return self.scene is not None

    def position(self) -> Position:
        """Return where the stage reports the probe to be."""
        return self.mover.workspace.kinematics.position(self.mover.pose())

    def jog(self, y_mm: float, z_mm: float) -> None:
        """Move the probe by a step in its plane, under the same checks as in a scan."""
        self.mover.require_homed()
        here_y, here_z = self.position().yz_mm
        goal = Position.from_yz(here_y + y_mm, here_z + z_mm)
        self.mover.go_to(goal, f"The position {goal}")

    def park(self) -> None:
        """Retract, and take the probe to its parking place."""
        motion = self.settings.motion
        place = Position(motion.park_spacing_mm, motion.park_angle_deg)
        self.mover.go_to(place, f"The parking place ({place})")


@contextmanager
def open_station(
    settings: Settings, control: Control, warn: Warn, *, dry_run: bool, resumes: int = 0
) -> Iterator[Station]:
    """Connect, identify and set up the instruments. Nothing moves."""
    retrying = Retrying(settings.acquisition.retries, control.wait, warn)
    with ExitStack() as stack:
        drivers = stack.enter_context(build_drivers(settings, dry_run, warn, resumes))
        if not drivers.scene:
            stack.enter_context(_sole_use_of_stage(settings))
        stage_identity = _connect("stage", drivers.stage, retrying)
        digitizer_identity = _connect("digitizer", drivers.digitizer, retrying)

        name = _digest(settings.stage.model_dump_json(), stage_identity)
        record = HomingRecord(None if drivers.scene else state_folder() / f"homing-{name}.json")
        motion = settings.motion
        mover = Mover(drivers.stage, motion, record, control, retrying)
        inserter = None
        if motion.insertion:
            inserter = Inserter(mover, motion, motion.insertion, control, retrying)
        capturer = Capturer(drivers.digitizer, settings.acquisition, inserter, control, retrying)
        capturer.configure(capturer.request)
        yield Station(
            settings, mover, capturer, inserter, digitizer_identity, stage_identity, drivers.scene
        )


def _connect(kind: str, instrument: Instrument, retrying: Retrying) -> str:
    return retrying.run(f"Connecting to the {kind}", instrument.connect, instrument.close)


@contextmanager
def _sole_use_of_stage(settings: Settings) -> Iterator[None]:
    address = str(settings.stage.options.get("address", settings.stage.driver))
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
