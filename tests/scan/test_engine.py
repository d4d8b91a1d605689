import dataclasses
import threading
import time

import numpy as np
import pytest

from probelab import analyze, run_scan
from probelab.common import RunError, SettingsError, UnsafeMoveError
from probelab.processing import analyzer
from probelab.scan import Outcome, Progress, Scan, State
from probelab.storage import Run, RunState
from probelab_simulators.digitizer import SimulatedDigitizer
from probelab_simulators.stage import SimulatedStage
from tests.support import small_settings, wait_until

STEPS = [State.MOVING, State.SETTLING, State.CAPTURING, State.DOWNLOADING]


def scan_that(action, state, folder, settings=None):
    """Return a scan that calls one of its own methods at a step of its second configuration."""
    events, done = [], threading.Event()

    def listen(event):
        events.append(event)
        at_step = isinstance(event, Progress) and (event.state, event.done) == (state, 1)
        if at_step and not done.is_set():
            done.set()
            getattr(scan, action)()

    scan = Scan(settings or small_settings(), folder, listener=listen)
    return scan, events


def states(events):
    return [event.state for event in events if isinstance(event, Progress)]


def test_a_scan_saves_what_the_digitizer_saw_at_each_place(tmp_path, benches):
    events = []
    outcome = run_scan(small_settings(), tmp_path / "run", listener=events.append)
    run = Run.open(outcome.folder)
    assert (run.state, run.description.dry_run) == (RunState.FINISHED, True)
    for visit, shot in zip(run.visits, benches[0].shots, strict=True):
        assert visit.header.reached == shot.position == visit.header.configuration.position
        assert visit.volts() == pytest.approx(np.hstack(list(benches[0].volts(shot))), abs=1e-4)
    assert list(dict.fromkeys(states(events))) == [
        State.CONNECTING,
        *STEPS,
        State.ANALYSING,
        State.FINISHED,
    ]
    shares = [event.share for event in events if isinstance(event, Progress)]
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert isinstance(events[-1], Outcome)
    assert "Configuration 3 (5 mm, 90°) is saved" in (run.folder / "run.log").read_text("utf-8")


@pytest.mark.parametrize("estimator", ["paper", "branches"])
def test_live_and_offline_results_are_equal(tmp_path, estimator):
    settings = small_settings(analysis={"estimator": estimator}, digitizer={"memory_samples": 1500})
    live = run_scan(settings, tmp_path / "run").result
    offline = analyze(tmp_path / "run")
    assert live.verdict == offline.verdict
    np.testing.assert_equal(dataclasses.asdict(live.points), dataclasses.asdict(offline.points))


