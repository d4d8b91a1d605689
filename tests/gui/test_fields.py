from typing import Literal

import pytest
from hypothesis import given, strategies as st
from pydantic import BaseModel

from probelab.instruments import KINDS, installed_plugins
from probelab.settings import Settings
from probelab_gui.model.fields import Field, Kind, Unreadable, fields_of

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
