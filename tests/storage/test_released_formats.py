"""Runs saved by released versions must open, whole, for ever. Never regenerate these folders."""

import shutil
from pathlib import Path

import pytest

from probelab import Run, analyze, resume_scan, verify_run


@pytest.fixture
def format_1(tmp_path):
    """A dry run of three configurations with two captures each, which failed at the fourth."""
    return shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "run")


def test_a_format_1_run_opens_whole(format_1):
    run = Run.open(format_1)
    assert run.description.settings.run.notes == "5 µm"
    assert [(visit.path.name, visit.samples) for visit in run.visits] == [
        ("001.h5", 1200),
        ("002.h5.partial", 600),
    ]
    assert run.visits[1].volts()[:, 0].tolist() == [-0.113037109375, -0.159912109375]
    assert verify_run(format_1).ok
    assert analyze(format_1).inversion.statistics.segments.tolist() == [6, 3]


def test_a_format_1_run_can_be_resumed(format_1):
    resume_scan(format_1, other_instruments=True)
    assert sum(visit.samples for visit in Run.open(format_1).visits) == 3600
