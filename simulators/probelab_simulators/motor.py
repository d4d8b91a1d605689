"""One simulated motor, and the carriage that it drives."""

import threading
import time
from collections.abc import Callable
from typing import Literal

import numpy as np

Outcome = Literal["arrived", "stopped", "stalled", "limit"]

_STALL_FRACTION = 0.4
_SHORTEST_MOVE_S = 1e-6


class Motor:
    """A motor whose true position is counted from home, in millimetres or degrees.

    It needs no thread: its history is a list of (time, position) knots, the last of which lies in
    the future while it moves. Every move takes `travel_s`, which keeps dry runs short.
    """

    def __init__(
        self, start: float, switches: tuple[float, float], play: float, stalls: Callable[[], bool]
    ) -> None:
        self.travel_s = 0.01
        self.switches = switches
        self.homed = False
        self.outcome: Outcome = "arrived"
        self.times = [time.perf_counter()]
        self.positions = [start]
        self._play = sorted((0.0, play))
        self._carriage = start
        self._stalls = stalls
        self._lock = threading.RLock()

    @property
    def moving(self) -> bool:
        """Whether a move is under way. `outcome` tells how it will end, or how it ended."""
        with self._lock:
            return time.perf_counter() < self.times[-1]

    @property
    def position(self) -> float:
        """Where the motor is now."""
        with self._lock:
            return float(np.interp(time.perf_counter(), self.times[-2:], self.positions[-2:]))

    @property
    def carriage(self) -> float:
        """Where the load is: at the motor's position only once the backlash is taken up."""
        with self._lock:
            position = self.position
            return min(max(self._carriage, position + self._play[0]), position + self._play[1])

    def start_at(self, position: float) -> None:
        """Say where the motor was before its first move."""
        self.positions[0] = self._carriage = position

    def move_to(self, target: float) -> None:
        """Start a move, which may stall or end on a limit switch."""
        with self._lock:
            self.stop()
            end = min(max(target, self.switches[0]), self.switches[1])
            self.outcome = "arrived" if end == target else "limit"
            start = self.position
            if end != start and self._stalls():
                end, self.outcome = start + _STALL_FRACTION * (end - start), "stalled"
            self._travel(end)

    def seek(self, reference: float = 0.0) -> None:
        """Start a homing move."""
        with self._lock:
            self.stop()
            self.outcome = "arrived"
            self._travel(reference)

    def stop(self) -> None:
        """End the move where the motor is now."""
        with self._lock:
            if self.moving:
                self.positions[-1], self.times[-1] = self.position, time.perf_counter()
                self.outcome = "stopped"

    def _travel(self, end: float) -> None:
        self._carriage = self.carriage
        now = time.perf_counter()
        self.times += [now, now + max(self.travel_s, _SHORTEST_MOVE_S)]
        self.positions += [self.positions[-1], end]
