"""The terminal that every command writes to."""

import errno
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any, cast

from rich.console import Console
from rich.progress import Progress, TextColumn, TimeElapsedColumn

from probelab.common import OnProgress

_READER_LEFT = errno.EPIPE, errno.EIO, errno.EINVAL  # A pipe, a terminal, a Windows pipe.


class _Forgiving:
    """A standard stream whose reader may leave, as `head` does, without ending the command."""

    def __init__(self, name: str) -> None:
        self._name = name

    @property
    def _stream(self) -> Any:
        stream = getattr(sys, self._name)
        return getattr(stream, "rich_proxied_file", stream)  # A progress bar puts a proxy there.

    def __getattr__(self, attribute: str) -> Any:
        return getattr(self._stream, attribute)

    def write(self, text: str) -> int:
        stream = self._stream
        try:
            stream.write(text)
            stream.flush()
        except OSError as error:
            if error.errno not in _READER_LEFT:
                raise
            # What stays buffered would fail again at exit, and change the exit status.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), stream.fileno())
        return len(text)

    def flush(self) -> None:
        self.write("")


def _console(stream: str) -> Console:
    # Notes and file names are the user's text, so nothing printed is read as markup.
    file = cast(IO[str], _Forgiving(stream))
    return Console(file=file, markup=False, emoji=False, highlight=False, soft_wrap=True)


out, err = _console("stdout"), _console("stderr")


def warn(message: str) -> None:
    """Tell the user something that does not end the command."""
    err.print(f"Warning: {printable(message)}", style="yellow")


def new_bar() -> Progress:
    """Return a bar for standard error, which shows only on a terminal and leaves no trace."""
    _, *middle = Progress.get_default_columns()
    columns = TextColumn("{task.description}", markup=False), *middle, TimeElapsedColumn()
    return Progress(*columns, console=err, transient=True, disable=not err.is_terminal)


@contextmanager
def progress_bar() -> Iterator[OnProgress]:
    """Show a bar on standard error, driven by the callback that this yields."""
    with new_bar() as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda doing, share: bar.update(task, description=doing, completed=share, total=1)


def show_facts(facts: Mapping[str, object]) -> None:
    """Print names and values in two columns, without the empty ones."""
    width = max(map(len, facts)) + 2
    for name, value in facts.items():
        if value != "":
            out.print(f"{name:<{width}}" + printable(str(value)).replace("\n", "\n" + " " * width))


def printable(text: str) -> str:
    """Return the user's text without the control characters that would command the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
