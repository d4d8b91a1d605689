"""Pausing, aborting and retrying work on instruments."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import TypeVar

from probelab.common import AbortedError, InstrumentError, PassingFaultError
from probelab.instruments.asking import Question
from probelab.instruments.protocols import Wait

T = TypeVar("T")

Warn = Callable[[str], None]

POLL_S = 0.005
_FIRST_REST_S = 0.05
_OUTAGE_POLL_S = 0.5

_patience_s = ContextVar("patience_s", default=math.inf)


@contextmanager
def impatient(seconds: float) -> Iterator[None]:
    """Have every link give up on a reply this soon, on this thread and within this block."""
    token = _patience_s.set(seconds)
    try:
        yield
    finally:
        _patience_s.reset(token)


def patience_s(timeout_s: float) -> float:
    """Return a link's time-out, cut down to what the present thread can afford."""
    return min(timeout_s, _patience_s.get())


class Control:
    """The operator's pause, abort and answers. Any thread may ask; the working thread obeys."""

    def __init__(
        self,
        on_hold: Callable[[bool], None] = lambda held: None,
        on_question: Callable[[Question], None] | None = None,
    ) -> None:
        self.question: Question | None = None
        """The one that awaits its answer."""
        self._on_question = on_question
        self._answers: SimpleQueue[str] = SimpleQueue()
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

    def answer(self, text: str) -> None:
        """Answer the open question, if there is one."""
        if self.question:
            self.question = None
            self._answers.put(text)

    def ask(self, question: Question) -> str:
        """Return the operator's answer, however long that takes."""
        if not self._on_question:
            raise InstrumentError("The stage is set by hand, and there is nobody here to ask.")
        self.wait()
        self.question = question
        try:
            self._on_question(question)
            while True:
                with suppress(Empty):
                    return self._answers.get(timeout=0.02)
                self.wait()
        finally:
            self.question = None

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
    outage_s: float = 0.0
    """How long an instrument may stay out of reach before that counts as a failed try."""

    def run(self, doing: str, step: Callable[[], T], recover: Callable[[], None]) -> T:
        """Return the result of `step`. Every further try begins with `recover`."""
        attempt, outage_s = 0, self.outage_s
        while True:
            try:
                if attempt:
                    allowed_s, outage_s = outage_s, 0.0  # One outage is waited out only once.
                    self._outlast(doing, recover, allowed_s)
                    outage_s = self.outage_s
                return step()
            except PassingFaultError as fault:
                self.wait(0)
                if attempt == self.retries:
                    tries = f" {attempt + 1} times" if attempt else ""
                    raise InstrumentError(f"{doing} failed{tries}: {fault}") from fault
                attempt += 1
                self.warn(f"{doing}: {fault} Retry {attempt} of {self.retries}.")
                self.wait(min(_FIRST_REST_S * 3 ** (attempt - 1), 2))

    def _outlast(self, doing: str, recover: Callable[[], None], outage_s: float) -> None:
        deadline, told = time.monotonic() + outage_s, False
        while True:
            try:
                return recover()
            except PassingFaultError as fault:
                if time.monotonic() >= deadline:
                    raise
                if not told:
                    self.warn(f"{doing}: {fault} Waiting up to {outage_s:g} s for it to be back.")
                told = True
                self.wait(_OUTAGE_POLL_S)
