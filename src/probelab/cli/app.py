"""The `probelab` program: its commands, and how errors reach the user."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Collection
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from probelab.cli.commands import COMMANDS
from probelab.cli.terminal import err, out
from probelab.common import ProbelabError, __version__

_MODULES = {
    module.removesuffix("_"): (module, panel)
    for panel, modules in COMMANDS.items()
    for module in modules
}
_FREE_TEXT = {"note"}  # Its words may begin with a hyphen, as in "-5 V".


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        """Give flags no placeholder: Typer's `<bool>` reads as if they took a value."""
        parameters = super().get_params(ctx)
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


def program(names: Collection[str] = _MODULES) -> typer.Typer:
    """Return the program with these commands. No other's module is imported."""
    app = typer.Typer(
        add_completion=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",  # Joins the lines of a docstring's paragraphs.
    )
    app.callback()(_options)
    for name in names:
        module, panel = _MODULES[name]
        free = {"ignore_unknown_options": name in _FREE_TEXT}
        app.command(name, cls=_Command, rich_help_panel=panel, context_settings=free)(
            import_module(f"probelab.cli.{module}").command
        )
    return app


def __getattr__(name: str) -> typer.Typer:
    """Offer the whole program as `app`."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return program()


def _show_version(asked: bool) -> None:
    if asked:
        out.print(f"probelab {__version__}")
        raise typer.Exit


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
    _spare_the_collector()
    # The kernels keep every core busy, and idle BLAS threads would spin on them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        program(_MODULES.keys() & sys.argv[1:2] or _MODULES)(prog_name="probelab")
    except Exception as error:
        if os.environ.get("PROBELAB_DEBUG"):
            raise
        message = str(error)
        if not isinstance(error, ProbelabError | OSError):
            message = f"unexpected {error!r}. Set PROBELAB_DEBUG=1 to see where it arose."
        err.print(f"Error: {message}", style="red")
        sys.exit(1)


def _spare_the_collector() -> None:
    """Importing makes many objects and no garbage, and at exit there is no use in seeking any."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
