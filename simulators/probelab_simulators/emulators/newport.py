"""A Newport ESP301, or an ESP302 if the address is on a network: no reply but to queries."""

import re
from collections import deque
from functools import partial
from typing import Any

from probelab_simulators.bench import Bench
from probelab_simulators.emulators.controller import Controller, Drive, serve_controller

_COMMAND = re.compile(r"(\d*)([A-Z]{2})(.*)")
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)")
_LONGEST_LINE = 80
_FASTEST = 400.0
_SOFT_LIMIT_MARGIN = 1.0  # The controller's own limits lie this far inside the switches.
_GENERAL_ERRORS = {
    0: "NO ERROR DETECTED",
    6: "COMMAND DOES NOT EXIST",
    7: "PARAMETER OUT OF RANGE",
    9: "AXIS NUMBER OUT OF RANGE",
    37: "AXIS NUMBER MISSING",
    38: "COMMAND PARAMETER MISSING",
}
_AXIS_ERRORS = {
    3: "FOLLOWING ERROR THRESHOLD EXCEEDED",
    6: "POSITIVE SOFTWARE LIMIT DETECTED",
    7: "NEGATIVE SOFTWARE LIMIT DETECTED",
    8: "MOTOR / STAGE NOT CONNECTED",
    10: "MAXIMUM VELOCITY EXCEEDED",
    13: "MOTOR NOT ENABLED",
    20: "HOMING ABORTED",
    30: "COMMAND NOT ALLOWED DURING HOMING",
}


class _RefusedError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class Esp(Controller):
    """The ESP command set, with the motors off at first."""

    def __init__(self, bench: Bench, settings: Any) -> None:
        super().__init__(bench)
        self._model = 302 if settings.address.upper().startswith("TCPIP") else 301
        self._drives = {motor.axis: Drive(bench, role) for role, motor in settings.motors.items()}
        self._powered: set[int] = set()
        self._errors: deque[int] = deque(maxlen=10)

    def split(self, received: str) -> tuple[list[str], str]:
        *lines, rest = received.split("\r")
        return lines, rest

    def _power_up(self) -> None:
        self._powered.clear()
        self._errors.clear()
        for drive in self._drives.values():
            drive.power_up()

    def _follow_motors(self) -> None:
        for axis, drive in self._drives.items():
            outcome = drive.ended()
            if outcome == "stalled":
                self._errors.append(100 * axis + 3)
                self._powered.discard(axis)
            elif outcome == "arrived" and drive.homing:
                drive.zero()
            elif outcome and drive.homing:
                self._errors.append(100 * axis + 20)

    def execute(self, message: str) -> None:
        for command in "".join(message.upper().split()).split(";"):
            match = _COMMAND.fullmatch(command)
            try:
                if match and len(message) <= _LONGEST_LINE:
                    answer = self._run(*match.groups())
                    if answer is not None:
                        self.reply(answer + "\r\n")
                elif command:
                    raise _RefusedError(6)
            except _RefusedError as error:
                self._errors.append(error.code)

    def _run(self, digits: str, name: str, value: str) -> str | None:
        if not digits:
            return self._run_general(name + value)
        axis = int(digits)
        if not 1 <= axis <= 3:
            raise _RefusedError(9)
        if name + value == "ID?":
            return "EMULATED, SN0000" if axis in self._drives else "Unknown"
        if axis not in self._drives:
            raise _RefusedError(100 * axis + 8)
        if value == "?" or name in ("TP", "TS"):
            return self._answer(axis, name)
        self._act(axis, name, value)
        return None

    def _run_general(self, command: str) -> str | None:
        if command == "VE?":
            return f"ESP{self._model} Version 3.0.1 emulated"
        if command in ("TB?", "TE?"):
            code = self._errors.popleft() if self._errors else 0
            text = _AXIS_ERRORS[code % 100] if code > 100 else _GENERAL_ERRORS[code]
            return f"{code}, 451322, {text}" if command == "TB?" else str(code)
        if command != "ST":
            raise _RefusedError(37 if command[:2] in ("PA", "PR", "OR", "MO", "TP", "MD") else 6)
        for drive in self._drives.values():
            drive.motor.stop()
        return None

    def _answer(self, axis: int, name: str) -> str:
        drive, powered = self._drives[axis], axis in self._powered
        answers = {
            "TP": f"{drive.count:.5f}",
            "MD": str(int(not drive.busy)),
            "MO": str(int(powered)),
            "SN": "7" if drive.role == "rotary" else "2",
        }
        if self._model == 302:
            bits = powered << 1 | drive.busy << 2 | (not drive.motor.homed) << 4
            answers["TS"] = chr(0x40 | bits) + "@"
        if name not in answers:
            raise _RefusedError(6)
        return answers[name]

    def _act(self, axis: int, name: str, value: str) -> None:
        drive = self._drives[axis]
        if name == "MO":
            self._powered.add(axis)
        elif name == "ST":
            drive.motor.stop()
        elif name in ("PA", "PR", "OR"):
            self._move(axis, name, value)
        elif name not in ("VA", "SH"):
            raise _RefusedError(6)
        elif _decimal(value) > _FASTEST and name == "VA":
            raise _RefusedError(100 * axis + 10)

    def _move(self, axis: int, name: str, value: str) -> None:
        drive = self._drives[axis]
        if axis not in self._powered:
            raise _RefusedError(100 * axis + 13)
        if drive.busy and drive.homing:
            raise _RefusedError(100 * axis + 30)
        if name == "OR":
            if value and _decimal(value) not in range(7):
                raise _RefusedError(7)
            drive.seek()
            return
        target = _decimal(value) + (drive.count if name == "PR" else 0)
        lowest, highest = drive.motor.switches
        if not lowest + _SOFT_LIMIT_MARGIN <= target <= highest - _SOFT_LIMIT_MARGIN:
            raise _RefusedError(100 * axis + (6 if target > 0 else 7))
        drive.move(target)
        self.draw_fault()


def _decimal(text: str) -> float:
    if not _DECIMAL.fullmatch(text):
        raise _RefusedError(7 if text else 38)
    return float(text)


emulate = partial(serve_controller, Esp)
