"""The probes come out whatever else fails. The emulators tell what the axes truly did."""

import threading
import time

import pytest

from probelab import Run, check_setup, resume_scan, run_scan, save_settings
from probelab.common import AbortedError, InstrumentError, MotionError, SettingsError
from probelab.common.signals import _on_console_event
from probelab.instruments import Control, open_station
from probelab.scan import Notice, Scan, State
from probelab.scan.schedule import plan_of
from probelab.storage import Description, RunWriter
from probelab_simulators.digitizer import SimulatedDigitizer
from tests.lab import CONTROLLERS, lab_with
from tests.support import small_settings, wait_until

every_controller = pytest.mark.parametrize("stage", CONTROLLERS)


def when_armed(lab, action):
    arm = lab.scope.force
    lab.scope.force = lambda: (lab.bench.in_plume and action(), arm())[1]


def strand(lab):
    """Leave the probes as a killed scan does."""
    with (
        open_station(lab.settings, Control(), print, dry_run=False, stage_only=True) as station,
        station.mover.lending_carrier(),
    ):
        station.mover._carrier.insert(50, time.sleep, 60)


@every_controller
def test_a_controller_that_restarts_in_the_plume_is_not_believed(tmp_path, stage):
    with lab_with(stage) as lab:
        lab.settings = lab.settings.changed(stage={"timeout_s": 0.5})
        when_armed(lab, lab.controller.restart)
        with pytest.raises(MotionError, match="MAY STILL BE IN THE PLUME"):
            run_scan(lab.settings, tmp_path / "run")
        assert lab.carriage.position == pytest.approx(50)
        assert check_setup(lab.settings).probes.depth_mm is None


@every_controller
def test_a_stall_on_the_way_in_does_not_bar_the_way_out(tmp_path, stage):
    with lab_with(stage) as lab:
        stalls = iter([True])
        lab.carriage._stalls = lambda: next(stalls, False)
        with pytest.raises(MotionError, match="insertion axis") as error:
            run_scan(lab.settings, tmp_path / "run")
        assert "PLUME" not in str(error.value)
        assert lab.carriage.position == pytest.approx(0)


def test_a_lost_reply_is_not_awaited_for_the_links_whole_time_out(tmp_path):
    with lab_with(motion={"insertion": {"max_exposure_s": 4}}) as lab:
        draws = iter([None, "timeout"])
        lab.bench.stage_faults.link_fault = lambda: (
            next(draws, None) if lab.carriage.moving else None
        )
        run_scan(lab.settings.changed(stage={"timeout_s": 600}), tmp_path / "run")
        assert next(draws, "used") == "used"
        assert max(lab.exposures_s()) < 4


def test_a_listener_that_never_returns_holds_up_no_retraction(tmp_path):
    release = threading.Event()
    with lab_with(motion={"insertion": {"max_exposure_s": 4}}) as lab:
        when_armed(lab, lambda: setattr(lab.controller, "next_fault", "dropped_connection"))
        frozen = lambda event: lab.bench.shots and release.wait(60)  # noqa: E731
        scan = Scan(lab.settings, tmp_path / "run", listener=frozen)
        scan.start()
        wait_until(lambda: lab.bench.shots and lab.carriage.position == 0)
        release.set()
        assert scan.wait().state is State.FINISHED


def test_a_listener_that_exits_does_not_end_the_scan(tmp_path):
    def leave(event):
        raise SystemExit(1)

    assert run_scan(small_settings(), tmp_path / "run", listener=leave).state is State.FINISHED


def test_a_hung_scope_does_not_count_as_exposure(tmp_path, monkeypatch):
    monkeypatch.setattr(SimulatedDigitizer, "has_record", lambda _: time.sleep(1.5))
    settings = small_settings(
        motion={"insertion": {"max_exposure_s": 1}}, acquisition={"retries": 0}
    )
    outcome = Scan(settings, tmp_path / "run").wait()
    assert outcome.state is State.FAILED
    assert not [warning for warning in outcome.warnings if "exposed" in warning or "OUT" in warning]


@every_controller
def test_after_a_kill_check_tells_and_retract_needs_no_scope(probelab, stage):
    with lab_with(stage) as lab:
        save_settings(lab.settings, "lab.toml")
        strand(lab)
        checked = probelab("check", "lab.toml")
        assert (checked.status, "IN THE PLUME, at 50 mm" in checked.out) == (1, True)
        assert lab.carriage.position == pytest.approx(50)
        done = probelab("retract", "lab.toml", "--set", "digitizer.driver=absent")
        assert (done.status, lab.carriage.position) == (0, pytest.approx(0))
        assert "retracted" in probelab("check", "lab.toml").out


