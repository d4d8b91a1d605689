"""The connected instruments, for a scan or for the operator's own steps."""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from filelock import FileLock, Timeout

from probelab.configuration import Position
from probelab.errors import InstrumentError
from probelab.instruments.control import Control, Retrying, Warn
from probelab.instruments.homing import HomingRecord
from probelab.instruments.insertion import Inserter
from probelab.instruments.mover import Mover
from probelab.instruments.protocols import Instrument
from probelab.instruments.rig import build_rig
from probelab.instruments.sampler import Sampler
from probelab.instruments.scene import Scene
from probelab.settings.root import Settings
from probelab.state import state_folder


@dataclass(frozen=True)
class Station:
    """A stage and a digitizer that have answered, with the digitizer set up."""

    settings: Settings
    mover: Mover
    sampler: Sampler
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
        rig = stack.enter_context(build_rig(settings, dry_run, warn, resumes))
        if not rig.scene:
            stack.enter_context(_sole_use_of_stage(settings))
        stage_identity = _connect("stage", rig.stage, retrying)
        digitizer_identity = _connect("digitizer", rig.digitizer, retrying)

        name = _digest(settings.stage.model_dump_json(), stage_identity)
        record = HomingRecord(None if rig.scene else state_folder() / f"homing-{name}.json")
        motion = settings.motion
        mover = Mover(rig.stage, motion, record, control, retrying)
        inserter = None
        if motion.insertion:
            inserter = Inserter(mover, motion, motion.insertion, control, retrying)
        sampler = Sampler(rig.digitizer, settings.acquisition, inserter, control, retrying)
        sampler.configure(sampler.request)
        yield Station(
            settings, mover, sampler, inserter, digitizer_identity, stage_identity, rig.scene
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
