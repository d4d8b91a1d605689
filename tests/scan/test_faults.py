import errno
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from probelab import analyze, resume_scan, run_scan, verify_run
from probelab.common import InstrumentError, MotionError, ProbelabError, RunError, SettingsError
from probelab.scan import State
from probelab.storage import Run, RunState, durable, save_settings
from probelab_simulators.digitizer import SimulatedDigitizer
from tests.support import file_contents, small_settings, wait_until

TWO_CAPTURES = {"memory_samples": 2000}
PASSING = ("timeout", "dropped_connection", "short_reply", "late_reply", "missed_trigger")


def assert_whole_and_true(folder, benches):
    """Every saved capture is one that truly happened, at the recorded place, and is saved once."""
    shots = [
        (shot, np.hstack(list(bench.volts(shot)))) for bench in benches for shot in bench.shots
    ]
    run, used = Run.open(folder), []
    for visit in run.visits:
        for index in range(len(visit.captures)):
            volts = visit.volts(index)
            (shot,) = [
                shot
                for shot, true in shots
                if true.shape == volts.shape and np.allclose(true, volts, atol=1e-4)
            ]
            assert shot.position == visit.header.reached
            used.append(shot)
    assert len(set(used)) == len(used) == 6
    assert run.state is RunState.FINISHED
    assert verify_run(folder).ok


def failed_run(folder):
    settings = small_settings(
        digitizer=TWO_CAPTURES,
        acquisition={"retries": 1},
        simulation={"faults": {"fail_after_captures": 3}},
    )
    with pytest.raises(InstrumentError, match=r"Configuration 2 \(4 mm, 45°\) failed 2 times"):
        run_scan(settings, folder)
    return settings


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 100))]
)
def test_seeded_faults_lose_no_sample_and_pass_no_wrong_one(tmp_path, benches, seed):
    faults = dict.fromkeys(PASSING, 0.06) | {"stall": 0.08}
    settings = small_settings(
        digitizer=TWO_CAPTURES,
        acquisition={"retries": 1},
        simulation={"seed": seed, "faults": faults},
    )
    folder, kept, committed = tmp_path / "run", {}, 0
    for sitting in range(50):
        try:
            if sitting:
                resume_scan(folder)
            else:
                run_scan(settings, folder)
            break
        except ProbelabError:
            assert not any(motor.moving for motor in benches[-1].motors.values())
            saved = sum(visit.samples for visit in Run.open(folder).visits)
            assert saved >= committed
            assert file_contents(folder).items() >= kept.items()
            kept, committed = file_contents(folder), saved
    assert file_contents(folder).items() >= kept.items()
    assert_whole_and_true(folder, benches)


@pytest.mark.parametrize("fault", PASSING)
def test_a_passing_fault_is_retried_and_logged(tmp_path, benches, fault):
    settings = small_settings(
        digitizer=TWO_CAPTURES,
        acquisition={"retries": 20},
        simulation={"seed": 1, "faults": {fault: 0.25}},
    )
    run_scan(settings, tmp_path / "run")
    injected = sum(
        dice.injected.total() for dice in (benches[0].digitizer_faults, benches[0].stage_faults)
    )
    assert (tmp_path / "run/run.log").read_text("utf-8").count("Retry") >= injected > 0
    assert_whole_and_true(tmp_path / "run", benches)


def test_a_stall_is_never_retried(tmp_path, benches):
    with pytest.raises(MotionError, match="stalled"):
        run_scan(small_settings(simulation={"faults": {"stall": 1}}), tmp_path / "run")
    assert benches[0].stage_faults.injected["stall"] == 1


def test_a_stale_record_is_never_saved_as_a_new_one(tmp_path, monkeypatch):
    arm = SimulatedDigitizer.arm
    monkeypatch.setattr(SimulatedDigitizer, "arm", lambda s, wait: s.has_record() or arm(s, wait))
    with pytest.raises(InstrumentError, match="stale record"):
        run_scan(small_settings(acquisition={"retries": 0}), tmp_path / "run")
    assert len(Run.open(tmp_path / "run").visits) == 1


def test_a_record_that_ends_early_is_not_saved(tmp_path, monkeypatch):
    read = SimulatedDigitizer.read_blocks
    monkeypatch.setattr(SimulatedDigitizer, "read_blocks", lambda s: list(read(s))[:-1])
    with pytest.raises(InstrumentError, match="sent 4,000 and 0 samples"):
        run_scan(small_settings(acquisition={"retries": 0}), tmp_path / "run")
    assert not Run.open(tmp_path / "run").visits


