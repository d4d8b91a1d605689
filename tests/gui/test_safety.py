"""Nothing moves unasked, and Stop stops. The emulators tell what the motors truly did."""

import psutil
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDoubleSpinBox, QLineEdit

from probelab.scan import State
from probelab.settings import Settings
from probelab.storage import Run, RunState
from probelab_gui.panels.header import Header
from tests.gui.driving import clear_waves, pixels_of, share_of

YELLOW = "#FFD400"


def has_moved(bench):
    return any(len(motor.positions) > 1 for motor in bench.motors.values())


def is_moving(bench):
    return any(motor.moving for motor in bench.motors.values())


def crawl(bench):
    for motor in bench.motors.values():
        motor.travel_s = 3600


def connect_and_home(operator, settings):
    operator.use(settings)
    panel = operator.panel("Instruments")
    operator.click("Connect")
    operator.click("Home", panel)
    operator.click("The way is clear")
    operator.wait(lambda: "Probe: 5 mm, 0°" in operator.texts(panel))
    return panel


def test_hardware_looks_nothing_like_a_dry_run(operator, lab):
    header = operator.window.findChild(Header)
    operator.session.setup.choose_hardware(True)
    operator.settle()
    assert share_of(YELLOW, pixels_of(header)) == 0, "the simulator can never be hardware"
    operator.use(lab[0])
    assert share_of(YELLOW, pixels_of(header)) > 0.4
    assert operator.button("HARDWARE")
    assert "HARDWARE" in operator.window.windowTitle()


def test_declining_to_start_or_home_moves_nothing(operator, lab, qtbot):
    settings, bench = lab
    operator.use(settings)
    operator.click("Start")
    qtbot.keyClick(operator.dialog(), Qt.Key.Key_Return)
    assert not operator.session.scan.active, "a stray Enter is no consent"
    operator.dialog().reject()
    panel = operator.panel("Instruments")
    operator.click("Connect")
    operator.click("Home", panel)
    operator.click("Cancel", operator.dialog())
    assert not operator.button("+ y").isEnabled()
    operator.click("Disconnect")
    operator.wait(lambda: not operator.session.driving)
    assert not has_moved(bench)


def test_a_question_about_starting_lapses_when_the_settings_change(operator, lab):
    operator.use(lab[0])
    operator.click("Start")
    assert operator.dialog()
    operator.type("motion.clearance_mm", "0.1")
    assert not any(dialog.isVisible() for dialog in operator.window.findChildren(QDialog))


def test_an_unhomed_stage_is_refused_with_a_message(operator, lab):
    settings, bench = lab
    operator.use(settings)
    operator.click("Start")
    operator.click("Start on hardware")
    assert operator.scan_ends() is None
    assert operator.is_told("not homed")
    assert not has_moved(bench)


def test_jogs_move_the_probe_but_never_into_a_keep_out_zone(operator, lab):
    settings, bench = lab
    zone = {"name": "mount", "y_mm": (5.15, 6), "z_mm": (-1, 1)}
    panel = connect_and_home(operator, settings.changed(motion={"keep_out": [zone]}))
    operator.click("+ y")
    operator.wait(lambda: "Probe: 5.1 mm, 0°" in operator.texts(panel))
    operator.click("+ y")
    assert operator.is_told("keep-out zone 'mount'")
    assert bench.position.spacing_mm == pytest.approx(5.1, abs=1e-3)
    operator.click("Check")
    operator.wait(lambda: "Checked: 1 × " in operator.texts(panel))

    operator.panel("Set-up")
    operator.type("motion.clearance_mm", "2")
    operator.wait(lambda: not operator.session.connection.active)


@pytest.mark.parametrize("lab", [{"motion": {"insertion": {"max_exposure_s": 600}}}], indirect=True)
def test_a_preview_asks_before_it_inserts_the_probes(operator, lab):
    settings, bench = lab
    connect_and_home(operator, settings)
    operator.click("Preview")
    assert "Insert the probes?" in operator.texts(operator.dialog())
    assert not operator.session.connection.doing
    operator.click("Insert and capture")
    operator.wait(lambda: operator.session.connection.preview)
    assert (bench.shots[-1].in_plume, bench.motors["insertion"].position) == (True, 0)


def test_the_stop_key_halts_a_jog_from_inside_a_dialog(operator, lab, qtbot):
    settings, bench = lab
    connect_and_home(operator, settings)
    crawl(bench)
    operator.click("− y")
    operator.wait(lambda: is_moving(bench))
    operator.menu("Open run")
    dialog = operator.dialog()
    dialog.activateWindow()
    operator.wait(dialog.isActiveWindow)
    qtbot.keyClick(dialog, Qt.Key.Key_F12)
    operator.wait(lambda: not is_moving(bench) and not operator.session.driving)
    assert bench.motors["linear"].outcome == "stopped"


