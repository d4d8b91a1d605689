"""One axis of a stage, moved and checked on arrival."""

import time

from probelab.common import MotionError
from probelab.instruments.control import POLL_S
from probelab.instruments.motion.kinematics import Axis
from probelab.instruments.protocols import Stage, Wait


class MissedPositionError(MotionError):
    """An axis is at rest, reports no fault, and is not where it should be."""


def drive(stage: Stage, axis: Axis, target: float, wait: Wait, timeout_s: float) -> float:
    """Move an axis, and return where it has arrived. The caller answers for the path."""
    wait(0)
    stage.start_move(axis.name, target)
    await_rest(stage, axis, wait, timeout_s)
    wait(0)  # A move that an abort has stopped is not a missed position.
    reached = stage.position(axis.name)
    # Asked last, since a controller that restarts reads zero, which may well be the target.
    if stage.is_homed(axis.name) is False:
        raise lost_reference(axis)
    require_near(axis, reached, target)
    return reached


def await_rest(stage: Stage, axis: Axis, wait: Wait, timeout_s: float) -> None:
    """Return once an axis has stopped moving."""
    deadline = time.monotonic() + timeout_s
    while stage.is_moving(axis.name):
        if time.monotonic() > deadline:
            raise MotionError(f"The {axis.name} axis was still moving after {timeout_s:.3g} s.")
        wait(POLL_S)


def require_near(axis: Axis, motor: float, target: float) -> None:
    """Refuse a position that misses its target by more than the axis's tolerance."""
    if not abs(motor - target) <= axis.tolerance:
        raise MissedPositionError(
            f"The {axis.name} axis stands at {axis.show(motor)} and not at {axis.show(target)}, "
            f"a miss beyond its tolerance of {axis.show(axis.tolerance)}. Look for an obstruction."
        )


def lost_reference(axis: Axis) -> MotionError:
    """Return the error for an axis whose counter means nothing any more."""
    return MotionError(
        f"The {axis.name} axis has lost its reference, as when its controller restarts, so its "
        "position is unknown. Home it again."
    )
