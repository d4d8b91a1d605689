"""A Velmex VXM: stored programs, replies without terminators, and a zero that runs away."""

import re
from collections import deque
from functools import partial
from typing import Any

from probelab_simulators.bench import Bench
from probelab_simulators.emulators.controller import Controller, Drive, serve_controller

_TOKEN = re.compile(r"[\s,]*([ISAO][^,\r]*(?=[,\r])|[^\s,ISAO])")
_INDEX = re.compile(r"I(A?)([1-4])M(-?\d{1,8})")
_SPEED = re.compile(r"S[1-4]M(\d{1,4})")
_POSITION_LETTERS = "XYZT"
_HEARD_WHILE_BUSY = "VDKXY"
_FASTEST = 6000
_ROTARY_SWITCH_DEG = 20


class Vxm(Controller):
    """The VXM command set, in local mode at first.

    A real VXM cannot see a stall. An injected one stands for an obstacle that trips a limit
    input, which is the only kind that it can report.
    """

    def __init__(self, bench: Bench, settings: Any) -> None:
        super().__init__(bench)
        self._drives: dict[int, Drive] = {}
        self._switches: dict[int, tuple[float, float]] = {}
        for role, wiring in settings.motors.items():
            drive = self._drives[wiring.motor] = Drive(bench, role, wiring.steps_per_unit)
            # The bench counts from home, which is the back-off distance from the switch.
            reach = wiring.back_off_steps / wiring.steps_per_unit
            lowest, highest = drive.motor.switches
            negative = wiring.home_switch == "negative"
            self._switches[wiring.motor] = (-reach, highest) if negative else (lowest, reach)
            # A rotary table's home switch stops only a search.
            drive.motor.switches = (-720, 720) if role == "rotary" else self._switches[wiring.motor]
        self._mode = "Q"
        self._reports_limits = False
        self._program: list[str] = []
        self._remaining: deque[str] | None = None
        self._moving: Drive | None = None

    def split(self, received: str) -> tuple[list[str], str]:
        tokens = []
        while match := _TOKEN.match(received):
            tokens.append(match[1])
            received = received[match.end() :]
        return tokens, received

    def press_stop(self) -> None:
        """Press the Stop button, from any thread."""
        self._events.put(self._end_program)

    def _end_program(self) -> None:
        if self._remaining is not None:
            for drive in self._drives.values():
                drive.motor.stop()
                drive.ended()
                drive.homing = False
            self._remaining = self._moving = None
            self._announce("^S")

    def _power_up(self) -> None:
        self._mode, self._remaining, self._moving = "Q", None, None
        for drive in self._drives.values():
            drive.power_up()

    def _follow_motors(self) -> None:
        while self._remaining is not None:
            if self._moving:
                outcome = self._moving.ended()
                if outcome is None:
                    return
                found_switch = outcome == "arrived" and self._moving.homing
                if self._reports_limits and (found_switch or outcome in ("limit", "stalled")):
                    self._announce("O")
                self._moving = None
            if self._remaining:
                self._step(self._remaining.popleft())
            else:
                self._remaining = None
                self._announce("^")

    def execute(self, message: str) -> None:
        if self._mode == "E":
            self._announce(message)
        busy = self._remaining is not None
        if busy and message not in _HEARD_WHILE_BUSY:
            return
        if message == "V":
            self.reply("J" if self._mode == "Q" else "B" if busy else "R")
        elif message in "EFQ":
            self._mode = message
        elif self._mode != "Q":
            self._execute_on_line(message)

    def _execute_on_line(self, command: str) -> None:
        if command in _POSITION_LETTERS:
            asked = self._drives.get(_POSITION_LETTERS.index(command) + 1)
            self.reply(f"{round(asked.count) if asked else 0:+08d}\r")
        elif command in "DK":
            for drive in self._drives.values():
                drive.motor.stop()
            if command == "K" and self._remaining:
                self._remaining.clear()
        elif command == "C":
            self._program.clear()
        elif command == "R":
            self._remaining = deque(self._program)
            self.tick()
        elif _is_storable(command):
            self._program.append(command)
        elif self._mode == "E":
            self.reply("?")

    def _step(self, command: str) -> None:
        if command.startswith("O"):
            self._reports_limits = command in ("O1", "O3")
        match = _INDEX.fullmatch(command)
        if not match or not (drive := self._drives.get(int(match[2]))):
            return
        absolute, steps, minus = match[1], int(match[3]), match[3].startswith("-")
        if absolute and minus and not steps:
            drive.zero()
            return
        self._moving = drive
        if absolute:
            drive.move(steps)
            self.draw_fault()
        elif steps and drive.homing:
            drive.seek(drive.motor.position + steps / drive.counts_per_unit)
            drive.homing = False  # Backing off the switch is part of homing, and draws no fault.
        elif steps:
            drive.move(drive.count + steps)
        else:
            edge, here = self._switches[int(match[2])][0 if minus else 1], drive.motor.position
            on_switch = 0 <= (edge - here if minus else here - edge) <= _ROTARY_SWITCH_DEG
            drive.seek(here if on_switch else edge)

    def _announce(self, text: str) -> None:
        """Send something unasked. A fault that is due waits for a reply that someone expects."""
        fault, self.next_fault = self.next_fault, None
        self.reply(text)
        self.next_fault = fault


def _is_storable(command: str) -> bool:
    if speed := _SPEED.fullmatch(command):
        return 1 <= int(speed[1]) <= _FASTEST
    return bool(_INDEX.fullmatch(command) or re.fullmatch(r"O[0-3]|A[1-4]M\d{1,3}", command))


emulate = partial(serve_controller, Vxm)
