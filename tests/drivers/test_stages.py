import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from hypothesis import given, strategies as st

from probelab.common import AbortedError, SettingsError
from probelab.plugin import InstrumentError, MotionError, PassingFaultError, check_stage
from probelab.settings import Faults
from probelab_drivers.newport import Newport
from probelab_drivers.velmex import Velmex
from probelab_drivers.zaber import Zaber
from tests.drivers.rigs import LINK_FAULTS, STAGES, emulated, eventually, impatient, move

every_stage = pytest.mark.parametrize("name", STAGES)


@contextmanager
def homed(name, options=None, **changes):
    with emulated(name, options, **changes) as (stage, bench):
        stage.connect()
        for axis in sorted(stage.axes):
            stage.home(axis, time.sleep)
        yield stage, bench


@every_stage
@pytest.mark.parametrize(("axis", "target"), [("linear", 3.0), ("rotary", -4.5)])
def test_the_driver_conforms(name, axis, target):
    with emulated(name) as (stage, bench):
        check_stage(stage, axis, target)
        assert bench.motors[axis].homed


@every_stage
def test_a_stage_starts_unhomed_and_then_reports_its_true_position(name):
    with emulated(name) as (stage, bench):
        stage.connect()
        assert stage.is_homed("linear") is False
        assert stage.position("linear") != bench.motors["linear"].position
        for axis, position in (("linear", 2.5), ("rotary", 67.5)):
            stage.home(axis, time.sleep)
            move(stage, axis, position)
            assert stage.position(axis) == pytest.approx(position)
        assert (bench.position.spacing_mm, bench.position.angle_deg) == pytest.approx((4.5, 67.5))


@every_stage
def test_a_stall_is_a_motion_error_and_leaves_the_stage_usable(name):
    with homed(name) as (stage, bench):
        bench.stage_faults.chances = Faults(stall=1)
        with pytest.raises(MotionError, match="linear axis"):
            move(stage, "linear", 5.0)
        bench.stage_faults.chances = Faults()
        move(stage, "linear", 1.0)
        assert bench.motors["linear"].position == pytest.approx(1.0)


@pytest.mark.parametrize("name", ["newport", "zaber"])
def test_a_stall_is_still_reported_after_a_reconnection(name):
    with homed(name) as (stage, bench):
        bench.stage_faults.chances = Faults(stall=1)
        bench.motors["linear"].travel_s = 0.3
        stage.start_move("linear", 5.0)
        stage.close()
        assert eventually(lambda: not bench.motors["linear"].moving)
        stage.connect()
        assert not stage.is_moving("rotary")
        with pytest.raises(MotionError, match="linear axis"):
            stage.is_moving("linear")


@every_stage
def test_a_move_beyond_the_travel_is_a_motion_error(name):
    with homed(name) as (stage, _), pytest.raises(MotionError):
        move(stage, "linear", 500.0)


@every_stage
@pytest.mark.parametrize("fault", LINK_FAULTS)
def test_a_move_is_repeated_after_a_link_fault(name, fault):
    with homed(name) as (stage, bench):
        bench.stage_faults.chances = Faults(**{fault: 1})
        with impatient(stage._link), pytest.raises(PassingFaultError):
            move(stage, "linear", 5.0)
        bench.stage_faults.chances = Faults()
        stage.close()
        stage.connect()
        move(stage, "linear", 2.0)
        assert stage.position("linear") == pytest.approx(2.0)
        assert bench.motors["linear"].position == pytest.approx(2.0)


@every_stage
def test_stop_gets_through_while_another_thread_awaits_a_reply(name):
    with homed(name, {"timeout_s": 600}) as (stage, bench), ThreadPoolExecutor(1) as pool:
        motor = bench.motors["linear"]
        motor.travel_s, bench.stage_faults.chances = 600, Faults(late_reply=1)
        mover = pool.submit(move, stage, "linear", 5.0)
        assert eventually(lambda: motor.moving)
        time.sleep(0.05)
        stage.stop()
        assert eventually(lambda: not motor.moving)
        mover.result(30)
        assert stage.position("linear") < 1


@every_stage
def test_stop_gets_through_after_a_dropped_connection(name):
    with homed(name) as (stage, bench):
        motor = bench.motors["linear"]
        motor.travel_s, bench.stage_faults.chances = 600, Faults(dropped_connection=1)
        with pytest.raises(PassingFaultError):
            move(stage, "linear", 5.0)
        assert motor.moving
        stage.stop()
        assert eventually(lambda: not motor.moving)