def test_a_dwell_longer_than_the_memory_becomes_several_captures(tmp_path):
    outcome = run_scan(small_settings(digitizer={"memory_samples": 1500}), tmp_path / "run")
    assert Run.open(outcome.folder).visits[0].captures["samples"].tolist() == [1334] * 3
    assert outcome.result.inversion.statistics.segments.tolist() == [3 * (1334 // 200)] * 3
    assert "3 × 1,334 samples" in " ".join(outcome.warnings)


def test_the_analysis_uses_the_reached_position(tmp_path, monkeypatch):
    start_move = SimulatedStage.start_move
    monkeypatch.setattr(SimulatedStage, "start_move", lambda s, a, p: start_move(s, a, p + 0.008))
    baselines_m = run_scan(
        small_settings(), tmp_path / "run"
    ).result.inversion.statistics.baselines_m
    assert np.linalg.norm(baselines_m, axis=1) == pytest.approx([3.008e-3, 4.008e-3, 5.008e-3])


@pytest.mark.parametrize("step", STEPS)
def test_pause_holds_at_any_step_until_the_operator_goes_on(tmp_path, benches, step):
    scan, events = scan_that("pause", step, tmp_path / "run")
    scan.start()
    wait_until(lambda: State.PAUSED in states(events))
    shots, position = len(benches[0].shots), benches[0].position
    time.sleep(0.1)
    assert (len(benches[0].shots), benches[0].position) == (shots, position)
    scan.proceed()
    assert scan.wait().state is State.FINISHED
    assert len(Run.open(tmp_path / "run").visits) == 3


@pytest.mark.parametrize("step", STEPS)
def test_abort_at_any_step_keeps_what_is_saved(tmp_path, step):
    scan, _ = scan_that("abort", step, tmp_path / "run")
    assert scan.wait().state is State.ABORTED
    run = Run.open(tmp_path / "run")
    assert run.state is RunState.ABORTED
    assert [path.name for path in (run.folder / "configurations").iterdir()] == ["001.h5"]
    assert "unfinished (aborted): 2 of 3" in " ".join(analyze(run.folder).warnings)


def test_abort_ends_a_pause(tmp_path):
    scan, events = scan_that("pause", State.MOVING, tmp_path / "run")
    scan.start()
    wait_until(lambda: State.PAUSED in states(events))
    scan.abort()
    assert scan.wait().state is State.ABORTED


def test_abort_stops_a_motor_part_of_the_way(tmp_path, benches):
    scan = Scan(small_settings(stage={"travel_s": 500}), tmp_path / "run")
    scan.start()
    wait_until(lambda: benches and benches[0].motors["linear"].moving)
    scan.abort()
    assert scan.wait().state is State.ABORTED
    assert not benches[0].motors["linear"].moving
    assert benches[0].motors["linear"].position < 0.5


def test_abort_reaches_the_stage_while_a_download_hangs(tmp_path, monkeypatch):
    hanging, stopped = threading.Event(), threading.Event()

    def hang(self):
        hanging.set()
        assert stopped.wait(60)
        yield from ()

    monkeypatch.setattr(SimulatedDigitizer, "read_blocks", hang)
    monkeypatch.setattr(SimulatedStage, "stop", lambda self: stopped.set())
    scan = Scan(small_settings(), tmp_path / "run")
    scan.start()
    assert hanging.wait(60)
    scan.abort()
    assert scan.wait().state is State.ABORTED


def test_slow_analysis_does_not_delay_saving_and_catches_up(tmp_path, monkeypatch):
    invert = analyzer.invert

    def invert_once_all_is_saved(*arguments, **options):
        wait_until(lambda: len(Run.open(tmp_path / "run").visits) == 3)
        return invert(*arguments, **options)

    monkeypatch.setattr(analyzer, "invert", invert_once_all_is_saved)
    assert run_scan(small_settings(), tmp_path / "run").result.verdict.configurations == 3


def test_a_result_that_cannot_be_saved_does_not_fail_the_scan(tmp_path, monkeypatch):
    monkeypatch.setattr("probelab.processing.Result.save", lambda _: 1 / 0)
    outcome = run_scan(small_settings(), tmp_path / "run")
    assert outcome.state == State.FINISHED
    assert "No result is saved" in outcome.warnings[-1]


def test_a_failing_analysis_or_listener_does_not_end_the_scan(tmp_path, monkeypatch):
    monkeypatch.setattr(analyzer, "invert", lambda *_, **__: 1 / 0)
    outcome = run_scan(small_settings(), tmp_path / "run", listener=lambda event: 1 / 0)
    assert (outcome.state, outcome.result) == (State.FINISHED, None)
    assert "ZeroDivisionError" in " ".join(outcome.warnings)
    assert not Run.open(outcome.folder).unfinished


@pytest.mark.parametrize(
    ("changes", "error", "cause"),
    [
        ({"layout": {"points": [(3, 0), (3, 120)]}}, UnsafeMoveError, "beyond its limit"),
        ({"acquisition": {"duration_s": 3e-6}}, SettingsError, "Too few segments"),
        ({"analysis": {"f_max_hz": 10}}, SettingsError, "none lies below"),
        ({"stage": {"driver": "abacus"}}, SettingsError, "no stage driver named 'abacus'"),
        ({"stage": {"speed": 3}}, SettingsError, "stage.speed: unknown key"),
    ],
)
def test_a_refused_scan_moves_nothing_and_leaves_no_folder(
    tmp_path, benches, changes, error, cause
):
    with pytest.raises(error, match=cause):
        run_scan(small_settings(**changes), tmp_path / "run")
    assert not (tmp_path / "run").exists()
    assert all(len(m.positions) == 1 for bench in benches for m in bench.motors.values())


def test_free_space_is_checked_before_starting(tmp_path, monkeypatch):
    monkeypatch.setattr("probelab.storage.run_writer.free_bytes", lambda folder: 1000)
    with pytest.raises(RunError, match="disk space"):
        run_scan(small_settings(), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_hardware_is_homed_only_on_the_operators_word(tmp_path, monkeypatch):
    monkeypatch.setattr("probelab.instruments.station.Station.dry_run", False)
    settings = small_settings(stage={"homed": False})
    with pytest.raises(UnsafeMoveError, match="not homed"):
        run_scan(settings, tmp_path / "run")
    assert run_scan(settings, tmp_path / "run", home=True).state is State.FINISHED


def test_clipping_is_recorded_and_told(tmp_path):
    outcome = run_scan(small_settings(acquisition={"probe2": {"range_v": 0.2}}), tmp_path / "run")
    visit = Run.open(outcome.folder).visits[0]
    assert visit.clipped.tolist() == [0, np.count_nonzero(np.abs(visit.volts()[1]) > 0.09998)]
    assert "is clipped" in " ".join(outcome.warnings)
    assert "of probe 2" in analyze(outcome.folder).warnings[0]


def test_auto_range_prevents_that_clipping(tmp_path):
    acquisition = {"probe2": {"range_v": 0.2}, "auto_range": True, "duration_s": 3e-4}
    outcome = run_scan(small_settings(acquisition=acquisition), tmp_path / "run")
    assert not any(visit.clipped.any() for visit in Run.open(outcome.folder).visits)
