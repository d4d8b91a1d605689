"""The terminal that every command writes to."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, TextColumn, TimeElapsedColumn

from probelab.progress import OnProgress

# Notes and file names are the user's text, so nothing printed is read as markup.
out = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
err = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)


def warn(message: str) -> None:
    """Tell the user something that does not end the command."""
    err.print(f"Warning: {message}", style="yellow")


@contextmanager
def progress_bar() -> Iterator[OnProgress]:
    """Show a bar on standard error, driven by the callback that this yields."""
    _, *middle = Progress.get_default_columns()
    columns = TextColumn("{task.description}", markup=False), *middle, TimeElapsedColumn()
    with Progress(*columns, console=err, transient=True) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda doing, share: bar.update(task, description=doing, completed=share, total=1)