@pytest.mark.parametrize("way", ["button", "key", "closing"])
def test_a_scan_is_stopped_in_mid_move_and_can_be_resumed(operator, lab, qtbot, way):
    settings, bench = lab
    connect_and_home(operator, settings)
    crawl(bench)
    operator.click("Start")
    operator.click("Start on hardware")
    operator.wait(lambda: is_moving(bench) and operator.session.results.run)
    folder, window = operator.session.results.run.folder, operator.window
    if way == "button":
        qtbot.mouseClick(operator.button("STOP"), Qt.MouseButton.LeftButton)
    elif way == "key":
        window.activateWindow()
        operator.wait(window.isActiveWindow)
        qtbot.keyClick(window, Qt.Key.Key_Escape)
    else:
        window.close()
        assert window.isVisible()
        assert is_moving(bench), "closing asks first"
        operator.click("Stop and close")
        operator.wait(lambda: not window.isVisible())
    operator.wait(lambda: not operator.session.driving and not is_moving(bench))
    assert Run.open(folder).state is RunState.ABORTED
    assert operator.session.can_resume


def test_pause_holds_the_scan_and_the_form_is_locked_meanwhile(operator):
    operator.use(clear_waves(motion={"settle_s": 0.1}))
    dwell, scan = operator.type("acquisition.duration_s", "0.4"), operator.session.scan
    operator.click("Start")
    scan.pause(True)
    operator.wait(lambda: scan.progress.state is State.PAUSED and not dwell.isEnabled())
    assert scan.progress.done < 8
    assert not operator.session.open(operator.folder / "lab.toml")
    operator.click("Continue")
    assert operator.scan_ends().state is RunState.FINISHED
    assert dwell.isEnabled()


def test_the_window_outlives_the_process_that_drives_the_instruments(operator):
    operator.use(clear_waves(stage={"travel_s": 600}))
    operator.click("Start")
    operator.wait(lambda: operator.session.results.run)
    psutil.Process(operator.session.workers.instruments.pid).kill()
    assert operator.is_told("Check that the stage is at rest")
    operator.click("Resume…")
    operator.type("stage.travel_s", "0", operator.dialog())
    operator.click("Resume", operator.dialog())
    assert operator.scan_ends().state is RunState.FINISHED


INSERTING = {"motion": {"insertion": {"max_exposure_s": 600}, "settle_s": 0}}


@pytest.mark.parametrize("lab", [INSERTING], indirect=True)
@pytest.mark.parametrize(
    "clicks", [("Preview", "Insert and capture"), ("Start", "Start on hardware")]
)
def test_the_console_retracts_when_its_instrument_process_dies(operator, lab, clicks):
    settings, bench = lab
    connect_and_home(operator, settings)
    bench.devices["Maui"].force = lambda: None
    for text in clicks:
        operator.click(text)
    operator.wait(lambda: bench.in_plume)
    psutil.Process(operator.session.workers.instruments.pid).kill()
    assert operator.is_told("are out now")
    assert bench.motors["insertion"].position == 0


def test_the_stage_works_while_the_scope_is_off(operator, lab):
    settings, bench = lab
    bench.devices["Maui"].away = True
    panel = connect_and_home(operator, settings.changed(acquisition={"retries": 0}))
    assert not operator.button("Preview").isEnabled()
    for box, value in zip(panel.findChildren(QDoubleSpinBox), (4.2, 30), strict=True):
        box.setValue(value)
    operator.click("Go to")
    operator.wait(lambda: "Probe: 4.2 mm, 30°" in operator.texts(panel))
    assert (bench.position.spacing_mm, bench.position.angle_deg) == pytest.approx((4.2, 30))

    bench.devices["Maui"].away = False
    operator.click("Digitizer", panel)
    operator.wait(lambda: "LECROY" in operator.texts(panel))
    operator.click("Exercise")
    operator.click("Make the moves")
    operator.wait(lambda: "Rotary axis: 2° took" in operator.texts(panel))
    assert "WF? DAT1" in operator.session.connection.exercised.transcript.read_text("utf-8")


def test_a_continuous_preview_needs_no_stage_and_lets_other_steps_in(operator, lab):
    settings, bench = lab
    operator.use(settings)
    panel = operator.panel("Instruments")
    operator.click("Digitizer", panel)
    operator.click("Continuous")
    operator.wait(lambda: len(bench.shots) > 2)
    operator.click("Stage", panel)
    operator.wait(lambda: "not homed" in operator.texts(panel))
    taken = len(bench.shots)
    operator.wait(lambda: len(bench.shots) > taken)
    assert not has_moved(bench)


def test_a_manual_stage_is_set_through_a_dialog(operator, lab):
    manual = {
        "stage": {"driver": "manual"},
        "layout": {"points": [(3, 0), (4, 45)], "order": "listed"},
    }
    operator.use(Settings.checked(lab[0].model_dump() | manual))
    operator.click("Start")
    operator.click("Start on hardware")
    operator.find(QLineEdit, lambda line: line.accessibleName() == "linear reading").setText("1,02")
    operator.click("It is set")
    operator.wait(lambda: "Configuration 2" in operator.texts(operator.dialog()))
    operator.click("Stop", operator.dialog())
    run = operator.scan_ends()
    assert (run.state, run.visits[0].header.reached.spacing_mm) == (RunState.ABORTED, 3.02)
