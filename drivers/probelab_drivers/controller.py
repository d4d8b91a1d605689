"""What the stage drivers share: motors by role, a stop that gets through, and careful homing."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Hashable
from contextlib import suppress
from typing import ClassVar, Generic, Self, TypeVar, get_args

from pydantic import Field, model_validator

from probelab.plugin import (
    AxisName,
    DriverSettings,
    InstrumentError,
    MotionError,
    SerialSettings,
    VisaLink,
    Wait,
)

POLL_S = 0.01
_HOME_TOLERANCE = 0.05  # Millimetres or degrees.


class MotorSettings(DriverSettings):
    """One motor. Its unit is the degree on the rotary axis, and the millimetre on the others."""

    speed_units_s: float | None = Field(
        None, ge=1e-4, le=1e4, description="In mm/s, or degrees/s. Unset: the controller's own."
    )

    @property
    @abstractmethod
    def output(self) -> Hashable:
        """What tells this motor from the others on the controller."""


M = TypeVar("M", bound=MotorSettings)


class ControllerSettings(SerialSettings, Generic[M]):
    """A controller, and the motor that plays each role."""

    linear: M | None = Field(None, description="Sets the spacing on a polar stage.")
    rotary: M | None = Field(None, description="Sets the angle on a polar stage.")
    y: M | None = Field(None, description="The axial axis of a cartesian stage.")
    z: M | None = Field(None, description="The azimuthal axis of a cartesian stage.")
    insertion: M | None = Field(None, description="Carries both probes into the plume.")

    @property
    def motors(self) -> dict[AxisName, M]:
        """The roles that have a motor."""
        return {role: motor for role in get_args(AxisName) if (motor := getattr(self, role))}

    @model_validator(mode="after")
    def _each_motor_has_one_role(self) -> Self:
        roles: dict[Hashable, AxisName] = {}
        for role, motor in self.motors.items():
            if (other := roles.setdefault(motor.output, role)) != role:
                raise ValueError(f"{other} and {role} are the same motor; give each its own number")
        return self


class Controller(ABC, Generic[M]):
    """A stage behind one link. Each family supplies the commands."""

    settings_model: ClassVar[type[DriverSettings]]

    def __init__(self, settings: ControllerSettings[M], name: str, terminator: str) -> None:
        self._motors = settings.motors
        self._link = VisaLink(settings, name, terminator=terminator)
        self._stopped = threading.Event()

    @property
    def axes(self) -> frozenset[AxisName]:
        """The roles that have a motor."""
        return frozenset(self._motors)

    def close(self) -> None:
        """Release the link."""
        self._link.close()

    def stop(self) -> None:
        """Tell every motor to slow to a stop."""
        self._stopped.set()
        self._link.interrupt(self._stop_command())

    def home(self, axis: AxisName, wait: Wait) -> None:
        """Find the reference, and check that it reads zero."""
        self._stopped.clear()
        try:
            self._home(axis, wait)
        except BaseException:
            with suppress(InstrumentError):
                self.stop()
            raise
        if abs(position := self.position(axis)) > _HOME_TOLERANCE:
            raise MotionError(
                f"{self._link.name} puts the home of the {axis} axis at {position:g}. Set its home "
                "position to zero, and give the offset in the motion settings."
            )

    def _await_homing(self, axis: AxisName, wait: Wait) -> None:
        """Wait for one move of the homing. One that was stopped has not found the reference."""
        while self.is_moving(axis) and not self._stopped.is_set():
            wait(POLL_S)
        wait(0)
        if self._stopped.is_set():
            raise MotionError(f"Homing of the {axis} axis was stopped. Home it again.")

    def _motion_error(self, axis: AxisName, cause: str) -> MotionError:
        return MotionError(
            f"{self._link.name} reports on the {axis} axis: {cause}. Look for an obstruction, "
            "and compare the soft limits with the stage's travel."
        )

    @abstractmethod
    def is_moving(self, axis: AxisName) -> bool:
        """Return whether the axis still moves. Raise MotionError after a stall or a limit."""

    @abstractmethod
    def position(self, axis: AxisName) -> float:
        """Return the position that the controller reports."""

    @abstractmethod
    def _home(self, axis: AxisName, wait: Wait) -> None: ...

    @abstractmethod
    def _stop_command(self) -> str: ...
