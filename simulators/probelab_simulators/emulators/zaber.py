"""A chain of Zaber devices: a reply to everything, with checksums, alerts and latched flags."""

import re
import time
from functools import partial
from typing import Any

from probelab_simulators.bench import Bench
from probelab_simulators.emulators.controller import Controller, Drive, serve_controller

_COMMAND = re.compile(r"/(?:(\d+)(?: (\d)\b(?: (\d+)\b)?)?)? ?(.*)")
_FLAG_ORDER = ("FS", "WL", "WR", "NI")
_FASTEST = 1_048_576
_SLOWING_S = 0.2


class _RejectedError(Exception):
    """The reason is the argument."""


class _Axis(Drive):
    """A drive with Zaber's warning flags."""

    def __init__(self, bench: Bench, role: Any, counts_per_unit: float) -> None:
        super().__init__(bench, role, counts_per_unit)
        self.latched: set[str] = set()
        self.maxspeed = 153_600
        self.speed_writes = 0
        self.dead_stops = 0
        """Stops that came while it was still slowing, each of which can lose steps."""
        self._slowing_until = 0.0

    def stop(self) -> None:
        self.dead_stops += time.monotonic() < self._slowing_until
        if self.motor.moving:
            self._slowing_until = time.monotonic() + _SLOWING_S
        self.motor.stop()

    def move(self, count: float) -> None:
        self._slowing_until = 0.0
        super().move(count)

    @property
    def flags(self) -> set[str]:
        return self.latched | (set() if self.motor.homed else {"WR"})

    @property
    def travel(self) -> tuple[int, int]:
        """The allowed counts. A linear stage ends at its home sensor."""
        lowest, highest = (round(end * self.counts_per_unit) for end in self.motor.switches)
        return lowest if self.role == "rotary" else 0, highest


class Chain(Controller):
    """The ASCII protocol, with alerts and reply checksums switched on."""

    def __init__(self, bench: Bench, settings: Any) -> None:
        super().__init__(bench)
        self.devices: dict[int, dict[int, _Axis]] = {}
        for role, motor in settings.motors.items():
            axes = self.devices.setdefault(motor.device, {})
            axes[motor.axis] = _Axis(bench, role, motor.steps_per_unit)

    def split(self, received: str) -> tuple[list[str], str]:
        *lines, rest = re.split("[\r\n]", received)
        return [line for line in lines if line], rest

    def _power_up(self) -> None:
        for axes in self.devices.values():
            for axis in axes.values():
                axis.power_up()

    def _follow_motors(self) -> None:
        for device, axes in self.devices.items():
            for number, axis in axes.items():
                outcome = axis.ended()
                if outcome == "arrived" and axis.homing:
                    axis.zero()
                elif outcome in ("stalled", "limit"):
                    axis.latched.add("FS" if outcome == "stalled" else "WL")
                if outcome:
                    self._say("!", f"{device:02d} {number} {_state([axis])}")

    def execute(self, message: str) -> None:
        body, colon, checksum = message.partition(":")
        match = _COMMAND.fullmatch(body)
        if not match or (colon and checksum.upper() != _checksum(body[1:])):
            return
        wanted, number = int(match[1] or 0), int(match[2] or 0)
        for device, axes in self.devices.items():
            if wanted in (0, device):
                chosen = [axis for key, axis in axes.items() if number in (0, key)]
                try:
                    verdict, data = "OK", self._run(chosen, number, match[4].split())
                except _RejectedError as error:
                    verdict, data = "RJ", str(error)
                echo = f" {int(match[3]):02d}" if match[3] else ""
                self._say("@", f"{device:02d} {number}{echo} {verdict} {_state(chosen)} {data}")

    def _say(self, kind: str, body: str) -> None:
        self.reply(f"{kind}{body}:{_checksum(body)}\r\n")

    def _run(self, axes: list[_Axis], number: int, words: list[str]) -> str:
        if not axes:
            raise _RejectedError("BADAXIS")
        match words:
            case ["get", "deviceid" | "version" | "system.serial" as name]:
                if number:
                    raise _RejectedError("DEVICEONLY")
                return {"deviceid": "50105", "version": "7.38", "system.serial": "0"}[name]
            case ["get", "pos"]:
                return " ".join(str(round(axis.count)) for axis in axes)
            case ["get", "maxspeed"]:
                return " ".join(str(axis.maxspeed) for axis in axes)
            case ["warnings"] | ["warnings", "clear"]:
                flags = _flags(axes)
                for axis in axes if words[1:] else ():
                    axis.latched.clear()
                return " ".join([f"{len(flags):02d}", *flags])
        for axis in axes:
            self._act(axis, words)
        return "0"

    def _act(self, axis: _Axis, words: list[str]) -> None:
        match words:
            case []:
                pass
            case ["home"]:
                axis.seek()
            case ["stop"]:
                axis.stop()
            case ["set", "maxspeed", value]:
                axis.maxspeed = _integer(value, 1, _FASTEST)
                axis.speed_writes += 1
            case ["move", "abs", value]:
                target = _integer(value, *axis.travel)
                if not axis.motor.homed:
                    raise _RejectedError("BADDATA")
                axis.latched = axis.latched - {"NI"} | ({"NI"} if axis.busy else set())
                axis.move(target)
                self.draw_fault()
            case _:
                raise _RejectedError("BADCOMMAND")


def _integer(text: str, lowest: int, highest: int) -> int:
    if not re.fullmatch(r"-?\d+", text) or not lowest <= int(text) <= highest:
        raise _RejectedError("BADDATA")
    return int(text)


def _flags(axes: list[_Axis]) -> list[str]:
    return [flag for flag in _FLAG_ORDER if any(flag in axis.flags for axis in axes)]


def _state(axes: list[_Axis]) -> str:
    """Return the status, and only the most urgent flag."""
    status = "BUSY" if any(axis.busy for axis in axes) else "IDLE"
    return f"{status} {[*_flags(axes), '--'][0]}"


def _checksum(body: str) -> str:
    return f"{((sum(map(ord, body)) ^ 0xFF) + 1) & 0xFF:02X}"


emulate = partial(serve_controller, Chain)
