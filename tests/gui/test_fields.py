from typing import Literal

import pytest
import shiboken6
from hypothesis import HealthCheck, Phase, given, settings, strategies as st
from pydantic import BaseModel
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QPlainTextEdit

from probelab.instruments import KINDS, installed_plugins
from probelab.settings import Settings
from probelab_gui.model.fields import Field, Kind, Unreadable, fields_of
from probelab_gui.model.labels import in_form_words
from probelab_gui.widgets.editors import Row

MILLISECONDS = Field(None, "duration_s", Kind.NUMBER, "Dwell", power=-3)
SPACINGS = Field(None, "spacings_mm", Kind.NUMBERS, "Spacings")


def leaves(model, parent=None):
    for field in fields_of(model, parent):
        yield from leaves(field.model, field) if field.model else [field]


def test_every_default_of_ours_and_of_the_drivers_survives_being_shown():
    models = [plugin.settings_model for kind in KINDS for plugin in installed_plugins(kind)]
    typed = [
        field
        for model in (Settings, *models)
        for field in leaves(model)
        if field.kind not in (Kind.FLAG, Kind.CHOICE) and field.default is not None
    ]
    assert len(typed) > 100
    for field in typed:
        assert field.value(field.text(field.default)) == field.default, field.key


def test_units_come_from_the_names():
    shown = {field.key[-1]: (field.text(field.default), field.unit) for field in leaves(Settings)}
    assert shown["sample_rate_hz"] == ("100", "MHz")
    assert shown["density_m3"] == ("2e17", "m⁻³")
    assert shown["expected_mm_s"] == ("2", "mm/s")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_no_number_changes_on_its_way_through_a_scaled_field(number):
    assert float(MILLISECONDS.value(MILLISECONDS.text(number))) == number


@given(st.sampled_from(Kind), st.text())
def test_any_text_gives_a_value_or_a_reason(kind, text):
    value = Field(None, "key", kind, "Key").value(text)
    assert not isinstance(value, Unreadable) or (value.text == text and value.cause)


@pytest.mark.parametrize("text", ["3, 4.5", "3 4.5", " 3;4.5; ", "3,4.5"])
def test_lists_are_read_however_they_are_parted(text):
    assert SPACINGS.value(text) == [3, 4.5]


@pytest.mark.parametrize("text", ["3,5 4,5", "3,5; 4", "nan", "inf", "3 mm", "1e9999999999"])
def test_what_could_be_misread_is_refused(text):
    assert isinstance(SPACINGS.value(text), Unreadable)


def test_a_plugin_may_declare_types_that_we_do_not():
    class Exotic(BaseModel):
        names: list[str] = ["a", "b"]
        gains: dict[str, int] = {"x": 1}
        either: int | Literal["auto"] = "auto"

    for field in fields_of(Exotic):
        assert field.value(field.text(field.default)) == field.default


def values_of(field):
    """Any plain value of the field's kind, in range or not."""
    numbers = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(2**53), 2**53)
    by_kind = {
        Kind.FLAG: st.booleans(),
        Kind.NUMBER: numbers,
        Kind.NUMBERS: st.lists(numbers, min_size=1, max_size=4),
        Kind.ROWS: st.lists(st.lists(numbers, min_size=2, max_size=2), min_size=1, max_size=4),
        Kind.TEXT: st.text(min_size=1) | st.sampled_from([" a", '"a"', "1", "C:\\temp"]),
        Kind.PROSE: st.text(st.characters(categories=["L", "N", "P", "S", "Zs"]) | st.just("\n")),
        Kind.NAMED: st.dictionaries(
            st.text() | st.just("a = b"), numbers | st.text() | st.just("300"), max_size=3
        ),
        Kind.TOML: st.lists(st.integers(0, 99) | st.sampled_from(["a", "b c"]), max_size=3),
    }
    return st.sampled_from(field.choices) if field.kind is Kind.CHOICE else by_kind[field.kind]


def as_floats(value):
    if isinstance(value, dict):
        return {key: as_floats(part) for key, part in value.items()}
    if isinstance(value, list):
        return [as_floats(part) for part in value]
    return float(value) if type(value) is int else value


def every_field():
    models = [plugin.settings_model for kind in KINDS for plugin in installed_plugins(kind)]
    return [field for model in (Settings, *models) for field in leaves(model)]


class Holder(QObject):
    """Stands in for a draft, and takes any value."""

    changed = Signal()

    def __init__(self, value):
        super().__init__()
        self.value, self.faults = value, {}

    def get(self, field):
        return self.value

    def set(self, field, value):
        self.value = value


@settings(max_examples=3, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
@given(st.data())
def test_every_field_survives_a_round_trip_through_its_editor(qapp, data):
    for field in every_field():
        holder = Holder(value := data.draw(values_of(field), field.label))
        row = Row(holder, field)
        holder.value = "not read back"
        if line := row.findChild(QLineEdit):
            line.textEdited.emit(line.text())
        elif page := row.findChild(QPlainTextEdit):
            page.textChanged.emit()
        elif box := row.findChild(QCheckBox):
            box.toggled.emit(box.isChecked())
        else:
            choice = row.findChild(QComboBox)
            choice.currentIndexChanged.emit(choice.currentIndex())
        assert as_floats(holder.value) == as_floats(value), field.key
        shiboken6.delete(row)


@settings(max_examples=60)
@given(st.data())
@pytest.mark.parametrize("name", ["points", "operating_point", "operator", "band_edges_hz"])
def test_lists_tables_and_texts_are_read_back_as_they_are_shown(name, data):
    field = next(field for field in leaves(Settings) if field.name == name)
    value = data.draw(values_of(field))
    field = field.suited_to(value)
    assert as_floats(field.value(field.text(value))) == as_floats(value)


def test_a_low_frequency_is_shown_in_a_unit_of_its_size():
    field = next(field for field in leaves(Settings) if field.name == "f_max_hz").suited_to(80)
    assert (field.text(80), field.unit) == ("80", "Hz")


@pytest.mark.parametrize(("edges", "unit"), [([], "Hz"), ([0, 2e3], "kHz")])
def test_empty_band_edges_take_the_unit_of_the_highest_frequency(edges, unit):
    values = {"f_max_hz": 80, "band_edges_hz": edges}
    field = next(field for field in leaves(Settings) if field.name == "band_edges_hz")
    assert field.suited_among(lambda asked: values[asked.name]).unit == unit


def test_messages_name_settings_as_the_form_does_and_leave_files_alone():
    assert in_form_words("Raise k_max_rad_m, or set analysis.calibration.inverted.") == (
        "Raise “Largest wavenumber”, or set “Analysis ▸ Calibration ▸ Inverted”."
    )
    untouched = "The layout in runs/f_max_hz, run.log and duration_s.toml is a file."
    assert in_form_words(untouched) == untouched
