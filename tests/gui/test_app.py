"""The program as a whole, in a process of its own."""

import os
import subprocess
import sys

import psutil
import pytest

from probelab.storage import Run, RunState, save_settings
from probelab_gui.app import main
from tests.gui.driving import clear_waves
from tests.support import wait_until


def start(settings, folder):
    save_settings(settings, folder / "lab.toml")
    command = [sys.executable, "-m", "probelab_gui", "lab.toml", "--start"]
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    return psutil.Popen(command, cwd=folder, env=environment, stderr=subprocess.PIPE, text=True)


def first_run(folder, process):
    wait_until(lambda: process.poll() is not None or list(folder.glob("runs/*/run.h5")), 300)
    (run,) = folder.glob("runs/*")
    return run


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no polite kill")
def test_start_rehearses_without_touching_the_hardware_and_the_end_is_clean(tmp_path, lab):
    settings, bench = lab
    with start(settings.changed(motion={"settle_s": 600}), tmp_path) as process:
        try:
            folder = first_run(tmp_path, process)
        finally:
            process.terminate()
        _, errors = process.communicate(timeout=300)
    assert (process.returncode, "Traceback" in errors) == (0, False), errors
    run = Run.open(folder)
    assert (run.description.dry_run, run.state) == (True, RunState.ABORTED)
    assert all(len(motor.positions) == 1 for motor in bench.motors.values())


def test_a_scan_stops_by_itself_when_the_window_is_killed(tmp_path):
    with start(clear_waves(stage={"travel_s": 600}), tmp_path) as process:
        try:
            folder, children = first_run(tmp_path, process), process.children()
        finally:
            process.kill()
        process.communicate(timeout=300)  # The pipe closes once every child has ended too.
    assert children
    assert Run.open(folder).state is RunState.ABORTED


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (["--help"], 0, "never moves hardware"),
        (["nowhere"], 2, "does not exist"),
        ([".", "--start"], 2, "not a run"),
    ],
)
def test_arguments_are_answered_without_a_window(capsys, arguments, status, said):
    with pytest.raises(SystemExit) as ending:
        main(arguments)
    assert ending.value.code == status
    assert said in " ".join("".join(capsys.readouterr()).split())
