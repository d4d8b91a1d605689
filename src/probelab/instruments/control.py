"""Pausing, aborting and retrying work on instruments."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from probelab.common import AbortedError, InstrumentError, PassingFaultError
from probelab.instruments.protocols import Wait

T = TypeVar("T")

Warn = Callable[[str], None]

POLL_S = 0.005
_FIRST_REST_S = 0.05


class Control:
    """The operator's pause and abort. Any thread may ask; the working thread obeys."""

    def __init__(self, on_hold: Callable[[bool], None] = lambda held: None) -> None:
        self._on_hold = on_hold
        self._aborted = threading.Event()
        self._paused = threading.Event()

    @property
    def aborted(self) -> bool:
        """Whether the work must end."""
        return self._aborted.is_set()

    def abort(self) -> None:
        """Make every `wait` and `hold` raise, now and from now on."""
        self._aborted.set()

    def pause(self) -> None:
        """Hold the work at its next safe point."""
        self._paused.set()

    def proceed(self) -> None:
        """Let paused work go on."""
        self._paused.clear()

    def wait(self, seconds: float = 0) -> None:
        """Sleep, unless the work is aborted."""
        if self._aborted.wait(max(seconds, 0)):
            raise AbortedError("Aborted by the operator.")

    def hold(self) -> None:
        """Mark a safe point, where nothing moves or is exposed: stay here while paused."""
        self.wait()
        if self._paused.is_set():
            self._on_hold(True)
            while self._paused.is_set():
                self.wait(0.02)
            self._on_hold(False)


@dataclass(frozen=True)
class Retrying:
    """Tries a step again after a passing fault, a bounded number of times, and says so."""

    retries: int
    wait: Wait
    warn: Warn

    def run(self, doing: str, step: Callable[[], T], recover: Callable[[], None]) -> T:
        """Return the result of `step`. Every further try begins with `recover`."""
        attempt = 0
        while True:
            try:
                if attempt:
                    recover()
                return step()
            except PassingFaultError as fault:
                self.wait(0)
                if attempt == self.retries:
                    tries = f" {attempt + 1} times" if attempt else ""
                    raise InstrumentError(f"{doing} failed{tries}: {fault}") from fault
                attempt += 1
                self.warn(f"{doing}: {fault} Retry {attempt} of {self.retries}.")
                self.wait(min(_FIRST_REST_S * 3 ** (attempt - 1), 2))
