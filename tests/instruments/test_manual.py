"""Stages that are set by hand, wholly or in part, and axes on controllers of different makes."""

import io
import os
import select
import sys
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from hypothesis import given, strategies as st

from probelab import Run, Settings, resume_scan, run_scan, save_settings
from probelab.common import AbortedError, SettingsError
from probelab.instruments import (
    Control,
    Dial,
    Question,
    Scene,
    ask_in_terminal,
    driver_settings,
    open_station,
)
from probelab_simulators.bench import Bench
from tests.drivers.rigs import DIGITIZERS, STAGES
from tests.lab import serving
from tests.scan.test_retraction import strand
from tests.support import small_settings

SCOPE = {"driver": "tektronix", **DIGITIZERS["tektronix"]}
BACKLASH = {"linear": {"backlash_mm": 0.2}, "rotary": {"backlash_deg": 1}}
MOTORS = {
    "linear": {"driver": "velmex", "address": "ASRL3::INSTR", "motor": 1, "steps_per_unit": 400},
    "rotary": {"driver": "newport", "address": STAGES["newport"]["address"], "axis": 2},
    "insertion": {"driver": "zaber", "address": "ASRL4::INSTR", "device": 1, "steps_per_unit": 99},
}
INSERTING = {"insertion": {"max_exposure_s": 60, "cool_down_s": 0}}
TWO_DIALS = Question("", (Dial("linear", "mm", 1.0), Dial("rotary", "°", 45.0)))


def with_stage(stage, **changes):
    plain = small_settings(acquisition={"trigger": {"timeout_s": 30}}).changed(**changes)
    return Settings.checked(plain.model_dump() | {"digitizer": SCOPE, "stage": stage})


@contextmanager
def served(stage, **changes):
    """Yield settings that lead to emulators as if they were hardware, and the true bench."""
    scene = Scene(with_stage(stage, **changes))
    with ExitStack() as stack:
        tables = {"digitizer": serving(stack, scene, "digitizer", SCOPE), "stage": {}}
        parts = driver_settings(scene.settings, "stage").parts() if "linear" in stage else []
        for part in parts:
            if part.choice.driver != "manual":
                address = serving(stack, scene, "stage", part.choice.model_dump())["address"]
                tables["stage"] |= {axis: {"address": address} for axis in part.axes}
        yield scene.settings.changed(**tables), scene.shared(Bench)


def answering(*answers):
    def ask(question):
        asked.append(question)
        if len(asked) > len(answers):
            raise AbortedError
        return answers[len(asked) - 1]

    asked = []
    return ask, asked


def places(folder):
    reached = [visit.header.reached for visit in Run.open(folder).visits]
    return [(round(place.spacing_mm, 6), round(place.angle_deg, 6)) for place in reached]


def test_each_place_is_asked_for_once_and_its_reading_is_saved(tmp_path):
    ask, asked = answering("", "2,03 44,5", "")
    with served({"driver": "manual"}, motion=BACKLASH) as (settings, _):
        run_scan(settings, tmp_path / "run", ask=ask)
    assert [[dial.target for dial in q.dials] for q in asked] == [[1, 0], [2, 45], [3, 90]]
    assert "linear to 2 mm (coming from below)" in asked[1].text
    assert places(tmp_path / "run") == [(3, 0), (4.03, 44.5), (5, 90)]


def test_a_slip_is_asked_again_and_an_abandoned_scan_resumes(tmp_path):
    ask, asked = answering("10 0", "one", "1.0 0")
    with served({"driver": "manual"}) as (settings, _):
        assert run_scan(settings, tmp_path / "run", ask=ask).state == "aborted"
        resume_scan(tmp_path / "run", ask=answering("", "")[0])
    assert "over 0.25 mm from 1 mm" in asked[1].complaint
    assert "not understood" in asked[2].complaint
    assert places(tmp_path / "run") == [(3, 0), (4, 45), (5, 90)]


@pytest.mark.parametrize(("typed", "status", "saved"), [("\n2.1 45\n\n", 0, 3), ("\n", 130, 1)])
def test_the_terminal_asks_until_its_input_ends(probelab, monkeypatch, typed, status, saved):
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    with served({"driver": "manual"}) as (settings, _):
        save_settings(settings, "lab.toml")
        result = probelab("scan", "lab.toml", "--out", "run")
    assert "Configuration 2 (4 mm, 45°): set linear to 2 mm, then rotary to 45°" in result.err
    assert (result.status, places("run")) == (status, [(3, 0), (4.1, 45), (5, 90)][:saved])


@given(
    st.tuples(*[st.integers(-9999, 9999).map(lambda n: n / 100)] * 2),
    st.sampled_from(["{} {}", "{}, {}", " {};{} ", "{} mm  {}°", "{}\t{}"]),
    st.sampled_from(".,"),
)
def test_readings_are_understood_however_they_are_typed(numbers, form, mark):
    typed = form.format(*(f"{number:.2f}".replace(".", mark) for number in numbers))
    assert TWO_DIALS.readings(typed) == list(numbers)


