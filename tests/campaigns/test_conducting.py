import io
import json

import pytest
from hypothesis import given, settings, strategies as st

from probelab import ProbelabError, Run, Settings, run_campaign
from probelab.campaigns import Campaign, Entry, load_campaign, save_campaign
from tests.campaigns.days import THREE_RUNS, write_campaign
from tests.lab import lab_with
from tests.scan.test_retraction import strand
from tests.support import file_contents, small_settings

GO = "campaign", "day.toml", "--out", "out"


def states(probelab):
    return {run["name"]: run["state"] for run in json.loads(probelab("runs", "out", "--json").out)}


def test_each_run_gets_its_folder_and_only_its_own_changes(tmp_path):
    text = THREE_RUNS.replace('"350V"', '"350V"\nacquisition.duration_s = 8e-5')
    asked = []
    run_campaign(
        write_campaign(tmp_path, text), tmp_path / "out", ready=lambda s: not asked.append(s.name)
    )
    runs = [Run.open(tmp_path / "out" / name) for name in ("300V", "350V", "400V")]
    assert asked == ["350V", "400V"]
    assert [run.visits[0].samples for run in runs] == [4000, 8000, 4000]
    assert runs[2].description.settings.run.operating_point == {"discharge_voltage_v": 400}


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        ('name = "far"\nlayout.points = [[50, 0]]', "limit"),
        ('name = "typo"\nacquisition.duration = 1', "acquisition.duration"),
        ('name = "300v"', "this name too"),
        ('name = "../up"', "cannot hold '/'"),
        ('name = "NUL"', "reserved"),
        ('name = "dot."', "dot or a space"),
        ("name = 450", "in quotes"),
        ('name = "comma"\nmotion.settle_s = 0,5', "decimal point"),
        ('name = "x"\n[motion]\nsettle_s = 1', "unknown key 'motion'"),
    ],
)
def test_a_fault_in_the_last_run_is_found_before_the_first_moves(probelab, tmp_path, last, cause):
    write_campaign(tmp_path, f"{THREE_RUNS}[[runs]]\n{last}\n")
    refusal = probelab(*GO, "--yes")
    assert (refusal.status, cause in refusal.err) == (1, True), refusal.err
    assert not (tmp_path / "out").exists()


def test_the_disk_must_hold_all_runs_together(tmp_path, monkeypatch):
    file = write_campaign(tmp_path, settings=small_settings(acquisition={"duration_s": 0.1}))
    monkeypatch.setattr("probelab.storage.run_writer.free_bytes", lambda _: 250_000_000)
    with pytest.raises(ProbelabError, match="The campaign needs"):
        run_campaign(file, tmp_path / "out")


def test_the_same_command_goes_on_after_a_failure(probelab, tmp_path):
    fault = '"350V"\nsimulation.faults.fail_after_captures = 2'
    write_campaign(tmp_path, THREE_RUNS.replace('"350V"', fault))
    failure = probelab(*GO, "--yes")
    assert (failure.status, "same command" in failure.err) == (1, True)
    assert states(probelab) == {"300V": "finished", "350V": "failed"}
    before = [file_contents(tmp_path / "out" / name) for name in ("300V", "350V")]
    (tmp_path / "out" / "400V" / "configurations").mkdir(parents=True)  # Killed as it was made.

    assert probelab(*GO, "--yes").status == 0
    assert set(states(probelab).values()) == {"finished"}
    assert before[0] == file_contents(tmp_path / "out" / "300V")
    assert before[1].items() < file_contents(tmp_path / "out" / "350V").items()


def test_no_run_but_the_first_begins_without_the_operator(probelab, tmp_path, monkeypatch):
    write_campaign(tmp_path)
    for typed, status, names in (
        ("", 1, ["300V"]),
        ("what?\nq\n", 130, ["300V"]),
        ("s\n\n", 0, ["300V", "400V"]),
    ):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        assert (probelab(*GO).status, sorted(states(probelab))) == (status, names)


def test_a_finished_run_is_never_passed_off_as_another(probelab, tmp_path):
    one = THREE_RUNS.partition('[[runs]]\nname = "350V"')[0]
    write_campaign(tmp_path, one)
    assert probelab(*GO).status == 0
    improved = probelab(*GO, "--set", "acquisition.probe1.range_v=1")
    assert (improved.status, "acquisition.probe1.range_v" in improved.err) == (0, True)
    write_campaign(tmp_path, one.replace("= 300", "= 310"))
    assert "another run.operating_point.discharge_voltage_v" in probelab(*GO).err


def test_a_rehearsal_is_never_taken_for_the_measurement(probelab, tmp_path):
    from tests.drivers.rigs import DIGITIZERS, STAGES

    tables = {
        "digitizer": {"driver": "lecroy", **DIGITIZERS["lecroy"]},
        "stage": {"driver": "newport", **STAGES["newport"]},
    }
    for table in tables.values():
        table["address"] = "TCPIP::127.0.0.1::1::SOCKET"
    settings = small_settings(acquisition={"trigger": {"timeout_s": 60}}).model_dump() | tables
    one = 'settings = "lab.toml"\n[[runs]]\nname = "a"\nlayout.points = [[3, 0]]'
    write_campaign(tmp_path, one, Settings.checked(settings))
    assert probelab("campaign", "day.toml", "--dry-run").status == 0
    refusal = probelab("campaign", "day.toml", "--out", "runs/day-dry-run")
    assert "holds a dry run, and this is a scan on hardware" in refusal.err


def test_the_probes_cool_between_runs(tmp_path):
    insertion = {"cool_down_s": 0.4, "max_exposure_s": 60}
    settings = small_settings(layout={"points": [(3, 0)]}, motion={"insertion": insertion})
    run_campaign(write_campaign(tmp_path, settings=settings), tmp_path / "out")
    times = [
        Run.open(folder).visits[0].captures["time_unix_s"][0]
        for folder in sorted((tmp_path / "out").iterdir())
    ]
    assert min(times[1] - times[0], times[2] - times[1]) >= 0.4


@settings(max_examples=10)
@given(st.dictionaries(st.text(min_size=1), st.floats(allow_nan=False) | st.text(), min_size=1))
def test_a_saved_campaign_reads_back(tmp_path, point):
    changes = {"run": {"operating_point": point}, "motion": {"keep_out": [{"y_mm": [1, 2]}]}}
    campaign = Campaign(Settings(), (Entry("µ 1", changes), Entry("b")))
    (tmp_path / "lab.toml").touch()
    save_campaign(
        Campaign(Settings(), campaign.entries, tmp_path / "lab.toml"), tmp_path / "c.toml"
    )
    assert load_campaign(tmp_path / "c.toml").entries == campaign.entries


def test_probes_that_a_crash_left_in_the_plume_come_out_before_the_wait(tmp_path):
    with lab_with(layout={"points": [(3, 0)]}) as lab:
        file, depths = write_campaign(tmp_path, settings=lab.settings), []
        run_campaign(file, tmp_path / "out", ready=lambda step: False)
        strand(lab)
        assert lab.carriage.position == pytest.approx(50)
        run_campaign(file, tmp_path / "out", ready=lambda _: depths.append(lab.carriage.position))
    assert depths == pytest.approx([0, 0])
