"""Moving the probe: only when homed, only along checked routes, and checked on arrival."""

import itertools
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from probelab.common import MotionError, Position, UnsafeMoveError
from probelab.instruments.control import POLL_S, Control, Retrying
from probelab.instruments.motion.homing import HomingRecord
from probelab.instruments.motion.kinematics import Axis, Pose
from probelab.instruments.motion.routes import plan_route
from probelab.instruments.motion.workspace import Workspace
from probelab.instruments.protocols import Stage, Wait
from probelab.settings import Motion

_HOMING_MOVES = 5  # Homing crosses the whole travel, slowly, and then backs off.


class MissedPositionError(MotionError):
    """An axis is at rest, reports no fault, and is not where it should be."""


class Mover:
    """A connected stage, with every safety rule between it and the caller."""

    def __init__(
        self,
        stage: Stage,
        motion: Motion,
        record: HomingRecord,
        control: Control,
        retrying: Retrying,
    ) -> None:
        self.workspace = Workspace(motion)
        self.insertion_axis = Axis.insertion(motion.insertion) if motion.insertion else None
        self._stage = stage
        self._motion = motion
        self._record = record
        self._control = control
        self._retrying = retrying
        self._plane = self.workspace.kinematics.axes
        self._axes = [self.insertion_axis, *self._plane] if self.insertion_axis else [*self._plane]
        self._arrived: dict[Axis, float] = {}

    def stop(self) -> None:
        """Stop every motor, from any thread. Never raises."""
        try:
            self._stage.stop()
        except Exception as error:  # Whatever a driver does, what follows a stop must still run.
            self._retrying.warn(f"The stage did not take the stop command, so check it: {error}")

    def is_homed(self) -> bool:
        """Return whether every axis has its reference."""
        return self._retrying.run("Asking the stage", self._is_homed, self.reconnect)

    def require_homed(self) -> None:
        """Refuse to go on with a stage whose positions mean nothing."""
        if not self.is_homed():
            raise UnsafeMoveError(
                "The stage is not homed, or has lost its reference since. Nothing has moved. "
                "Make sure that its way is clear, then run `probelab home CONFIG`."
            )

    def home(self) -> None:
        """Home each axis in turn. The path cannot be checked, so the operator confirms first."""
        self._record.forget()
        self._arrived.clear()
        with self._stopping_on_failure():
            for axis in self._axes:
                self._retrying.run(
                    f"Homing the {axis.name} axis", partial(self._home, axis), self.reconnect
                )
                if axis is self.insertion_axis:
                    self._retrying.run("Retracting", self.retract, self.reconnect)
            self._record.note_homed(
                self._retrying.run("Asking the stage", self._positions, self.reconnect)
            )

    def pose(self) -> Pose:
        """Return the motor positions that the controller reports."""
        return self._retrying.run("Asking the stage", self._pose, self.reconnect)

    def go_to(self, position: Position, name: str) -> None:
        """Move the probe along a safe route. `name` is the goal in messages."""
        goal = self.workspace.kinematics.pose(position)
        with self._stopping_on_failure():
            self._retrying.run(
                f"Moving to {position}", lambda: self._travel(goal, name), self.reconnect
            )

    def confirm(self, position: Position) -> Pose:
        """Return the reported pose, after checking that it is within tolerance of `position`."""
        pose = self.pose()
        goal = self.workspace.kinematics.pose(position)
        for axis, motor, target in zip(self._plane, pose, goal, strict=True):
            _require_near(axis, motor, target)
        return pose

    def drive(self, axis: Axis, target: float, wait: Wait, timeout_s: float) -> None:
        """Move one axis and check that it arrived. The caller answers for the path."""
        start = self._stage.position(axis.name)
        self._arrived.pop(axis, None)
        self._record.note_move(axis, start, target)
        wait(0)
        self._stage.start_move(axis.name, target)
        self._await_rest(axis, wait, timeout_s)
        wait(0)  # A move that an abort has stopped is not a missed position.
        reached = self._stage.position(axis.name)
        _require_near(axis, reached, target)
        self._record.note_move(axis, reached, reached)
        self._arrived[axis] = target

    def reconnect(self, wait: Wait | None = None) -> None:
        """Open the link afresh, and bring the stage to rest, since it may still be moving."""
        self._stage.close()
        self._stage.connect()
        self._stage.stop()
        for axis in self._axes:
            self._await_rest(axis, wait or self._control.wait, self._motion.move_timeout_s)

    def _travel(self, goal: Pose, name: str) -> None:
        if not self._is_homed():
            raise UnsafeMoveError(
                f"{name} is not approached: the stage is not homed. Home it first."
            )
        start = self._nominal_pose()
        slack = [index for index, axis in enumerate(self._plane) if axis not in self._arrived]
        route = plan_route(self.workspace, start, goal, name, slack)
        if self.insertion_axis:
            self.retract()
        for here, there in itertools.pairwise(route):
            self._control.hold()
            # The route holds only from where it was planned, and a pause can be long.
            for axis, motor, expected in zip(self._plane, self._pose(), here, strict=True):
                _require_near(axis, motor, expected)
            index = int(here[0] == there[0])
            self.drive(
                self._plane[index], there[index], self._control.wait, self._motion.move_timeout_s
            )

    def retract(self) -> None:
        """Take the probes out of the plume, if they are in it."""
        axis, insertion = self.insertion_axis, self._motion.insertion
        if (
            axis
            and insertion
            and abs(self._stage.position(axis.name) - insertion.retracted_mm) > axis.tolerance
        ):
            self.drive(
                axis, insertion.retracted_mm, self._control.wait, self._motion.move_timeout_s
            )

    def _home(self, axis: Axis) -> None:
        deadline = time.monotonic() + _HOMING_MOVES * self._motion.move_timeout_s

        def wait(seconds: float) -> None:
            if time.monotonic() > deadline:
                raise MotionError(f"The {axis.name} axis did not find its home in time.")
            self._control.wait(seconds)

        wait(0)
        self._stage.home(axis.name, wait)

    def _is_homed(self) -> bool:
        answers = [self._stage.is_homed(axis.name) for axis in self._axes]
        if None not in answers or False in answers:
            return all(answers)
        return self._record.agrees_with(self._positions())

    def _positions(self) -> dict[Axis, float]:
        return {axis: self._stage.position(axis.name) for axis in self._axes}

    def _pose(self) -> Pose:
        first, second = self._plane
        return self._stage.position(first.name), self._stage.position(second.name)

    def _nominal_pose(self) -> Pose:
        """Return the last targets where they still hold, so that encoder jitter moves nothing."""
        pose = dict(zip(self._plane, self._pose(), strict=True))
        for axis, motor in pose.items():
            if abs(self._arrived.get(axis, motor) - motor) > axis.tolerance:
                del self._arrived[axis]
        first, second = (self._arrived.get(axis, motor) for axis, motor in pose.items())
        return first, second

    def _await_rest(self, axis: Axis, wait: Wait, timeout_s: float) -> None:
        deadline = time.monotonic() + timeout_s
        while self._stage.is_moving(axis.name):
            if time.monotonic() > deadline:
                raise MotionError(f"The {axis.name} axis was still moving after {timeout_s:g} s.")
            wait(POLL_S)

    @contextmanager
    def _stopping_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.stop()
            raise


def _require_near(axis: Axis, motor: float, target: float) -> None:
    if not abs(motor - target) <= axis.tolerance:
        raise MissedPositionError(
            f"The {axis.name} axis stands at {axis.show(motor)} and not at {axis.show(target)}, "
            f"a miss beyond its tolerance of {axis.show(axis.tolerance)}. Look for an obstruction."
        )
