import io
import os
import subprocess
import sys
from pathlib import Path

from rich.console import Console
from rich.file_proxy import FileProxy

from probelab import run_scan
from probelab.cli import terminal
from probelab.cli.watching import _Display
from probelab.scan import Progress, State
from tests.support import small_settings


def test_h_gives_help(probelab):
    for command in [], ["scan"]:
        result = probelab(*command, "-h")
        assert (result.status, "Usage" in result.out) == (0, True)


def test_help_does_not_offer_a_value_for_a_flag(probelab):
    text = probelab("scan", "--help").out
    assert "--dry-run" in text
    assert "<bool>" not in text


def test_a_small_terminal_keeps_the_progress_line(tmp_path):
    edges = [n * 2e5 for n in range(11)]
    display = _Display()
    display.take(run_scan(small_settings(analysis={"band_edges_hz": edges}), tmp_path / "r").result)
    display.take(Progress(State.MOVING, share=0.5))
    console = Console(file=io.StringIO(), width=80, height=24)
    console.print(display)
    lines = console.file.getvalue().splitlines()
    assert (len(lines) < 24, "DRY RUN" in lines[0], "50%" in lines[-1]) == (True, True, True)


def test_a_reader_that_has_left_costs_neither_the_export_nor_the_status(tmp_path):
    run = run_scan(small_settings(), tmp_path / "run").folder
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "probelab", "analyze", run, "--csv", tmp_path / "points.csv"]
    status = subprocess.run(command, stdout=writer, stderr=writer, check=False).returncode
    os.close(writer)
    assert (status, (tmp_path / "points.csv").exists()) == (0, True)


def test_a_closed_pipe_is_forgiven_while_a_progress_bar_runs(monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        monkeypatch.setattr("sys.stdout", FileProxy(terminal.err, pipe))
        terminal.out.print("Nobody reads this.")
        assert os.path.samestat(os.fstat(writer), Path(os.devnull).stat())