def test_a_scan_retracts_stranded_probes_even_if_the_scope_is_off(tmp_path):
    with lab_with(acquisition={"retries": 0}) as lab:
        strand(lab)
        lab.scope.away, notices = True, []
        with pytest.raises(InstrumentError, match="Tektronix"):
            run_scan(lab.settings, tmp_path / "run", listener=notices.append)
        assert lab.carriage.position == pytest.approx(0)
        assert any("were IN THE PLUME" in n.text for n in notices if isinstance(n, Notice))


def test_an_axis_without_reference_is_homed_only_when_that_is_allowed(probelab):
    with lab_with("zaber") as lab:
        save_settings(lab.settings, "lab.toml")
        strand(lab)
        lab.controller.restart()
        refused = probelab("retract", "lab.toml")
        assert (refused.status, "--home" in refused.err, lab.carriage.position) == (1, True, 50)
        spacing = lab.bench.position
        assert probelab("retract", "lab.toml", "--home").status == 0
        assert (lab.carriage.position, lab.bench.position) == (0, spacing)


@pytest.mark.parametrize("command", [["home", "--yes"], ["scan", "--home"], ["check"], ["retract"]])
def test_a_home_in_the_plume_is_refused(probelab, benches, command):
    insertion = {"inserted_mm": 0, "retracted_mm": 50}
    save_settings(
        small_settings(motion={"insertion": insertion}, stage={"homed": False}), "lab.toml"
    )
    result = probelab(command[0], "lab.toml", *command[1:])
    assert (result.status, "into the plume" in result.err) == (1, True)
    assert len(benches[0].motors["insertion"].positions) == 1


def test_a_home_switch_beyond_the_plume_is_refused():
    with lab_with("velmex") as lab:
        lab.settings = lab.settings.changed(stage={"insertion": {"home_switch": "positive"}})
        with pytest.raises(SettingsError, match="into the plume"):
            lab.home()


def test_a_closing_windows_terminal_is_held_until_the_work_is_over():
    aborted, over = threading.Event(), threading.Event()
    assert not _on_console_event(aborted.set, over, 0), "Ctrl-C is left to Python"
    assert not aborted.is_set()
    closing = threading.Thread(target=_on_console_event, args=(aborted.set, over, 2))
    closing.start()
    assert aborted.wait(60)
    assert closing.is_alive()
    over.set()
    closing.join()


@pytest.mark.parametrize("away_s", [1, pytest.param(10, marks=pytest.mark.slow)])
def test_a_scan_outlasts_a_scope_that_is_away(tmp_path, away_s):
    with lab_with() as lab:

        def leave(event):
            if isinstance(event, Run) and len(event.visits) == 1:
                lab.scope.away = True
                threading.Timer(away_s, setattr, (lab.scope, "away", False)).start()

        assert (
            len(Run.open(run_scan(lab.settings, tmp_path / "r", listener=leave).folder).visits) == 3
        )


def test_a_check_that_fails_on_the_scope_still_says_where_the_probes_are():
    with lab_with(acquisition={"retries": 0}) as lab:
        strand(lab)
        lab.scope.away = True
        with pytest.raises(InstrumentError, match=r"Tektronix.*IN THE PLUME"):
            check_setup(lab.settings)


def test_a_resume_retracts_before_it_checks_the_saved_samples(tmp_path, monkeypatch):
    def recover(_):
        depths.append(lab.carriage.position)
        raise AbortedError

    depths = []
    monkeypatch.setattr(RunWriter, "recover", recover)
    with lab_with() as lab:
        description = Description(lab.settings, tuple(plan_of(lab.settings)), dry_run=False)
        RunWriter.create(tmp_path / "run", description).close()
        strand(lab)
        assert "were IN THE PLUME" in resume_scan(tmp_path / "run").warnings[0]
    assert depths == [pytest.approx(0)]


def test_an_abort_while_homing_out_of_the_plume_raises_the_alarm():
    control, warnings = Control(), []
    with lab_with("zaber") as lab:
        strand(lab)
        lab.controller.restart()
        lab.carriage.travel_s, seek = 600, lab.carriage.seek
        lab.carriage.seek = lambda *place: (seek(*place), control.abort())
        with (
            open_station(lab.settings, control, warnings.append, dry_run=False, connect=()) as rig,
            pytest.raises(AbortedError),
        ):
            rig.rescue(home=True)
        assert lab.carriage.position > 40
    assert "MAY STILL BE IN THE PLUME" in warnings[-1]