def test_a_record_of_another_length_goes_whole_into_a_file_of_its_own(tmp_path, monkeypatch):
    arm = SimulatedDigitizer.arm

    def growing(self, wait):
        self._setup = replace(self._setup, samples=self._setup.samples + 2)
        arm(self, wait)

    monkeypatch.setattr(SimulatedDigitizer, "arm", growing)
    run_scan(small_settings(digitizer=TWO_CAPTURES), tmp_path / "run")
    first, second, *_ = Run.open(tmp_path / "run").visits
    assert [(v.path.name, v.samples) for v in (first, second)] == [
        ("001.h5", 2002),
        ("001-2.h5", 2004),
    ]


def test_resume_keeps_finished_files_and_committed_captures(tmp_path, benches):
    folder = tmp_path / "run"
    failed_run(folder)
    finished, partial = file_contents(folder), Run.open(folder).visits[-1]
    assert partial.path.name == "002.h5.partial"
    kept = partial.volts()
    assert analyze(folder).inversion.statistics.segments.tolist() == [20, 10]

    result = resume_scan(folder).result
    assert file_contents(folder).items() >= finished.items()
    assert np.array_equal(Run.open(folder).visits[1].volts(), kept)
    assert result.inversion.statistics.segments.tolist() == [20, 20, 20]
    assert_whole_and_true(folder, benches)


def test_resuming_a_finished_run_touches_no_instrument(tmp_path, benches):
    run_scan(small_settings(), tmp_path / "run")
    assert resume_scan(tmp_path / "run").state is State.FINISHED
    assert len(benches) == 1


def test_resume_sets_a_damaged_file_aside_and_measures_it_again(tmp_path):
    folder = run_scan(small_settings(), tmp_path / "run").folder
    damaged = (folder / "configurations/002.h5").read_bytes()[:-4] + b"oops"
    (folder / "configurations/002.h5").write_bytes(damaged)
    assert "fails its checksum" in resume_scan(folder).warnings[0]
    assert (folder / "damaged/002.h5").read_bytes() == damaged
    assert verify_run(folder).ok
    assert not Run.open(folder).unfinished


def test_resume_refuses_another_set_up(tmp_path, monkeypatch):
    settings = failed_run(tmp_path / "run")
    with pytest.raises(SettingsError, match="motion settings cannot change"):
        resume_scan(tmp_path / "run", settings.changed(motion={"linear": {"offset_mm": 1}}))
    connect = SimulatedDigitizer.connect
    monkeypatch.setattr(SimulatedDigitizer, "connect", lambda self: connect(self) + " Mk II")
    with pytest.raises(InstrumentError, match="Mk II' answers now"):
        resume_scan(tmp_path / "run")
    assert resume_scan(tmp_path / "run", other_instruments=True).state is State.FINISHED


def test_a_full_disk_leaves_the_run_resumable(tmp_path, benches):
    folder, write_at = tmp_path / "run", durable.write_at

    def fill_up(*arguments):
        if len(benches[0].shots) == 4:
            raise OSError(errno.ENOSPC, "No space left on device")
        write_at(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(durable, "write_at", fill_up)
        with pytest.raises(RunError, match="the disk is full"):
            run_scan(small_settings(digitizer=TWO_CAPTURES), folder)
    resume_scan(folder)
    assert_whole_and_true(folder, benches)


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("name", "state"), [("SIGINT", "aborted"), ("SIGKILL", "interrupted")])
def test_a_scan_that_is_ended_from_outside_can_be_resumed(tmp_path, name, state):
    folder, settings = tmp_path / "run", small_settings()
    save_settings(settings.changed(digitizer={"download_s": 2}), tmp_path / "lab.toml")
    command = [sys.executable, "-m", "probelab", "scan", tmp_path / "lab.toml", "--out", folder]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_until((folder / "configurations/002.h5.partial").exists)
        with pytest.raises(RunError, match="Another process"):
            resume_scan(folder)
        process.send_signal(getattr(signal, name))
        assert "Traceback" not in process.stderr.read()
    assert process.returncode != 0
    assert Run.open(folder).state == state
    finished = file_contents(folder)
    resume_scan(folder, settings)
    assert file_contents(folder).items() > finished.items()
    assert verify_run(folder).ok
