"""File operations that survive a crash or a power cut."""

import errno
import itertools
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path

from probelab.common import RunError


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write into a message that names the file and the cause."""
    try:
        yield
    except OSError as error:
        cause = "the disk is full" if error.errno == errno.ENOSPC else error.strerror or error
        raise RunError(f"Cannot write {path}: {cause}.") from error


def unused_path(folder: Path, stem: str, suffix: str = "") -> Path:
    """Return the first of stem, stem-2, stem-3, … that does not exist in the folder."""
    stems = itertools.chain([stem], (f"{stem}-{count}" for count in itertools.count(2)))
    return next(path for name in stems if not (path := folder / f"{name}{suffix}").exists())


def write_at(file: FileIO, offset: int, data: bytes | memoryview) -> None:
    """Write all of `data`, which one call of an unbuffered file does not promise."""
    file.seek(offset)
    rest = memoryview(data).cast("B")
    while rest:
        rest = rest[file.write(rest) :]


def reserve(file: FileIO, size: int) -> None:
    """Claim the disk space now, so that a full disk shows before samples depend on it."""
    if sys.platform == "linux":
        os.posix_fallocate(file.fileno(), 0, size)
    else:
        file.truncate(size)


def start_sync(file: FileIO, offset: int, size: int) -> None:
    """Have the disk begin on these bytes now, so that the next `sync` has less to wait for."""
    if sys.platform == "linux":
        # This advice starts writing pages out. They stay cached, as only clean ones are dropped.
        os.posix_fadvise(file.fileno(), offset, size, os.POSIX_FADV_DONTNEED)


def sync(file: FileIO) -> None:
    """Return once the file's content is on the disk."""
    os.fsync(file.fileno())


def rename(source: Path, target: Path) -> None:
    """Move a file or folder in one step, and make the new name last."""
    # Windows refuses while a reader or a virus scanner has the file open, which is soon over.
    for _ in range(20):
        try:
            source.replace(target)
            break
        except PermissionError:
            time.sleep(0.1)
    else:
        source.replace(target)
    if sys.platform != "win32":
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path`, whole, if the block ends without an error."""
    with writing(path):
        if path.exists() and not path.is_file():  # A pipe or a device is written, never replaced.
            yield path
            return
        target = path.resolve()
        scratch = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            yield scratch
            with FileIO(scratch, "r+") as file:
                sync(file)
            rename(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)