@every_stage
def test_an_abort_stops_homing_and_leaves_the_axis_unhomed(name):
    def abort(seconds):
        raise AbortedError

    with emulated(name) as (stage, bench):
        bench.motors["linear"].travel_s = 600
        stage.connect()
        with pytest.raises(AbortedError):
            stage.home("linear", abort)
        assert eventually(lambda: not stage.is_moving("linear"))
        assert stage.is_homed("linear") is False


@every_stage
def test_homing_that_is_stopped_sets_no_zero(name):
    with emulated(name) as (stage, bench):
        bench.motors["linear"].travel_s = 600
        stage.connect()
        with pytest.raises(MotionError, match="stopped"):
            stage.home("linear", lambda seconds: stage.stop())
        assert not bench.motors["linear"].homed


def test_a_vxm_takes_any_position_near_zero_as_a_move_to_it():
    with homed("velmex") as (stage, bench):

        @given(st.sampled_from([0.0, -0.0, -1e-9]) | st.floats(-0.004, 0.004))
        def check(position):
            for target in (1.0, position):
                move(stage, "linear", target)
                assert bench.motors["linear"].position == pytest.approx(target, abs=1.01 / 800)

        bench.motors["linear"].travel_s = 0
        check()


def test_a_vxm_homes_on_its_positive_switch():
    motor = {"motor": 3, "steps_per_unit": 400, "home_switch": "positive"}
    limits = {"linear": {"min_mm": -10, "max_mm": 0, "direction": -1}}
    with homed("velmex", {"linear": motor}, motion=limits) as (stage, bench):
        move(stage, "linear", -3.0)
        assert stage.position("linear") == -3.0
        assert bench.position.spacing_mm == pytest.approx(5.0)


def test_looking_at_an_unhomed_vxm_does_not_hide_that_it_lost_power():
    with emulated("velmex") as (stage, _):
        stage.connect()
        stage.close()
        later = Velmex(stage._link._settings)
        later.connect()
        assert later.is_homed("linear") is False
        with pytest.raises(MotionError, match="Home it"):
            later.start_move("linear", 1.0)
        later.close()


def test_an_esp301_counts_as_unhomed_only_while_its_motor_is_off():
    with emulated("newport", {"address": "ASRL3::INSTR"}) as (stage, _):
        assert stage.connect().startswith("ESP301")
        assert stage.is_homed("linear") is False
        stage.home("linear", time.sleep)
        assert stage.is_homed("linear") is None


@pytest.mark.parametrize(
    ("name", "driver", "motor", "message"),
    [
        ("newport", Newport, {"axis": 2}, "in millimetres"),
        ("newport", Newport, {"axis": 3}, "no stage on axis 3"),
        ("zaber", Zaber, {"device": 1, "axis": 2, "steps_per_unit": 1}, "BADAXIS"),
    ],
)
def test_a_role_on_the_wrong_output_is_refused_on_connecting(name, driver, motor, message):
    with emulated(name) as (stage, _):
        miswired = driver(
            driver.settings_model(address=stage._link._settings.address, linear=motor)
        )
        with pytest.raises(InstrumentError, match=message):
            miswired.connect()
        miswired.close()


@pytest.mark.parametrize("name", ["newport", "zaber"])
def test_a_refused_speed_moves_nothing(name):
    motor = STAGES[name]["linear"] | {"speed_units_s": 5000}
    with emulated(name, {"linear": motor}) as (stage, bench):
        stage.connect()
        with pytest.raises(InstrumentError, match=r"velocity|maxspeed"):
            stage.start_move("linear", 1.0)
        assert len(bench.motors["linear"].positions) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rotary": {"motor": 1, "steps_per_unit": 1}}, "linear and rotary are the same motor"),
        ({"linear": {"motor": 1}}, "steps_per_unit"),
        ({"linear": {"motor": 1, "steps_per_unit": 400, "back_off_steps": 0}}, "back_off_steps"),
        ({"linear": {"motor": 1, "steps_per_unit": 400, "speed_units_s": 50}}, "20000 steps/s"),
        ({"address": "COM3"}, "ASRL3::INSTR"),
    ],
)
def test_impossible_settings_are_refused(changes, message):
    with pytest.raises(SettingsError, match=message):
        Velmex.settings_model.checked(STAGES["velmex"] | changes)
