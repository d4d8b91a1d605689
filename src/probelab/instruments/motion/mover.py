"""Moving the probe: only when homed, only along checked routes, and checked on arrival."""

import itertools
import math
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from probelab.common import MotionError, Position, UnsafeMoveError, unsuspended
from probelab.instruments.control import Control, Retrying
from probelab.instruments.motion.carrier import (
    Carrier,
    Whereabouts,
    require_safe_home,
    stuck_in_plume,
)
from probelab.instruments.motion.driving import await_rest, drive, require_near
from probelab.instruments.motion.hands import Hands
from probelab.instruments.motion.homing import HomingRecord
from probelab.instruments.motion.kinematics import Axis, Pose
from probelab.instruments.motion.routes import plan_route
from probelab.instruments.motion.workspace import Workspace
from probelab.instruments.protocols import Stage, controller_of, homing_direction
from probelab.settings import AxisName, Motion

T = TypeVar("T")

_HOMING_MOVES = 5  # Homing crosses the whole travel, slowly, and then backs off.


class Mover:
    """A connected stage, with every safety rule between it and the caller."""

    def __init__(
        self,
        stage: Stage,
        carrier: Carrier | None,
        motion: Motion,
        record: HomingRecord,
        control: Control,
        retrying: Retrying,
    ) -> None:
        self.hands = Hands(stage, motion, control)
        self.workspace = Workspace(self.hands.motion)
        self._stage = stage
        self._carrier = carrier
        self._timeout_s = motion.move_timeout_s
        self._record = record
        self._control = control
        self._retrying = retrying
        self._plane = self.workspace.kinematics.axes
        axes = [carrier.axis, *self._plane] if carrier else self._plane
        self._motors = [axis for axis in axes if axis.name in stage.axes and axis not in self.hands]
        self._arrived: dict[Axis, float] = {}

    @property
    def motorised(self) -> list[AxisName]:
        """The axes that have a motor, in the order of homing."""
        return [axis.name for axis in self._motors]

    def stop(self) -> None:
        """Stop every motor, from any thread, unless the probes are on their way out."""
        if self._carrier and self._carrier.retracting:
            return
        try:
            self._stage.stop()
        except Exception as error:  # Whatever a driver does, what follows a stop must still run.
            self._retrying.warn(f"The stage did not take the stop command, so check it: {error}")

    def is_homed(self) -> bool:
        """Return whether every axis has its reference."""
        return self._asking(self._is_homed)

    def require_homed(self) -> None:
        """Refuse to go on with a stage whose positions mean nothing."""
        if not self.is_homed():
            raise UnsafeMoveError(
                "The stage is not homed, or has lost its reference since. Nothing has moved. "
                "Make sure that its way is clear, then run `probelab home CONFIG`."
            )

    def home(self, only: Collection[AxisName] | None = None) -> None:
        """Home each axis in turn. The path cannot be checked, so the operator confirms first."""
        if self._carrier:
            require_safe_home(self._carrier.insertion, homing_direction(self._stage, "insertion"))
        may_be_in = bool((probes := self.whereabouts()) and not probes.out)
        self._record.forget()
        self._arrived.clear()
        try:
            for axis in self._motors:
                if only is None or axis.name in only:
                    doing = f"Homing the {axis.name} axis"
                    self._retrying.run(doing, partial(self._home, axis), self._reconnect)
                    if axis.name == "insertion":
                        may_be_in = False
                        self.retract()
        except BaseException:
            self.stop()
            if may_be_in:
                self._retrying.warn(str(stuck_in_plume("Their axis did not reach its home.")))
            raise

    def pose(self) -> Pose:
        """Return the motor positions that the controller reports."""
        return self._asking(self._pose)

    def known_pose(self) -> Pose | None:
        """Return the pose, unless an axis has no reference or has yet to be set by hand."""
        pose = self.pose() if self.is_homed() else None
        return pose if pose and not math.isnan(sum(pose)) else None

    def whereabouts(self) -> Whereabouts | None:
        """Return whether the probes are in the plume, or None without an insertion axis."""
        return self._asking(partial(self._locate, self._carrier)) if self._carrier else None

    def retract(self) -> None:
        """Take the probes to their safe place, if the axis knows that they are elsewhere."""
        carrier, probes = self._carrier, self.whereabouts()
        if not (carrier and probes) or probes.depth_mm is None:
            return
        safe_mm = carrier.insertion.retracted_mm
        moving = self._asking(partial(self._stage.is_moving, "insertion")) if probes.out else True
        if moving or abs(probes.depth_mm - safe_mm) > carrier.axis.tolerance:
            # On a thread of its own, where neither Ctrl-C nor Ctrl-Z can cut it short.
            with ThreadPoolExecutor(1, thread_name_prefix="probelab-guard") as pool:
                retraction = pool.submit(unsuspended()(carrier.retract), stop_first=True)
            self._record.save()
            retraction.result()

    @contextmanager
    def lending_carrier(self) -> Iterator[None]:
        """Prepare for a way in and out, during which the record cannot be written."""
        assert self._carrier
        insertion, probes = self._carrier.insertion, self.whereabouts()
        if not (probes and probes.out):
            raise UnsafeMoveError(f"The probes are {probes}, so they are not inserted.")
        self._record.expect(self._carrier.axis, insertion.retracted_mm, insertion.inserted_mm)
        self._record.save()
        try:
            yield
        finally:
            self._record.save()

    def go_to(self, position: Position, name: str) -> None:
        """Move the probe along a safe route. `name` is the goal in messages."""
        goal = self.workspace.kinematics.pose(position)
        try:
            self._retrying.run(
                f"Moving to {position}", lambda: self._travel(goal, name), self._reconnect
            )
        except BaseException:
            self.stop()
            raise

    def confirm(self, position: Position) -> Pose:
        """Return the reported pose, after checking that it is within tolerance of `position`."""
        pose = self.pose()
        self._require_at(pose, self.workspace.kinematics.pose(position))
        return pose

    def _asking(self, question: Callable[[], T]) -> T:
        return self._retrying.run("Asking the stage", question, self._reconnect)

    def _reconnect(self) -> None:
        """Open the link afresh, and bring the stage to rest, since it may still be moving."""
        self._stage.close()
        self._stage.connect()
        self._stage.stop()
        for axis in self._motors:
            await_rest(self._stage, axis, self._control.wait, self._timeout_s)

    def _travel(self, goal: Pose, name: str) -> None:
        if not self._is_homed():
            raise UnsafeMoveError(
                f"{name} is not approached: the stage is not homed. Home it first."
            )
        unread = [a for a, m in zip(self._plane, self._pose(), strict=True) if math.isnan(m)]
        if len(unread) == len(self._plane):  # No motor will move, so the start does not matter.
            plan_route(self.workspace, goal, goal, name)
            self.retract()
            return self._set_by_hand(name, list(zip(self._plane, goal, strict=True)))
        if unread:
            self.hands.read(unread)
        start = self._nominal_pose()
        slack = [index for index, axis in enumerate(self._plane) if axis not in self._arrived]
        route = plan_route(self.workspace, start, goal, name, slack)
        self.retract()
        legs = [
            (int(here[0] == there[0]), here, there) for here, there in itertools.pairwise(route)
        ]
        for by_hand, run in itertools.groupby(legs, lambda leg: self._plane[leg[0]] in self.hands):
            if by_hand:
                self._set_by_hand(name, [(self._plane[i], there[i]) for i, _, there in run])
                continue
            for index, here, there in run:
                self._drive_leg(name, index, here, there[index])
        return None

    def _set_by_hand(self, name: str, steps: list[tuple[Axis, float]]) -> None:
        self._control.hold()
        self.hands.set(name, steps)
        self._arrived.update(steps)

    def _drive_leg(self, name: str, index: int, start: Pose, target: float) -> None:
        self._control.hold()
        # The route holds only from where it was planned, and a pause can be long.
        self._require_at(pose := self._pose(), start)
        if self._plane[1 - index] in self.hands:  # A hand stops only near its target.
            end = (pose[0], target) if index else (target, pose[1])
            if objection := self.workspace.objection_to_leg(pose, end):
                raise UnsafeMoveError(f"{name}: from the place set by hand, the move {objection}.")
        axis = self._plane[index]
        self._arrived.pop(axis, None)
        self._record.note_move(axis, pose[index], target)
        reached = drive(self._stage, axis, target, self._control.wait, self._timeout_s)
        self._record.note_move(axis, reached, reached)
        self._arrived[axis] = target

    def _require_at(self, pose: Pose, expected: Pose) -> None:
        for axis, motor, target in zip(self._plane, pose, expected, strict=True):
            if axis not in self.hands:
                require_near(axis, motor, target)

    def _home(self, axis: Axis) -> None:
        deadline = time.monotonic() + _HOMING_MOVES * self._timeout_s

        def wait(seconds: float) -> None:
            if time.monotonic() > deadline:
                raise MotionError(f"The {axis.name} axis did not find its home in time.")
            self._control.wait(seconds)

        wait(0)
        self._stage.home(axis.name, wait)
        self._record.note_homed({axis: self._stage.position(axis.name)})

    def _is_homed(self) -> bool:
        answers = [self._stage.is_homed(axis.name) for axis in self._motors]
        if None not in answers or False in answers:
            return all(answers)
        positions = {axis: self._stage.position(axis.name) for axis in self._motors}
        if self._carrier and answers[0] is None and self._may_have_restarted(positions):
            return False
        return self._record.agrees_with(positions)

    def _may_have_restarted(self, positions: Mapping[Axis, float]) -> bool:
        """Return whether the insertion axis's zero is in doubt, whatever other controllers read."""
        assert self._carrier
        axis, own = self._carrier.axis, controller_of(self._stage, "insertion")
        return not self._record.vouches_for(axis, positions[axis]) and all(
            abs(motor) <= a.tolerance for a, motor in positions.items() if a.name in own.axes
        )

    def _locate(self, carrier: Carrier) -> Whereabouts:
        if (homed := self._stage.is_homed("insertion")) is not False:
            motor = self._stage.position("insertion")
            if homed or self._record.vouches_for(carrier.axis, motor) or self._is_homed():
                return Whereabouts(motor, carrier.is_out(motor))
        return Whereabouts(None, out=False)

    def _pose(self) -> Pose:
        first, second = self._plane
        return self._stage.position(first.name), self._stage.position(second.name)

    def _nominal_pose(self) -> Pose:
        """Return the last targets where they still hold, so that encoder jitter moves nothing."""
        pose = dict(zip(self._plane, self._pose(), strict=True))
        for axis, motor in pose.items():
            strayed = abs(self._arrived.get(axis, motor) - motor) > axis.tolerance
            if strayed and axis not in self.hands:
                del self._arrived[axis]
        first, second = (self._arrived.get(axis, motor) for axis, motor in pose.items())
        return first, second
