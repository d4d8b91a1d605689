from contextlib import nullcontext

import numpy as np
import pytest

from probelab.common import MotionError, Position, SettingsError, UnsafeMoveError
from probelab.instruments import Control, drivers, open_station
from probelab.instruments.capture import captures_for, coercions, requested_setup
from probelab.instruments.capture.dwell import negotiate
from probelab.instruments.motion import HomingRecord, Kinematics
from probelab.settings import DriverChoice, Motion
from probelab_simulators.stage import SimulatedStage
from tests.support import small_settings


def station_for(**changes):
    return open_station(small_settings(**changes), Control(), print, dry_run=True)


def test_an_unhomed_stage_does_not_move(benches):
    with station_for(stage={"homed": False}) as station:
        with pytest.raises(UnsafeMoveError, match="not homed"):
            station.park()
        assert [len(motor.positions) for motor in benches[0].motors.values()] == [1] * 5
        station.mover.home()
        station.park()
        assert benches[0].position == Position(5, 0)


def test_a_jog_into_the_fixed_probe_is_refused(benches):
    with station_for(motion={"geometry": "cartesian"}) as station:
        station.park()
        station.jog(-1, 3)
        assert benches[0].position.yz_mm == pytest.approx((4, 3))
        with pytest.raises(UnsafeMoveError, match="clearance"):
            station.jog(-4, -2.5)
        assert benches[0].position.yz_mm == pytest.approx((4, 3))


def test_backlash_is_taken_up_whichever_way_the_axis_comes(benches):
    with station_for(motion={"linear": {"backlash_mm": 0.2}}) as station:
        for spacing in 5, 3, 3.05, 4:
            station.mover.go_to(Position(spacing, 0), "It")
            assert benches[0].position.spacing_mm == pytest.approx(spacing)


def test_a_missed_position_is_an_error(monkeypatch):
    start_move = SimulatedStage.start_move
    monkeypatch.setattr(SimulatedStage, "start_move", lambda s, a, p: start_move(s, a, p + 0.05))
    with station_for() as station, pytest.raises(MotionError, match=r"3\.05 mm and not at 3 mm"):
        station.park()


def test_a_move_that_never_ends_is_stopped(benches):
    with station_for(stage={"travel_s": 500}, motion={"move_timeout_s": 0.05}) as station:
        with pytest.raises(MotionError, match="still moving"):
            station.park()
        assert not any(motor.moving for motor in benches[0].motors.values())


def test_the_homing_record_outlives_a_crash_but_not_a_power_cut(tmp_path):
    linear, rotary = Kinematics(Motion()).axes
    record = HomingRecord(tmp_path / "homing.json")
    assert not record.agrees_with({linear: 0, rotary: 0})
    record.note_homed({linear: 0, rotary: 0})
    assert record.agrees_with({linear: 0, rotary: 0})
    assert not HomingRecord(tmp_path / "homing.json").agrees_with({linear: 0, rotary: 0})
    record.note_move(linear, 3, 3)
    record.note_move(rotary, 0, 45)

    later = HomingRecord(tmp_path / "homing.json")
    assert later.agrees_with({linear: 3, rotary: 17})
    assert not later.agrees_with({linear: 0, rotary: 0})
    assert not later.agrees_with({linear: 3.5, rotary: 17})


@pytest.mark.parametrize("range_v", [0.02, 2, 60])
def test_auto_ranging_fills_the_range_without_clipping(range_v):
    channel = {"range_v": range_v}
    acquisition = {"probe1": channel, "probe2": channel, "duration_s": 1e-3}
    with station_for(acquisition=acquisition, digitizer={"bits": 8}) as station:
        station.capturer.auto_range()
        preview = station.capturer.preview()
    assert preview.clipped == (0, 0)
    assert 0.15 < np.ptp(preview.volts[0]) / preview.channels[0].range_v < 0.9


def test_a_dwell_keeps_its_length_at_a_coerced_rate_and_short_memory():
    class Scope:
        def configure(self, asked):
            return type(asked)(125e6, min(asked.samples, 1_000_000), asked.channels, asked.trigger)

    request = requested_setup(small_settings(acquisition={"duration_s": 0.02}).acquisition)
    setup = negotiate(Scope(), request)
    assert (captures_for(0.02, setup), setup.samples) == (3, 833_334)
    rate, dwell = coercions(request, setup)
    assert "125 MS/s, not at the 100 MS/s" in rate
    assert "3 × 833,334" in dwell


def with_a_scope():
    scope = DriverChoice(driver="siglent", address="TCPIP::127.0.0.1::1::SOCKET")
    return small_settings().model_copy(update={"digitizer": scope})


def test_a_real_instrument_is_not_paired_with_a_simulated_one():
    with pytest.raises(SettingsError, match="stage is simulated"):
        drivers.is_dry_run(with_a_scope(), requested=False)


def test_a_dry_run_refuses_an_emulator_that_keeps_the_configured_address(monkeypatch):
    monkeypatch.setattr(drivers, "find_emulator", lambda name: lambda *_: nullcontext({}))
    with (
        pytest.raises(SettingsError, match="loopback"),
        drivers.build_drivers(with_a_scope(), True, print, 0),
    ):
        pass


def test_the_simulator_stands_in_for_a_driver_with_no_emulator(monkeypatch):
    monkeypatch.setattr(drivers, "find_emulator", lambda name: None)
    warnings = []
    with drivers.build_drivers(with_a_scope(), True, warnings.append, 0) as built:
        assert "simulated" in built.digitizer.connect()
    assert "no emulator" in warnings[0]
