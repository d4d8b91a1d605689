"""Newport ESP301 and ESP302."""

from pydantic import Field

from probelab.plugin import AxisName, InstrumentError, MotionError, Wait, address_field
from probelab_drivers.controller import Controller, ControllerSettings, MotorSettings

_ERROR_ENTRY = r"^(\d+), *\d+, *(.*)$"
_ERROR_BUFFER = 10
_MILLIMETRE, _DEGREE = 2, 7
_NOT_HOMED = 1 << 4
_EMERGENCY_STOP = 4
_HOMING_ABORTED = 20
_RESTART_READING = 0.05  # An encoder that has just been switched on reads less than this.
_HOMING_DIRECTIONS = {3: 1, 4: -1, 5: 1, 6: -1}
_MOTION_ERRORS = {2, 3, 4, 5, 6, 7, 13}  # Amplifier, following error, the limits, motor off.


class NewportMotor(MotorSettings):
    """One axis of an ESP, which must be set to millimetres or degrees."""

    axis: int = Field(ge=1, le=3, description="Axis number on the controller.")
    home_mode: int | None = Field(
        None, ge=1, le=6, description="Search mode of the OR command. Unset: the stage's own."
    )

    @property
    def output(self) -> int:
        """The axis number."""
        return self.axis


class NewportSettings(ControllerSettings[NewportMotor]):
    """Settings of an ESP controller."""

    address: str = address_field("TCPIP::192.0.2.21::5001::SOCKET, or ASRL4::INSTR for COM4")
    timeout_s: float = Field(
        6.0, ge=0.05, le=600, description="Longest wait for a reply. A limit silences it for 5 s."
    )
    baud_rate: int = Field(19200, ge=50, le=10_000_000, description="921600 on the ESP301's USB.")
    rts_cts: bool = Field(True, description="Hardware flow control on a serial port.")


class Newport(Controller[NewportMotor]):
    """Newport ESP301 and ESP302 motion controllers."""

    settings_model = NewportSettings

    def __init__(self, settings: NewportSettings) -> None:
        super().__init__(settings, "Newport controller", "\r")
        self._identity = ""
        self._unreported: list[tuple[int, str]] = []

    def connect(self) -> str:
        """Open the link, and check that each axis has a stage in the right unit."""
        self._link.open()
        version = self._link.query_until("VE?", r"ESP30[0-2] .*")[0]
        self._collect_errors()
        if not self._identity:
            # Errors from before are not ours. Those from before a reconnection are.
            self._unreported.clear()
        stages = [self._identify(axis, motor.axis) for axis, motor in self._motors.items()]
        self._identity = "; ".join([version, *stages])
        return self._identity

    def is_homed(self, axis: AxisName) -> bool | None:
        """Ask an ESP302. An ESP301 cannot tell, but a power cut leaves its motors off at zero."""
        number = self._motors[axis].axis
        if not self._identity.startswith("ESP302"):
            # A stall turns the motor off too, but the encoder goes on counting.
            powered = self._link.query_number(f"{number}MO?")
            return None if powered or abs(self.position(axis)) > _RESTART_READING else False
        status = self._link.query(f"{number}TS")
        if len(status) != 2:
            raise self._link.garbled(status)
        return not ord(status[0]) & _NOT_HOMED

    def homing_direction(self, axis: AxisName) -> int:
        """Return the way to the limit switch that the search mode names, if it names one."""
        return _HOMING_DIRECTIONS.get(self._motors[axis].home_mode or 0, 0)

    def start_move(self, axis: AxisName, position: float) -> None:
        """Start an absolute move."""
        self._set_speed(axis)
        # Turning an ESP301's motor on would wipe out the only sign that it has restarted.
        if not self._identity.startswith("ESP302") and self.is_homed(axis) is False:
            raise MotionError(f"{self._link.name} has lost the {axis} axis's position. Home it.")
        self._send(axis, "MO", f"PA{round(position, 6) + 0.0:.6f}")

    def is_moving(self, axis: AxisName) -> bool:
        """Return whether the axis still moves."""
        # WS would hold up a stop, so this polls. Done also follows a fault.
        if self._link.query_number(f"{self._motors[axis].axis}MD?") == 0:
            return True
        self._raise_errors(axis)
        return False

    def position(self, axis: AxisName) -> float:
        """Return the encoder's position."""
        return self._link.query_number(f"{self._motors[axis].axis}TP")

    def _home(self, axis: AxisName, wait: Wait) -> None:
        self._set_speed(axis)
        self._send(axis, "MO", "SH0", f"OR{self._motors[axis].home_mode or ''}")
        self._await_homing(axis, wait)

    def _stop_command(self) -> str:
        return "ST"

    def _set_speed(self, axis: AxisName) -> None:
        """Sent ahead, so that the motor never moves at another speed because this was refused."""
        if speed := self._motors[axis].speed_units_s:
            self._send(axis, f"VA{speed:.6f}")
        else:
            self._raise_errors(axis)

    def _send(self, axis: AxisName, *commands: str) -> None:
        self._link.write(";".join(f"{self._motors[axis].axis}{command}" for command in commands))
        self._raise_errors(axis)

    def _identify(self, axis: AxisName, number: int) -> str:
        stage = self._link.query(f"{number}ID?")
        if stage.lower().startswith("unknown"):
            raise InstrumentError(
                f"{self._link.name} has no stage on axis {number}. Check stage.{axis}.axis."
            )
        unit, name = (_DEGREE, "degrees") if axis == "rotary" else (_MILLIMETRE, "millimetres")
        if self._link.query_number(f"{number}SN?") != unit:
            raise InstrumentError(
                f"{self._link.name} does not count axis {number} in {name}, as the {axis} axis "
                f"must. Check stage.{axis}.axis, or change the unit on the controller."
            )
        return f"{axis}: {stage}"

    def _collect_errors(self) -> None:
        for _ in range(_ERROR_BUFFER + 1):
            entry = self._link.query_until("TB?", _ERROR_ENTRY)
            if not int(entry[1]):
                return
            self._unreported.append((int(entry[1]), entry[2]))

    def _raise_errors(self, axis: AxisName) -> None:
        """Raise this axis's errors and the general ones. Another's must not block a retreat."""
        self._collect_errors()
        owners = 0, self._motors[axis].axis
        errors = [error for error in self._unreported if error[0] // 100 in owners]
        self._unreported = [error for error in self._unreported if error not in errors]
        if self._stopped.is_set():
            errors = [error for error in errors if error[0] % 100 != _HOMING_ABORTED]
        cause = ", ".join(f"{text.lower()} (error {code})" for code, text in errors)
        for code, _ in errors:
            if code == _EMERGENCY_STOP or (code > 100 and code % 100 in _MOTION_ERRORS):
                raise self._motion_error(axis, cause)
        if errors:
            raise InstrumentError(f"{self._link.name} refused to move the {axis} axis: {cause}.")
