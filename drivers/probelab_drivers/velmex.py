"""Velmex VXM."""

import re
import time
from contextlib import suppress
from typing import Literal, Self

from pydantic import Field, model_validator

from probelab.plugin import AxisName, InstrumentError, MotionError, Wait
from probelab_drivers.controller import POLL_S, Controller, ControllerSettings, MotorSettings

_POSITION_QUERIES = {1: "X", 2: "Y", 3: "Z", 4: "T"}
_DEFAULT_STEPS_S, _HOMING_STEPS_S, _FASTEST_STEPS_S = 2000, 1000, 6000
_FARTHEST_STEPS = 8_388_607
_LONGEST_REPLY = 64


class VelmexMotor(MotorSettings):
    """One motor of a VXM."""

    motor: int = Field(ge=1, le=4, description="Motor number. 3 and 4 are on a second VXM.")
    steps_per_unit: float = Field(
        ge=1, le=1e6, description="Steps in a millimetre or a degree, from the data sheet."
    )
    home_switch: Literal["negative", "positive"] = Field(
        "negative", description="The direction in which homing looks for its switch."
    )
    # Never 0: a relative move of 0 runs to a limit switch.
    back_off_steps: int = Field(
        200, ge=1, le=100_000, description="Distance from the switch to position zero."
    )

    @property
    def output(self) -> int:
        """The motor number."""
        return self.motor

    @property
    def steps_s(self) -> int:
        """The speed of a move."""
        if self.speed_units_s is None:
            return _DEFAULT_STEPS_S
        return round(self.speed_units_s * self.steps_per_unit)

    @model_validator(mode="after")
    def _speed_is_offered(self) -> Self:
        if not 1 <= self.steps_s <= _FASTEST_STEPS_S:
            raise ValueError(
                f"speed_units_s is {self.steps_s} steps/s, and a VXM takes 1 to {_FASTEST_STEPS_S}"
            )
        return self


class VelmexSettings(ControllerSettings[VelmexMotor]):
    """Settings of a VXM."""


class Velmex(Controller[VelmexMotor]):
    """Velmex VXM stepper controllers."""

    settings_model = VelmexSettings

    def __init__(self, settings: VelmexSettings) -> None:
        super().__init__(settings, "Velmex VXM", "")
        self._timeout_s = settings.timeout_s
        self._unreferenced: set[AxisName] = set()
        self._last_moved: AxisName | None = None
        self._expects_limit = self._hit_limit = False

    def connect(self) -> str:
        """Open the link, and take the controller on-line with its echo off."""
        self._link.open()
        # A VXM starts in local mode, and is left on-line only once homed. So local mode shows
        # that it may have lost power, and with that its positions.
        if self._status() in "Jb":
            self._unreferenced = set(self._motors)
        self._link.write("F")
        self._steps(1)  # A second kind of question, since that status may have been a late one.
        return "Velmex VXM"

    def close(self) -> None:
        """Release the link. A controller that is not homed goes back to local mode."""
        if self._unreferenced == self.axes:
            with suppress(InstrumentError):
                self._link.write("Q")
        super().close()

    def is_homed(self, axis: AxisName) -> bool | None:
        """Return False after a power cut. Otherwise a VXM cannot tell."""
        return False if axis in self._unreferenced else None

    def start_move(self, axis: AxisName, position: float) -> None:
        """Start an absolute move."""
        motor = self._motors[axis]
        # An integer never prints as -0, which would set the counter to zero without moving.
        steps = round(position * motor.steps_per_unit)
        if axis in self._unreferenced:
            raise MotionError(f"{self._link.name} has lost the {axis} axis's position. Home it.")
        if abs(steps) > _FARTHEST_STEPS:
            raise MotionError(f"{self._link.name} cannot count to {steps}. Check steps_per_unit.")
        self._run(axis, motor.steps_s, f"IA{motor.motor}M{steps}")

    def is_moving(self, axis: AxisName) -> bool:
        """Return whether the controller is busy, which it is with one motor at a time."""
        status = self._status()
        if status in "Jb":
            self._unreferenced = set(self._motors)
            raise self._motion_error(axis, "it is in local mode, as after a power cut")
        if self._hit_limit and axis == self._last_moved:
            self._hit_limit = False
            raise self._motion_error(axis, "it hit a limit switch")
        return status == "B"

    def position(self, axis: AxisName) -> float:
        """Return the steps that the controller has counted. It has no encoder."""
        motor = self._motors[axis]
        if motor.motor > 2:  # Only the first two can be read during a move.
            self._await_ready()
        return self._steps(motor.motor) / motor.steps_per_unit

    def _home(self, axis: AxisName, wait: Wait) -> None:
        motor = self._motors[axis]
        towards, away = ("-", "") if motor.home_switch == "negative" else ("", "-")
        self._unreferenced.add(axis)
        # One move to a program, since a stop ends only the move. Here alone is a relative 0 sent:
        # it is the command to search for the switch.
        for index in (f"{towards}0", f"{away}{motor.back_off_steps}"):
            speed = min(motor.steps_s, _HOMING_STEPS_S)
            self._run(axis, speed, f"I{motor.motor}M{index}", search=index in ("0", "-0"))
            self._await_homing(axis, wait)
        self._run(axis, motor.steps_s, f"IA{motor.motor}M-0")
        self._await_homing(axis, wait)
        self._unreferenced.discard(axis)

    def _stop_command(self) -> str:
        return "D"  # K stops dead, and can lose steps.

    def _run(self, axis: AxisName, steps_s: int, index: str, *, search: bool = False) -> None:
        self._await_ready()
        self._last_moved, self._expects_limit, self._hit_limit = axis, search, False
        # C drops the last program, which would otherwise run again. O1 reports limit switches.
        self._link.write(f"C,O1,S{self._motors[axis].motor}M{steps_s},{index},R")

    def _await_ready(self) -> None:
        """Wait out the slowing after a stop, during which commands are ignored."""
        deadline = time.monotonic() + self._timeout_s
        while self._status() == "B":
            if time.monotonic() > deadline:
                raise self._link.fault("is still busy with an earlier move")
            time.sleep(POLL_S)

    def _status(self) -> str:
        return self._ask("V", r"[RBJb]$")

    def _steps(self, motor: int) -> int:
        return int(self._ask(_POSITION_QUERIES[motor], r"[+-]\d+\r$"))

    def _ask(self, command: str, pattern: str) -> str:
        """Read byte by byte, since most replies have no terminator and ^ and O come unasked."""
        with self._link.exchange:
            self._link.write(command)
            reply = ""
            while not (match := re.search(pattern, reply)):
                if len(reply) > _LONGEST_REPLY:
                    raise self._link.garbled(reply)
                character = self._link.read_bytes(1).decode("latin-1")
                if character == "O":
                    self._hit_limit = not self._expects_limit
                elif character != "^":
                    reply += character
            return match[0]
