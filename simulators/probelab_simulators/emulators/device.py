"""An emulated instrument as its transports see it: bytes in, replies out."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator
from typing import ClassVar

from probelab_simulators.faults import LinkFault


class HangUpError(Exception):
    """The instrument drops the connection."""


class Device(ABC):
    """One thread serves a device, so it needs no locks."""

    keeps_replies: ClassVar[bool] = False
    """Whether unread replies outlive a connection, as they do on a serial line."""

    def __init__(self) -> None:
        self.next_fault: LinkFault | None = None
        self.away = False
        """While set, it hangs up on everyone, as when it reboots or its cable is out."""
        self._replies: deque[Iterator[bytes]] = deque()
        self._late = False

    @abstractmethod
    def execute(self, message: str) -> None:
        """Act on one message."""

    @abstractmethod
    def split(self, received: str) -> tuple[list[str], str]:
        """Return the whole messages in a byte stream, and the unfinished rest."""

    def tick(self) -> None:  # noqa: B027
        """Say whatever the instrument says unasked."""

    def receive(self, message: str) -> None:
        """Take one message. A late reply now goes out, in front of the answer to this one."""
        if self.away:
            raise HangUpError
        self._late = False
        self.tick()
        self.execute(message)

    def reply(self, content: str | Iterable[bytes]) -> None:
        """Queue a reply, spoiled if a fault is due. Pieces are made only as they are sent."""
        pieces = iter([content.encode("latin-1")] if isinstance(content, str) else content)
        fault, self.next_fault = self.next_fault, None
        if fault in ("short_reply", "dropped_connection"):
            pieces = _cut_off(pieces, hang_up=fault == "dropped_connection")
        if fault != "timeout":
            self._replies.append(pieces)
        self._late |= fault == "late_reply"

    def output(self) -> Iterator[tuple[bytes, bool]]:
        """Yield the pieces that are ready, then an empty one marked True at each reply's end."""
        while self._replies and not self._late:
            piece = next(self._replies[0], None)
            if piece is None:
                self._replies.popleft()
            yield piece or b"", piece is None

    def clear(self) -> None:
        """Forget the unread replies."""
        self._replies.clear()
        self._late = False


def _cut_off(pieces: Iterator[bytes], hang_up: bool) -> Iterator[bytes]:
    """Yield half of a text reply, or a block's header and half of its first piece."""
    first, second = next(pieces), next(pieces, None)
    yield first[: len(first) // 2] if second is None else first + second[: len(second) // 2]
    if hang_up:
        raise HangUpError
