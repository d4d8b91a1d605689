"""What passes between the window and a child process, and the pipe that carries it."""

import pickle
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from queue import SimpleQueue
from typing import Any, Protocol

_LARGE_BYTES = 100_000


class Kind(Enum):
    """What a message's content is."""

    TASK = auto()
    ORDER = auto()
    CANCEL = auto()
    QUIT = auto()

    EVENT = auto()
    SNAPSHOT = auto()
    """An event that the next one of its type makes obsolete."""
    DONE = auto()
    FAILED = auto()


@dataclass(frozen=True)
class Message:
    """One message about the job with this number."""

    kind: Kind
    job: int = 0
    content: Any = None


@dataclass(frozen=True)
class Advance:
    """What a job is doing, and its finished share from 0 to 1."""

    doing: str
    share: float


class _Pipe(Protocol):
    def send_bytes(self, buf: bytes | memoryview, /) -> None: ...
    def recv_bytes(self) -> bytes: ...


class Channel:
    """One end of a pipe. Sending never waits for the other end."""

    def __init__(self, pipe: _Pipe) -> None:
        self._pipe = pipe
        self._outbox: SimpleQueue[list[bytes | memoryview]] = SimpleQueue()
        self._sender = threading.Thread(target=self._send_all, name="probelab-send", daemon=True)
        self._sender.start()

    def send(self, message: Message) -> None:
        """Queue a message, from any thread. Large arrays go uncopied, so must not change."""
        arrays: list[memoryview] = []

        def is_small(buffer: pickle.PickleBuffer) -> bool:
            if large := buffer.raw().nbytes > _LARGE_BYTES:
                arrays.append(buffer.raw())
            return not large

        rest = pickle.dumps(message, 5, buffer_callback=is_small)
        self._outbox.put([rest, *arrays])

    def close(self) -> None:
        """Return once everything queued is sent, or the other end has gone."""
        self._outbox.put([])
        self._sender.join()

    def __iter__(self) -> Iterator[Message]:
        """Yield what arrives, until the other process has ended."""
        arrays = iter(lambda: bytearray(self._pipe.recv_bytes()), None)
        with suppress(EOFError, OSError):
            while True:
                yield pickle.loads(self._pipe.recv_bytes(), buffers=arrays)

    def _send_all(self) -> None:
        with suppress(OSError):
            while parts := self._outbox.get():
                for part in parts:
                    self._pipe.send_bytes(part)
