"""`probelab-gui`. Each child process imports this module too, so it loads Qt only when run."""

import argparse
import os
import sys
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from probelab.common import __version__
from probelab_gui.background.workers import Workers


def main(arguments: Sequence[str] | None = None) -> None:
    """Open the console, and end the process when it is closed."""
    parser = argparse.ArgumentParser(
        prog="probelab-gui", description="Set up, run, watch and reprocess probelab scans."
    )
    parser.add_argument(
        "path",
        nargs="?",
        type=Path,
        metavar="PATH",
        help="a settings or campaign file, a run, or a folder of runs",
    )
    parser.add_argument(
        "--start", action="store_true", help="start a dry run at once; this never moves hardware"
    )
    parser.add_argument("--version", action="version", version=f"probelab {__version__}")
    options = parser.parse_args(arguments)
    if options.path and not options.path.exists():
        parser.error(f"{options.path} does not exist.")
    if options.start and options.path and (options.path.is_dir() or options.path.suffix == ".h5"):
        parser.error("--start needs settings, not a run.")
    if not _has_display():
        sys.exit("There is no display for the console. `probelab scan` works in a terminal.")
    with closing(Workers()) as workers:  # First, so that they load while this process does.
        try:
            from probelab_gui.launch import run_console
        except ImportError as error:
            sys.exit(f"The console cannot start: {error}. docs/console.md lists what Qt needs.")
        sys.exit(run_console(workers, options.path, start=options.start))


def _has_display() -> bool:
    names = "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"
    return sys.platform != "linux" or any(os.environ.get(name) for name in names)
