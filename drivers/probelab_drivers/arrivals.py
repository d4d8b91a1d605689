"""Telling which files in a folder are new, without trusting the clock of whatever writes them."""

import fnmatch
import stat
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from probelab.plugin import PassingFaultError

_SAMPLED_BYTES = 2**14
_UNFINISHED = ".*", "~*", "*.tmp", "*.part", "*.partial", "*.crdownload"

Version = tuple[int, int]
"""A file's size and its time of change."""


@dataclass(frozen=True)
class Arrival:
    """A new file."""

    path: Path
    version: Version
    unchanged_s: float


@dataclass(frozen=True)
class _Known:
    version: Version
    inode: int
    fingerprint: int | None


class Arrivals:
    """The files that were begun, or written anew, since `forget` was last called."""

    def __init__(self, folder: Path, pattern: str) -> None:
        self._folder = folder
        self._pattern = pattern.lower()
        self._known: dict[Path, _Known] = {}
        self._changed_at: dict[Path, tuple[Version, float]] = {}

    def forget(self) -> None:
        """Count all that is there as old, even what is still being written."""
        before, self._known, self._changed_at = self._known, {}, {}
        for path, version, inode in self._listing():
            known = before.get(path)
            if not known or known.version != version or known.fingerprint is None:
                known = _Known(version, inode, _fingerprint(path, version[0]))
            self._known[path] = known

    def look(self) -> list[Arrival]:
        """Return the new files, in the order in which they were first seen."""
        now, new = time.monotonic(), {}
        listing = list(self._listing())
        gone = self._known.keys() - {path for path, _, _ in listing}
        renamed = {self._known[path].inode: self._known[path] for path in gone}
        for path, version, inode in sorted(listing, key=lambda entry: entry[1][1]):
            known = self._known.get(path) or (renamed.get(inode) if inode else None)
            if self._is_wanted(path) and not (known and _continues(known, path, version)):
                new[path] = version
                if self._changed_at.get(path, (None,))[0] != version:
                    self._changed_at[path] = version, now
        return [
            Arrival(path, version, now - since)
            for path, (version, since) in self._changed_at.items()
            if path in new
        ]

    def _is_wanted(self, path: Path) -> bool:
        wanted, *unfinished = (
            fnmatch.fnmatch(path.name.lower(), pattern) for pattern in (self._pattern, *_UNFINISHED)
        )
        return wanted and not any(unfinished)

    def _listing(self) -> Iterator[tuple[Path, Version, int]]:
        try:
            paths = list(self._folder.iterdir())
        except OSError as error:
            raise PassingFaultError(
                f"The folder {self._folder} cannot be read ({error.strerror}). Check "
                "digitizer.path, and the share if it is one."
            ) from error
        for path in paths:
            with suppress(OSError):  # It may be gone already.
                # On Windows a folder's own listing lags behind a file that is being written.
                facts = path.stat()
                if stat.S_ISREG(facts.st_mode):
                    yield path, (facts.st_size, facts.st_mtime_ns), facts.st_ino


def _continues(known: _Known, path: Path, version: Version) -> bool:
    """Return whether a file is an old one, or that one with more at its end."""
    if version == known.version or known.fingerprint is None:
        return True
    return version[0] >= known.version[0] and known.fingerprint == _fingerprint(
        path, known.version[0]
    )


def _fingerprint(path: Path, size: int) -> int | None:
    """Return a checksum of both ends of a file's first `size` bytes, or None if it is locked."""
    count = min(size, _SAMPLED_BYTES)
    with suppress(OSError), path.open("rb") as file:
        head = file.read(count)
        file.seek(size - count)
        return zlib.crc32(head + file.read(count))
    return None
