"""The `probelab` program: its commands, and how errors reach the user."""

import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from probelab.cli.commands import COMMANDS
from probelab.cli.terminal import err, out
from probelab.common import ProbelabError, __version__

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",  # Joins the lines of a docstring's paragraphs.
)

for _panel, _modules in COMMANDS.items():
    for _module in _modules:
        _command = import_module(f"probelab.cli.{_module}").command
        app.command(_module.removesuffix("_"), rich_help_panel=_panel)(_command)


def _show_version(asked: bool) -> None:
    if asked:
        out.print(f"probelab {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Measure short plasma waves with two probes. Try `probelab scan`, which needs no hardware."""


def main() -> None:
    """Run a command. Errors go to standard error; PROBELAB_DEBUG=1 adds their traceback."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # A Windows pipe has no δ or σ.
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="probelab")
    except Exception as error:
        if os.environ.get("PROBELAB_DEBUG"):
            raise
        message = str(error)
        if not isinstance(error, ProbelabError | OSError):
            message = f"unexpected {error!r}. Set PROBELAB_DEBUG=1 to see where it arose."
        err.print(f"Error: {message}", style="red")
        sys.exit(1)
