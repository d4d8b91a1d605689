"""Velmex VXM."""

import re
import time
from contextlib import suppress
from typing import Literal, Self

from pydantic import Field, model_validator

from probelab.plugin import AxisName, InstrumentError, MotionError, Wait, address_field
from probelab_drivers.controller import POLL_S, Controller, ControllerSettings, MotorSettings

_POSITION_QUERIES = {1: "X", 2: "Y", 3: "Z", 4: "T"}
_DEFAULT_STEPS_S, _HOMING_STEPS_S, _FASTEST_STEPS_S = 2000, 1000, 6000
_FARTHEST_STEPS = 8_388_607
_LONGEST_REPLY = 64
_AT_ONCE_STEPS = 2  # A search that ends within this has started on its switch.
_LEAVING_DEG, _LEAVING_TRIES = 2, 20  # A rotary table's switch is active over up to 30°.


class VelmexMotor(MotorSettings):
    """One motor of a VXM."""

    speed_units_s: float | None = Field(
        None,
        ge=1e-4,
        le=1e4,
        description=f"In mm/s, or degrees/s. Unset: {_DEFAULT_STEPS_S} steps/s.",
    )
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

    address: str = address_field("ASRL3::INSTR for COM3, or ASRL/dev/ttyUSB0::INSTR")


class Velmex(Controller[VelmexMotor]):
    """Velmex VXM stepper controllers."""

    settings_model = VelmexSettings

    def __init__(self, settings: VelmexSettings) -> None:
        super().__init__(settings, "Velmex VXM", "")
        self._timeout_s = settings.timeout_s
        self._unreferenced: set[AxisName] = set()
        self._last_moved: AxisName | None = None
        self._searching = self._hit_switch = self._stop_pressed = False

    def connect(self) -> str:
        """Open the link, and take the controller on-line with its echo off."""
        self._link.open()
        # A VXM starts in local mode, and is left on-line only once homed. So local mode shows
        # that it may have lost power, and with that its positions.
        self._status()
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
        self._status()
        return False if axis in self._unreferenced else None

    def homing_direction(self, axis: AxisName) -> int:
        """Return the way to the home switch."""
        return -1 if self._motors[axis].home_switch == "negative" else 1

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
            raise self._motion_error(axis, "it is in local mode, as after a power cut")
        if axis == self._last_moved and self._stop_pressed:
            self._stop_pressed = False
            raise MotionError(f"{self._link.name} has stopped the {axis} axis: Stop was pressed.")
        if axis == self._last_moved and self._hit_switch and not self._searching:
            self._hit_switch = False
            raise self._motion_error(axis, "it hit a limit switch")
        return status == "B"

    def position(self, axis: AxisName) -> float:
        """Return the steps that the controller has counted. It has no encoder."""
        motor = self._motors[axis]
        if motor.motor > 2:  # Only the first two can be read during a move.
            self._await_ready()
        return self._steps(motor.motor) / motor.steps_per_unit

    def _home(self, axis: AxisName, wait: Wait) -> None:
        motor, away = self._motors[axis], -self.homing_direction(axis)
        leaving = motor.back_off_steps
        if axis == "rotary":
            leaving = max(leaving, round(_LEAVING_DEG * motor.steps_per_unit))
        if self._status() in "Jb":
            self._link.write("F")
        self._unreferenced.add(axis)
        # A search that starts on the switch ends at once, anywhere in its width. Only one that
        # has travelled has found the edge.
        for _ in range(_LEAVING_TRIES):
            if abs(self._homing_move(axis, None, wait)) > _AT_ONCE_STEPS:
                break
            self._homing_move(axis, away * max(leaving, 2 * _AT_ONCE_STEPS), wait)
        else:
            raise self._motion_error(axis, "its home switch stays active wherever it moves")
        self._homing_move(axis, away * motor.back_off_steps, wait)
        self._run(axis, motor.steps_s, f"IA{motor.motor}M-0")
        self._await_homing(axis, wait)
        self._unreferenced.discard(axis)

    def _homing_move(self, axis: AxisName, steps: int | None, wait: Wait) -> int:
        """Move by some steps, or with None to the switch. Return the steps that were made."""
        motor = self._motors[axis]
        self._await_ready()
        start = self._steps(motor.motor)
        # Here alone is a relative 0 sent: it is the command to search for the switch.
        index = steps or ("-0" if motor.home_switch == "negative" else "0")
        speed = min(motor.steps_s, _HOMING_STEPS_S)
        # One move to a program, since a stop ends only the move.
        self._run(axis, speed, f"I{motor.motor}M{index}", search=steps is None)
        self._await_homing(axis, wait)
        made = self._steps(motor.motor) - start
        if self._stop_pressed or not (self._hit_switch if steps is None else made == steps):
            raise MotionError(f"Homing of the {axis} axis was stopped short. Home it again.")
        return made

    def _stop_command(self) -> str:
        return "D"  # K stops dead, and can lose steps.

    def _run(self, axis: AxisName, steps_s: int, index: str, *, search: bool = False) -> None:
        self._await_ready()
        self._last_moved, self._searching = axis, search
        self._hit_switch = self._stop_pressed = False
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
        status = self._ask("V", r"[RBJb]$")
        if status in "Jb":
            self._unreferenced = set(self._motors)
        return status

    def _steps(self, motor: int) -> int:
        return int(self._ask(_POSITION_QUERIES[motor], r"[+-]\d+\r$"))

    def _ask(self, command: str, pattern: str) -> str:
        """Read byte by byte, since most replies have no terminator and ^, O and S come unasked."""
        with self._link.exchange:
            self._link.write(command)
            reply = ""
            while not (match := re.search(pattern, reply)):
                if len(reply) > _LONGEST_REPLY:
                    raise self._link.garbled(reply)
                character = self._link.read_bytes(1).decode("latin-1")
                if character == "O":
                    self._hit_switch = True
                elif character == "S":
                    self._stop_pressed = True
                elif character != "^":
                    reply += character
            return match[0]
