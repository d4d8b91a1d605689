"""A record of commands and replies. It stays in memory, so that it can hold up no move."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_SHOWN_BYTES = 400  # A whole waveform descriptor.
_MOST_ENTRIES = 200_000


@dataclass
class _Entry:
    time_s: float
    name: str
    mark: str
    head: bytes
    size: int

    def __str__(self) -> str:
        rest = f" … {self.size:,} bytes in all" if self.size > len(self.head) else ""
        return f"{self.time_s:9.3f} {self.name} {self.mark} {repr(self.head)[2:-1]}{rest}"


class Transcript:
    """What has passed over every link: > is sent, < is received, and ! is a fault."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._entries: list[_Entry] = []

    def add(self, name: str, mark: str, data: bytes) -> None:
        """Add some bytes. A reply that is read in pieces stays one entry."""
        last = self._entries[-1] if self._entries else None
        if last and mark == "<" and (last.name, last.mark) == (name, mark):
            last.head += data[: _SHOWN_BYTES - len(last.head)]
            last.size += len(data)
        elif len(self._entries) < _MOST_ENTRIES:
            time_s = time.monotonic() - self._start
            self._entries.append(_Entry(time_s, name, mark, data[:_SHOWN_BYTES], len(data)))

    def __str__(self) -> str:
        return "".join(f"{entry}\n" for entry in self._entries)


_open: list[Transcript] = []


@contextmanager
def transcribing() -> Iterator[Transcript]:
    """Yield a transcript that grows until the block ends."""
    _open.append(transcript := Transcript())
    try:
        yield transcript
    finally:
        _open.remove(transcript)


def transcribe(name: str, mark: str, data: bytes) -> None:
    """Add to every open transcript."""
    for transcript in tuple(_open):
        transcript.add(name, mark, data)
