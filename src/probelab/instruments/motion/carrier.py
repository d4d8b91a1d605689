"""The insertion axis. Nothing here prints, logs, writes a file or touches another instrument."""

import time
from contextlib import suppress
from dataclasses import dataclass

from probelab.common import MotionError, PassingFaultError, SettingsError
from probelab.instruments.control import impatient
from probelab.instruments.motion.driving import (
    MissedPositionError,
    await_rest,
    drive,
    lost_reference,
)
from probelab.instruments.motion.homing import HomingRecord
from probelab.instruments.motion.kinematics import Axis
from probelab.instruments.protocols import Stage, Wait
from probelab.settings import Insertion, Motion

_REPLY_SHARE = 1 / 8  # Of the longest exposure: what one lost reply may cost.
_LEAST_PATIENCE_S = 0.1
_FEWEST_TRIES = 4
_REST_S = 0.1
_ALARM = "THE PROBES MAY STILL BE IN THE PLUME. Retract them by hand, or turn the thruster off."


class StuckInPlumeError(MotionError):
    """The probes could not be retracted."""


def stuck_in_plume(cause: object) -> StuckInPlumeError:
    """Return the alarm, with its cause."""
    return StuckInPlumeError(f"{_ALARM} {str(cause).removeprefix(_ALARM).strip()}")


def require_safe_home(insertion: Insertion, direction: int = 0) -> None:
    """Refuse a home on the plume's side. `direction` is the way that homing runs, if known."""
    inwards = insertion.inserted_mm - insertion.retracted_mm
    if abs(insertion.inserted_mm) <= abs(insertion.retracted_mm) or direction * inwards > 0:
        raise SettingsError(
            f"Homing would carry the probes into the plume: it runs towards inserted_mm = "
            f"{insertion.inserted_mm:g}, not retracted_mm = {insertion.retracted_mm:g}. Nothing "
            "has moved. Give the insertion axis its home at the safe end, and count from there."
        )


@dataclass(frozen=True)
class Whereabouts:
    """Where the probes are along the insertion axis."""

    depth_mm: float | None
    """The motor position, or None if the axis has no reference."""
    out: bool

    def __str__(self) -> str:
        if self.depth_mm is None:
            return "at an unknown depth, since the insertion axis is not homed"
        return "retracted" if self.out else f"IN THE PLUME, at {round(self.depth_mm, 2):g} mm"

    @property
    def advice(self) -> str:
        """The same as a sentence, with the way out."""
        if self.depth_mm is None:
            return f"The probes are {self}. `probelab retract CONFIG --home` takes them out."
        return f"The probes are {self}." + " `probelab retract` takes them out." * (not self.out)


class Carrier:
    """The axis that carries both probes into the plume, on its own controller."""

    def __init__(self, stage: Stage, motion: Motion, record: HomingRecord, outage_s: float) -> None:
        assert motion.insertion
        self.motion = motion
        self.insertion = motion.insertion
        self.axis = Axis.insertion(motion.insertion)
        self.patience_s = max(_REPLY_SHARE * self.insertion.max_exposure_s, _LEAST_PATIENCE_S)
        """The longest wait for a reply while the probes are in."""
        self.retracting = False
        self._stage = stage
        self._record = record
        self._outage_s = outage_s

    def is_out(self, motor: float) -> bool:
        """Return whether a position is the safe one, or further from the plume still."""
        safe, inner = self.insertion.retracted_mm, self.insertion.inserted_mm
        return (motor - safe if inner > safe else safe - motor) <= self.axis.tolerance

    def insert(self, depth_mm: float, wait: Wait, timeout_s: float) -> None:
        """Go in."""
        with impatient(self.patience_s):
            self._drive(self.insertion.retracted_mm, depth_mm, wait, timeout_s)

    def retract(self, *, stop_first: bool) -> None:
        """Come out, or raise StuckInPlumeError. Not even an abort ends this."""
        self.retracting = True
        try:
            if stop_first:
                self._stop()
            self._keep_trying()
        except Exception as error:
            self._stop()
            raise stuck_in_plume(error) from error
        finally:
            self.retracting = False

    def _keep_trying(self) -> None:
        give_up_at = time.monotonic() + self._outage_s
        tries, link_failed = 0, False
        while True:
            try:
                # A controller that is only slow gets longer with every other try.
                with impatient(self.patience_s * 2 ** min(tries // 2, 10)):
                    if link_failed:
                        self._stage.close()
                        self._stage.connect()
                    return self._come_out()
            except (PassingFaultError, MissedPositionError) as fault:  # A late stop causes a miss.
                tries, link_failed = tries + 1, isinstance(fault, PassingFaultError)
                if tries >= _FEWEST_TRIES:
                    if not link_failed or time.monotonic() > give_up_at:
                        raise
                    time.sleep(_REST_S)

    def _come_out(self) -> None:
        stage, axis, timeout_s = self._stage, self.axis, self.motion.move_timeout_s
        with suppress(MotionError):  # A fault of the way in must not bar the way out.
            await_rest(stage, axis, time.sleep, timeout_s)
        if (homed := stage.is_homed(axis.name)) is False:
            raise lost_reference(axis)
        motor = stage.position(axis.name)
        if not (homed or self._record.allows(axis, motor)):
            raise lost_reference(axis)
        self._drive(motor, self.insertion.retracted_mm, time.sleep, timeout_s)

    def _drive(self, start: float, target: float, wait: Wait, timeout_s: float) -> None:
        self._record.expect(self.axis, start, target)
        reached = drive(self._stage, self.axis, target, wait, timeout_s)
        self._record.expect(self.axis, reached, reached)

    def _stop(self) -> None:
        with suppress(Exception), impatient(self.patience_s):
            self._stage.stop()
