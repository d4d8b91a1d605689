from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QPushButton

from probelab.settings import load_settings
from probelab_gui.theme import LIGHT
from tests.gui.driving import clear_waves, pixels_of, share_of

ZONE = "#F0CBC9"
EXAMPLES = sorted((Path(__file__).parents[2] / "config").glob("*.toml"))


def figures(operator):
    return [figure.text() for figure in operator.panel("Set-up").figures.values()]


def test_the_cost_follows_the_settings(operator):
    segments, width, time, disk = figures(operator)
    assert (segments, width, disk) == ("1,000", "50 kHz", "200 MB")
    operator.type("acquisition.duration_s", "200")
    operator.type("analysis.segment_samples", "2e5")
    segments, width, longer, disk = figures(operator)
    assert (segments, width, disk) == ("100", "500 Hz", "2 GB")
    assert (time[-1], longer[-3:]) == ("s", "min")


def test_a_fault_stands_beside_its_field_and_bars_the_start(operator):
    for key, text, fault in (
        ("acquisition.duration_s", "-1", "Must be above 0 ms."),
        ("acquisition.duration_s", "2,5", "Use a decimal point"),
        ("layout.spacings_mm", "3, x", "Type a number."),
    ):
        line = operator.type(key, text)
        operator.settle()
        assert fault in operator.texts(line.parent())
        assert share_of(LIGHT.bad_tint, pixels_of(line)) > 0.5
        assert not operator.button("Start").isEnabled()
        operator.type(key, "4")
    operator.settle()
    assert operator.button("Start").isEnabled()


def test_unsafe_and_blind_layouts_are_told_before_the_start(operator):
    operator.type("layout.angles_deg", "120")
    assert "beyond its limit of 95°" in operator.texts(operator.panel("Set-up"))
    assert not operator.button("Start").isEnabled()
    operator.type("layout.angles_deg", "90")
    assert "cannot see k_y" in operator.texts(operator.panel("Set-up"))
    assert operator.button("Start").isEnabled()


def test_a_plugins_own_settings_get_a_form(operator):
    operator.choose("stage.driver", "velmex")
    assert "Stage ▸ Address: A value is needed." in operator.texts(operator.panel("Set-up"))
    operator.type("stage.address", "ASRL3::INSTR")
    operator.editor(QCheckBox, "stage.linear.in_use").click()
    operator.type("stage.linear.motor", "2")
    operator.type("stage.linear.steps_per_unit", "400")
    assert operator.session.setup.settings.stage.options == {
        "address": "ASRL3::INSTR",
        "linear": {"motor": 2, "steps_per_unit": 400},
    }


def test_a_keep_out_zone_is_added_drawn_and_removed(operator):
    canvas = operator.panel("Map").figure.canvas
    clear = share_of(ZONE, pixels_of(canvas))
    operator.editor(QPushButton, "motion.keep_out.add").click()
    operator.type("motion.keep_out.0.y_mm", "-6, -1.5")
    operator.type("motion.keep_out.0.z_mm", "-1 5")
    operator.settle()
    assert operator.session.setup.settings.motion.keep_out[0].z_mm == (-1, 5)
    assert share_of(ZONE, pixels_of(canvas)) > 2 * clear > 0
    operator.click("Remove")
    assert not operator.session.setup.modified


def test_saving_changes_one_value_and_keeps_the_comments(operator):
    path = operator.folder / "lab.toml"
    text = "# Our lab\n[acquisition]\nduration_s = 0.02  # agreed in May\n"
    path.write_text(text, encoding="utf-8")
    operator.click("Open…")
    operator.answer(path)
    operator.type("acquisition.duration_s", "35")
    operator.window.close()
    operator.click("Save", operator.dialog())
    operator.wait(lambda: not operator.window.isVisible())
    assert path.read_text(encoding="utf-8") == text.replace("0.02", "0.035")


def test_every_example_passes_through_the_form_unchanged(operator):
    assert EXAMPLES
    for path in EXAMPLES:
        assert operator.session.open(path)
        assert operator.session.setup.settings == load_settings(path)


def test_a_broken_file_is_a_message_and_leaves_the_form_alone(operator):
    (operator.folder / "bad.toml").write_text("[acquisition]\ndwell = 3\n", encoding="utf-8")
    assert not operator.session.open(operator.folder / "bad.toml")
    assert operator.is_told("acquisition.dwell: unknown key")
    assert not operator.session.setup.modified


def test_the_preview_shows_clipping_and_fitting_mends_the_ranges(operator):
    operator.use(clear_waves(acquisition={"probe2": {"range_v": 0.05}}))
    panel = operator.panel("Instruments")
    operator.click("Connect")
    operator.click("Preview")
    operator.wait(lambda: "Probe 2 clipped" in operator.texts(panel))
    assert share_of(LIGHT.blue, pixels_of(panel.scope.canvas), within=40) > 0.002
    operator.click("Fit ranges")
    operator.wait(lambda: "clipped" not in operator.texts(panel))
    assert operator.session.setup.settings.acquisition.probe2.range_v > 0.3
    assert operator.session.connection.active
