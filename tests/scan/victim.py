"""The process that the campaign maltreats. A fork server loads this once, and so starts it fast."""

import os
import signal
import sys

import probelab_drivers.keysight
import probelab_drivers.lecroy
import probelab_drivers.siglent
import probelab_drivers.tektronix  # noqa: F401
from probelab import load_settings, run_scan
from probelab.analysis.warm_up import compile_kernels
from probelab.cli import watching  # noqa: F401
from probelab.cli.app import main

compile_kernels()


def live(output, state_folder, arguments):
    """Run a command, or with `script` call run_scan, writing into a pipe as under `2>&1 |`."""
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.setpgid(0, 0)  # A job of its own, as a shell makes it, or Ctrl-Z would be discarded.
    for name in "SIGHUP", "SIGQUIT", "SIGTSTP":
        signal.signal(getattr(signal, name), signal.SIG_DFL)
    for stream in 1, 2:
        os.dup2(output.fileno(), stream)
    sys.stdout, sys.stderr = (os.fdopen(stream, "w", 1, closefd=False) for stream in (1, 2))
    os.environ["PROBELAB_STATE_DIR"] = state_folder
    if arguments[0] == "script":
        run_scan(
            load_settings(arguments[1]),
            arguments[3],
            listener=lambda e: print(type(e), file=sys.stderr),
        )
    else:
        sys.argv = ["probelab", *arguments]
        main()
