"""The terminal that every command writes to."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, TextColumn, TimeElapsedColumn

from probelab.common import OnProgress

# Notes and file names are the user's text, so nothing printed is read as markup.
out = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
err = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)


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
