import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from probelab import Run, add_note, list_runs, load_result
from probelab.analysis import Band, Convergence, Verdict
from probelab.campaigns import listing
from probelab.storage import Description, RunWriter
from tests.support import small_settings

RELEASED = Path(__file__).parents[1] / "compatibility" / "unfinished-0.1.0"


def test_the_list_agrees_with_opening_each_run(day, probelab):
    listed = json.loads(probelab("runs", day, "--json").out)
    assert len(listed) == 3
    for entry in listed:
        run = Run.open(day / entry["name"])
        assert entry["operating_point"] == run.description.settings.run.operating_point
        assert (entry["state"], entry["dry_run"]) == ("finished", True)
        assert entry["verdict"] == load_result(run.folder).verdict.state
    assert "discharge_voltage_v = 90, gas = =xenon" in probelab("runs", day).out


def test_no_result_is_opened_as_hdf5_since_that_would_triple_the_time(day, monkeypatch):
    opened, reading = [], listing.reading
    monkeypatch.setattr(listing, "reading", lambda path: opened.append(path.name) or reading(path))
    assert all(run.verdict for run in list_runs(day))
    assert opened == ["run.h5"] * 3


def test_one_bad_run_hides_no_other(day, tmp_path):
    shutil.copytree(RELEASED, tmp_path / "old" / "released")
    add_note(tmp_path / "old" / "released", "from last year")
    for name in "no index", "bad result":
        shutil.copytree(day / "90V", tmp_path / name)
    (tmp_path / "no index" / "run.h5").write_bytes(b"torn")
    next((tmp_path / "bad result" / "results").iterdir()).write_bytes(b"torn")
    (tmp_path / "empty" / "configurations").mkdir(parents=True)
    (tmp_path / "photos").mkdir()
    RunWriter.create(tmp_path / "crashed", Description(small_settings(), ())).close()
    with RunWriter.create(tmp_path / "live", Description(small_settings(), ())):
        found = {run.name: run for run in list_runs(tmp_path)}
    assert {name: (run.state, bool(run.verdict)) for name, run in found.items()} == {
        "old/released": ("failed", True),
        "no index": ("finished", True),
        "bad result": ("finished", False),
        "empty": ("unreadable", False),
        "crashed": ("interrupted", False),
        "live": ("running", False),
    }
    assert (found["old/released"].verdict, found["old/released"].notes) == (
        "no signal",
        "from last year",
    )


def test_a_missing_folder_is_an_error_and_an_empty_one_is_not(probelab, tmp_path):
    assert "Cannot list the runs in nowhere" in probelab("runs", "nowhere").err
    assert json.loads(probelab("runs", tmp_path, "--json").out) == []


@pytest.mark.parametrize("visits", [1, 30, 3000])
def test_the_verdict_is_the_last_of_any_history_whatever_the_notes_say(day, tmp_path, visits):
    run = shutil.copytree(day / "90V", tmp_path / "run")
    result = load_result(run)
    silent = Verdict(9, (Band(0, 1, Convergence.NO_SIGNAL, 0, 0, 1),))
    add_note(run, result.attributes()["verdicts"])
    replace(result, history=(result.verdict,) * (visits - 1) + (silent,)).save()
    assert result.verdict.state != "no signal"
    assert [listed.verdict for listed in list_runs(tmp_path)] == ["no signal"]


def test_a_result_that_is_cut_off_gives_no_verdict(day, tmp_path):
    run = shutil.copytree(day / "90V", tmp_path / "run")
    assert list_runs(run)[0].verdict
    for path in run.glob("results/*.nc"):
        path.write_bytes(path.read_bytes()[:-100])
    assert list_runs(run)[0].verdict is None
