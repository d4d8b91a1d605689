"""What real instruments are known or suspected to do, and what their last user leaves behind."""

import time

import pytest

from probelab.plugin import MotionError
from tests.drivers.rigs import (
    DIGITIZERS,
    STAGES,
    assert_true_samples,
    emulated,
    eventually,
    move,
    set_up,
)
from tests.drivers.test_stages import homed

LEFT_BEHIND = {
    "siglent": {"WAVeform:BYTeorder": "MSB", ("CHANnel#:INVert", 1): 1, "ACQuire:MDEPth": "10k"},
    "tektronix": {("CH#:INVert", 2): 1, "HORizontal:FASTframe:STATE": 1}
    | {"FASTAcq:STATE": 1, "ACQuire:SEQuence:NUMSEQuence": 8},
    "keysight": {("CHANnel#:INVert", 1): 1},
    "lecroy": {("Invert", 2): "True", ("AverageSweeps", 1): "16"},
}


def device_of(bench):
    (device,) = bench.devices.values()
    return device


@pytest.mark.parametrize("name", DIGITIZERS)
def test_the_last_users_modes_are_turned_off(name):
    with emulated(name) as (digitizer, bench):
        for key, value in LEFT_BEHIND[name].items():
            device_of(bench)[key] = value
        assert set_up(digitizer, bench).samples >= 20_000
        assert_true_samples(digitizer, bench)


@pytest.mark.parametrize(
    "quirk", ["deaf_in_auto", "runs_on_after_force", "no_error_queue", "counts_samples"]
)
def test_every_kind_of_siglent_firmware_gives_true_samples(quirk):
    with emulated("siglent") as (digitizer, bench):
        device_of(bench).quirks.add(quirk)
        setup = set_up(digitizer, bench)
        assert (setup.sample_rate_hz, setup.samples) == (1e8, 20_000)
        assert_true_samples(digitizer, bench)


def test_a_keysight_without_digitizer_mode_has_it_switched_off():
    with emulated("keysight", {"digitizer_mode": False}) as (digitizer, bench):
        device_of(bench)["ACQuire:DIGitizer"] = 1
        assert set_up(digitizer, bench).samples == pytest.approx(20_000, rel=0.01)


@pytest.mark.parametrize("name", DIGITIZERS)
def test_the_estimate_of_pacing_counts_the_commands_that_are_sent(name, monkeypatch):
    with emulated(name) as (digitizer, bench):
        sent, write = [], digitizer._link.write
        monkeypatch.setattr(digitizer._link, "write", lambda *c: (sent.extend(c), write(*c))[1])
        set_up(digitizer, bench)
        setting_up = len(sent)
        assert_true_samples(digitizer, bench)
        counted = setting_up, len(sent) - setting_up
        assert digitizer._settings.commands == pytest.approx(counted, abs=2)


@pytest.mark.parametrize("program", [1, 2])
def test_a_vxm_whose_stop_button_is_pressed_in_homing_moves_no_more(program):
    with emulated("velmex") as (stage, bench):
        motor = bench.motors["linear"]
        motor.travel_s = 0.2

        def wait(seconds):
            if motor.moving and len(motor.positions) == 1 + 2 * program:
                device_of(bench).press_stop()
            time.sleep(seconds)

        stage.connect()
        with pytest.raises(MotionError, match=r"Stop was pressed|stopped short"):
            stage.home("linear", wait)
        assert (len(motor.positions), stage.is_homed("linear")) == (1 + 2 * program, False)


@pytest.mark.parametrize("start_deg", [-2, -2.01, -17, -21.9, 30])
def test_a_rotary_table_finds_the_same_zero_from_inside_its_switch(start_deg):
    with emulated("velmex") as (stage, bench):
        motor = bench.motors["rotary"]
        motor.positions[-1], motor.travel_s = start_deg, 0
        stage.connect()
        stage.home("rotary", time.sleep)
        assert motor.position == pytest.approx(0, abs=1e-9)


def test_a_zaber_that_is_slowing_is_not_stopped_again():
    with homed("zaber") as (stage, bench):
        motor = bench.motors["linear"]
        motor.travel_s = 600
        for _ in range(2):
            stage.start_move("linear", 5.0)
            stage.stop()
            stage.stop()
            assert eventually(lambda: not stage.is_moving("linear"))
        assert device_of(bench).devices[1][1].dead_stops == 0


def test_a_zabers_stored_speed_is_written_once_and_given_back():
    with homed("zaber", {"linear": STAGES["zaber"]["linear"] | {"speed_units_s": 2}}) as rig:
        stage, axis = rig[0], device_of(rig[1]).devices[1][1]
        own = axis.maxspeed
        for position in 1, 2, 3:
            move(stage, "linear", position)
        assert (axis.maxspeed, axis.speed_writes) == (round(2 * 6400 * 1.6384), 1)
        stage.close()
        assert axis.maxspeed == own
