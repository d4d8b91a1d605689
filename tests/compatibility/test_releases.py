"""What a release offered, and what it saved, must work for ever. Never regenerate these files."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from probelab import Run, analyze, verify_run, write_report
from tests.compatibility.interface import interface

HERE = Path(__file__).parent
NO_FAULT = "simulation.faults.fail_after_captures=99"


@pytest.fixture
def unfinished(tmp_path):
    """A dry run of 0.1.0 that failed at the third of four configurations, and its saved result."""
    return shutil.copytree(HERE / "unfinished-0.1.0", tmp_path / "run")


def test_all_that_any_release_offered_is_still_offered():
    released = {
        line
        for path in HERE.glob("interface-*.txt")
        for line in path.read_text("utf-8").splitlines()
    }
    assert "csv column 15 dry_run" in released
    assert sorted(released.difference(interface())) == []


def test_a_released_dry_run_resumes_with_no_further_flag(unfinished, probelab):
    before = (unfinished / "configurations" / "001.h5").read_bytes()
    assert probelab("resume", unfinished, "--set", NO_FAULT).status == 0
    run = Run.open(unfinished)
    assert (run.state, [visit.samples for visit in run.visits]) == ("finished", [1200] * 4)
    assert (unfinished / "configurations" / "001.h5").read_bytes() == before
    assert verify_run(unfinished).ok


def test_a_released_result_still_gives_its_settings_and_numbers(unfinished):
    import xarray

    (saved,) = (unfinished / "results").glob("*.nc")
    assert f"those of results/{saved.name}" in write_report(unfinished)[0].read_text("utf-8")
    again = analyze(unfinished, estimator="paper", save=False)
    with xarray.open_dataset(saved, engine="h5netcdf") as released:
        assert np.array_equal(again.points.kz_rad_m, released.kz_rad_m)
        assert np.allclose(again.variables()["cross_real"].values, released.cross_real, atol=0)