@pytest.mark.parametrize("typed", ["1,45", "1", "1 2 3", "nan 1", "1_0 4"])
def test_readings_that_could_be_misread_are_refused(typed):
    with pytest.raises(ValueError, match="not understood"):
        TWO_DIALS.readings(typed)


@pytest.mark.parametrize("rotary", [MOTORS["rotary"], {"driver": "manual"}])
def test_a_dry_run_emulates_each_controller(tmp_path, benches, rotary):
    settings = with_stage({"driver": "mixed", **MOTORS, "rotary": rotary}, motion=INSERTING)
    run_scan(settings, tmp_path / "run", dry_run=True)
    true = [(s.position.spacing_mm, s.position.angle_deg, s.in_plume) for s in benches[0].shots]
    assert np.allclose(true, [(3, 0, True), (4, 45, True), (5, 90, True)])


def test_a_motor_works_beside_a_hand(tmp_path):
    stage = {"driver": "mixed", "linear": MOTORS["linear"], "rotary": {"driver": "manual"}}
    ask, asked = answering("20", "", "44", "")
    with served(stage) as (settings, bench):
        run_scan(settings, tmp_path / "run", home=True, ask=ask)
        assert [shot.position.spacing_mm for shot in bench.shots] == pytest.approx([3, 4, 5])
    assert [[dial.target for dial in q.dials] for q in asked] == [[None], [0], [45], [90]]
    assert places(tmp_path / "run") == [(3, 0), (4, 44), (5, 90)]


@pytest.mark.parametrize(("command", "status"), [("retract", 0), ("scan", 1)])
def test_retraction_needs_no_controller_but_its_own(probelab, command, status):
    with served({"driver": "mixed", **MOTORS}, motion=INSERTING) as (settings, bench):
        save_settings(settings.changed(acquisition={"retries": 0}), "lab.toml")
        assert probelab("home", "lab.toml", "--yes").status == 0
        strand(type("Lab", (), {"settings": settings}))
        for name in "Vxm", "Esp", "Mso":
            bench.devices[name].away = True
        assert "IN THE PLUME, at 50 mm" in probelab("check", "lab.toml").err
        assert probelab(command, "lab.toml").status == status
        assert bench.motors["insertion"].position == 0


def test_no_other_controller_vouches_for_the_insertion_axis(probelab):
    esp301 = {"driver": "newport", "address": "ASRL5::INSTR", "axis": 1}
    rotary = MOTORS["linear"] | {"motor": 2}
    stage = {"driver": "mixed", **MOTORS, "rotary": rotary, "insertion": esp301}
    with served(stage, motion=INSERTING) as (settings, bench):
        save_settings(settings, "lab.toml")
        assert probelab("home", "lab.toml", "--yes").status == 0
        with open_station(settings, Control(), print, dry_run=False, stage_only=True) as station:
            station.mover._record.note_move(station.mover._carrier.axis, 0, 50)  # Then a kill.
        bench.motors["insertion"].positions[-1] = 50
        esp = bench.devices["Esp"]
        esp._power_up()
        esp._powered.add(1)  # Somebody turns the motor on at the front panel.
        shown = probelab("check", "lab.toml").out
    assert "unknown depth" in shown
    assert "NO: run `probelab home`" in shown


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_an_enter_from_before_the_question_confirms_nothing(monkeypatch):
    keys, terminal = os.openpty()
    with os.fdopen(keys, "wb", 0) as keyboard, os.fdopen(terminal) as stdin:
        keyboard.write(b"\n")
        select.select([stdin], [], [], 60)
        monkeypatch.setattr("sys.stdin", stdin)
        monkeypatch.setattr("builtins.print", lambda *_, **__: keyboard.write(b"1.1 45\n"))
        assert ask_in_terminal(TWO_DIALS) == "1.1 45"


def test_axes_at_one_address_share_a_controller():
    second = MOTORS["linear"] | {"motor": 2}
    table = driver_settings(with_stage({"driver": "mixed", **MOTORS, "rotary": second}), "stage")
    assert [part.axes for part in table.parts()] == [("linear", "rotary"), ("insertion",)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rotary": MOTORS["linear"]}, "the same motor"),
        ({"rotary": {"axis": 1}}, "rotary needs a driver"),
        ({"rotary": MOTORS["rotary"] | {"axes": 1}}, "axes: unknown key"),
        ({"rotary": MOTORS["rotary"] | {"address": "ASRL3::INSTR"}}, "differ in driver"),
        ({"rotary": {"driver": "simulator"}}, "--dry-run"),
    ],
)
def test_impossible_mixtures_are_refused(change, message):
    with pytest.raises(SettingsError, match=message):
        driver_settings(with_stage({"driver": "mixed", **MOTORS, **change}), "stage")


def test_no_hand_is_trusted_with_the_insertion_axis(tmp_path):
    with pytest.raises(SettingsError, match="insertion axis"):
        run_scan(with_stage({"driver": "manual"}, motion=INSERTING), tmp_path / "run")
