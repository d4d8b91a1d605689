import threading

import numpy as np
import pytest

from probelab import run_scan
from probelab.common import InstrumentError, MotionError, SettingsError
from probelab.scan import Scan, State
from probelab.storage import Run
from probelab_simulators.digitizer import SimulatedDigitizer
from probelab_simulators.stage import SimulatedStage
from tests.support import small_settings, wait_until


def inserting(insertion=None, **changes):
    insertion = {"max_exposure_s": 60, "cool_down_s": 0} | (insertion or {})
    return small_settings(motion={"insertion": insertion}, acquisition={"retries": 0}).changed(
        **changes
    )


def depth(benches):
    return benches[0].motors["insertion"].position


def test_probes_are_in_only_for_the_capture_and_rest_in_between(tmp_path, benches, monkeypatch):
    depths, read, move = [], SimulatedDigitizer.read_blocks, SimulatedStage.start_move

    def watched_move(self, axis, position):
        if axis != "insertion":
            depths.append(depth(benches))
        move(self, axis, position)

    monkeypatch.setattr(SimulatedStage, "start_move", watched_move)
    monkeypatch.setattr(
        SimulatedDigitizer, "read_blocks", lambda s: depths.append(depth(benches)) or read(s)
    )
    run_scan(inserting({"cool_down_s": 0.1}), tmp_path / "run")
    assert set(depths) == {0}
    assert [shot.in_plume for shot in benches[0].shots] == [True] * 3
    captures = np.concatenate([visit.captures for visit in Run.open(tmp_path / "run").visits])
    assert np.diff(captures["time_unix_s"]).min() > 0.1
    assert captures["exposure_s"].min() > 4e-5


def test_a_missing_trigger_does_not_keep_the_probes_in(tmp_path, benches):
    settings = inserting(
        {"max_exposure_s": 0.5},
        acquisition={"trigger": {"timeout_s": 3000}},
        simulation={"faults": {"missed_trigger": 1}},
    )
    with pytest.raises(InstrumentError, match="within max_exposure_s"):
        run_scan(settings, tmp_path / "run")
    assert depth(benches) == 0


@pytest.mark.parametrize("max_exposure_s", [0.5, 3000])
def test_a_digitizer_that_hangs_delays_neither_deadline_nor_abort(
    tmp_path, benches, monkeypatch, max_exposure_s
):
    hanging, released = threading.Event(), threading.Event()
    monkeypatch.setattr(
        SimulatedDigitizer, "has_record", lambda _: hanging.set() or released.wait(60)
    )
    scan = Scan(inserting({"max_exposure_s": max_exposure_s}), tmp_path / "run")
    scan.start()
    assert hanging.wait(60)
    if max_exposure_s > 1:
        scan.abort()
    wait_until(lambda: depth(benches) == 0, timeout_s=30)
    released.set()
    assert scan.wait().state is (State.ABORTED if max_exposure_s > 1 else State.FAILED)
    assert not Run.open(tmp_path / "run").visits


def test_abort_on_the_way_in_stops_and_then_retracts(tmp_path, benches, monkeypatch):
    move = SimulatedStage.start_move

    def slow_way_in(self, axis, position):
        benches[0].motors[axis].travel_s = 20 if position == 50 else 0.02
        move(self, axis, position)

    monkeypatch.setattr(SimulatedStage, "start_move", slow_way_in)
    scan = Scan(inserting(), tmp_path / "run")
    scan.start()
    wait_until(lambda: benches and depth(benches) > 0.3)
    scan.abort()
    assert scan.wait().state is State.ABORTED
    assert depth(benches) == 0
    assert max(benches[0].motors["insertion"].positions) < 50


def test_a_failed_retraction_says_so_loudly(tmp_path, benches, monkeypatch):
    arm = SimulatedDigitizer.arm

    def then_jam(self, wait):
        arm(self, wait)
        benches[0].stage_faults.chances = benches[0].stage_faults.chances.changed(stall=1)

    monkeypatch.setattr(SimulatedDigitizer, "arm", then_jam)
    with pytest.raises(MotionError, match="MAY STILL BE IN THE PLUME"):
        run_scan(inserting(), tmp_path / "run")


def test_a_capture_longer_than_the_exposure_is_refused(tmp_path):
    with pytest.raises(SettingsError, match="over max_exposure_s"):
        run_scan(
            inserting({"max_exposure_s": 0.1}, acquisition={"duration_s": 0.2}), tmp_path / "run"
        )
