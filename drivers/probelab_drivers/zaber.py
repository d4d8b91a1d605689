"""Zaber devices on the ASCII protocol."""

import itertools
import math
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

from pydantic import Field

from probelab.plugin import AxisName, InstrumentError, MotionError, Wait, address_field
from probelab_drivers.controller import Controller, ControllerSettings, MotorSettings

_SPEED_UNIT = 1.6384  # maxspeed for one microstep a second.
_SLOWING_S = 2.0
_NOT_HOMED = {"WR", "WH"}
_TROUBLES = {
    "FD": "the driver is off",
    "FE": "a limit error",
    "FH": "an emergency stop",
    "FM": "the motor is too hot",
    "FQ": "an encoder error",
    "FS": "it stalled",
    "FV": "the supply voltage is wrong",
    "WL": "it hit a limit unexpectedly",
    "WS": "it stalled and recovered",
}


class ZaberMotor(MotorSettings):
    """One axis of a Zaber device."""

    device: int = Field(ge=1, le=99, description="The device's address on the chain.")
    axis: int = Field(1, ge=1, le=9, description="Axis number on that device.")
    steps_per_unit: float = Field(
        ge=1, le=1e9, description="Microsteps in a millimetre or a degree, from the data sheet."
    )

    @property
    def output(self) -> tuple[int, int]:
        """The device and the axis."""
        return self.device, self.axis


class ZaberSettings(ControllerSettings[ZaberMotor]):
    """Settings of a Zaber chain."""

    address: str = address_field("ASRL3::INSTR for COM3, or TCPIP::192.0.2.31::55550::SOCKET")
    baud_rate: int = Field(115200, ge=50, le=10_000_000, description="9600 on some A-Series.")


@dataclass(frozen=True)
class _Reply:
    busy: bool
    data: str


class Zaber(Controller[ZaberMotor]):
    """Zaber stages and controllers, on the ASCII protocol."""

    settings_model = ZaberSettings

    def __init__(self, settings: ZaberSettings) -> None:
        super().__init__(settings, "Zaber chain", "\n")
        self._message_ids = itertools.cycle(range(100))
        self._is_first_connection = True
        self._own_speeds: dict[tuple[int, int], int] = {}
        self._stopping = threading.Lock()
        self._stopped_at = -math.inf

    def connect(self) -> str:
        """Open the link, and identify each device."""
        self._link.open()
        parts = []
        for axis, motor in self._motors.items():
            model, serial, version = (
                self._ask(motor.device, 0, f"get {name}").data
                for name in ("deviceid", "system.serial", "version")
            )
            parts.append(f"{axis}: device {model}, serial {serial}, firmware {version}")
            # Latched faults from before are not ours. Those from before a reconnection are.
            self._ask(*motor.output, "warnings clear" if self._is_first_connection else "warnings")
        self._is_first_connection = False
        return f"Zaber {'; '.join(parts)}"

    def close(self) -> None:
        """Give each axis at rest its own speed back, since that is stored, and release the link."""
        with suppress(InstrumentError):
            for output, speed in list(self._own_speeds.items()):
                if not self._ask(*output, "warnings").busy:
                    self._ask(*output, f"set maxspeed {speed}")
                    del self._own_speeds[output]
        super().close()

    def stop(self) -> None:
        """Stop once. A second stop while an axis slows would halt it dead, and can lose steps."""
        with self._stopping:
            if time.monotonic() > self._stopped_at + _SLOWING_S:
                super().stop()
                self._stopped_at = time.monotonic()

    def is_homed(self, axis: AxisName) -> bool:
        """Return whether the axis has its reference."""
        return not _NOT_HOMED & set(self._ask(*self._motors[axis].output, "warnings").data.split())

    def start_move(self, axis: AxisName, position: float) -> None:
        """Start an absolute move."""
        motor = self._motors[axis]
        if motor.speed_units_s:
            speed = round(motor.speed_units_s * motor.steps_per_unit * _SPEED_UNIT)
            if (present := self._integer(motor, "maxspeed")) != speed:
                self._own_speeds.setdefault(motor.output, present)
                self._ask(*motor.output, f"set maxspeed {speed}")
        self._set_off(motor, f"move abs {round(position * motor.steps_per_unit)}")

    def is_moving(self, axis: AxisName) -> bool:
        """Return whether the axis still moves."""
        output = self._motors[axis].output
        # A reply's own flag is only the most urgent one, so the whole list is asked for.
        reply = self._ask(*output, "warnings")
        flags = [flag for flag in reply.data.split() if flag in _TROUBLES or flag.startswith("F")]
        if flags:
            self._ask(*output, "warnings clear")
            causes = (f"{_TROUBLES.get(flag, 'a fault')} ({flag})" for flag in flags)
            raise self._motion_error(axis, ", ".join(causes))
        return reply.busy

    def position(self, axis: AxisName) -> float:
        """Return the position that the device reports."""
        motor = self._motors[axis]
        return self._integer(motor, "pos") / motor.steps_per_unit

    def _integer(self, motor: ZaberMotor, setting: str) -> int:
        digits = self._ask(*motor.output, f"get {setting}").data
        if not digits.removeprefix("-").isdecimal():
            raise self._link.garbled(digits)
        return int(digits)

    def _set_off(self, motor: ZaberMotor, command: str) -> None:
        self._stopped_at = -math.inf
        try:
            self._ask(*motor.output, command)
        finally:
            self._stopped_at = -math.inf  # A stop may have gone out just ahead of the command.

    def _home(self, axis: AxisName, wait: Wait) -> None:
        self._set_off(self._motors[axis], "home")
        self._await_homing(axis, wait)
        if not self.is_homed(axis):
            raise self._motion_error(axis, "homing ended without finding the sensor")

    def _stop_command(self) -> str:
        # These carry no message id, so `_ask` skips their replies.
        return "\n".join(f"/{motor.device} {motor.axis} stop" for motor in self._motors.values())

    def _ask(self, device: int, axis: int, command: str) -> _Reply:
        """Send a command, and return the reply that carries its id, skipping all others."""
        message_id = next(self._message_ids)
        body = f"{device} {axis} {message_id} {command}"
        pattern = (
            rf"@(?P<body>{device:02d} {axis} 0?{message_id} (?P<verdict>OK|RJ) "
            r"(?P<status>IDLE|BUSY) \S\S (?P<data>[^:@!]+))(?::(?P<checksum>\w\w))?$"
        )
        reply = self._link.query_until(f"/{body}:{_checksum(body)}", pattern)
        if reply["checksum"] not in (None, _checksum(reply["body"])):
            raise self._link.garbled(reply[0])
        if reply["verdict"] == "RJ":
            refusal = f"{self._link.name} rejected {command!r} on device {device}, axis {axis}"
            if command.startswith("move"):
                raise MotionError(
                    f"{refusal} ({reply['data']}). Home it, and compare the soft limits and "
                    "steps_per_unit with its travel."
                )
            raise InstrumentError(f"{refusal} ({reply['data']}). Check that motor's settings.")
        return _Reply(reply["status"] == "BUSY", reply["data"])


def _checksum(body: str) -> str:
    return f"{-sum(body.encode('latin-1')) % 256:02X}"
