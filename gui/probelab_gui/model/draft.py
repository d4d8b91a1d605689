"""Settings while they are being typed."""

import copy
from collections.abc import Mapping
from functools import cache
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from PySide6.QtCore import QObject, Signal

from probelab.instruments import KINDS, BrokenPlugin, Plugin, installed_plugins
from probelab.settings import Settings
from probelab_gui.model.fields import Field, Key, Unreadable
from probelab_gui.model.labels import field_at, in_form_words, place_of

M = TypeVar("M", bound=BaseModel)

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


class Draft(QObject, Generic[M]):
    """Plain values, their faults, and the model that they give if they have none."""

    changed = Signal()
    replaced = Signal()
    """The values changed by other means than typing, so editors must be made anew."""

    def __init__(self, start: M) -> None:
        super().__init__()
        self.model = type(start)
        self.checked: M | None = None
        self.faults: dict[Key, ErrorDetails] = {}
        self._values: dict[str, Any] = {}
        self.load(start)

    def load(self, settings: M) -> None:
        """Start again from these settings."""
        self._values = settings.model_dump(mode="json")
        self._check()
        self.replaced.emit()
        self.changed.emit()

    def get(self, field: Field) -> Any:
        """Return a field's value, or its default."""
        holder: Any = self.get(field.parent) if field.parent else self._values
        try:
            return holder[field.name]
        except (LookupError, TypeError):
            return field.default

    def set(self, field: Field, value: Any) -> None:
        """Change a field's value, and check the whole."""
        holder = self._holder_of(field)
        holder[field.name] = value
        if value is None and field.default is None:
            del holder[field.name]
        self._check()
        self.changed.emit()

    def first_fault(self) -> str | None:
        """Return one fault with its place in the form."""
        for key, fault in self.faults.items():
            field = field_at(key, self.model)
            cause = explain(fault, field and field.suited_to(fault["input"]))
            return f"{place_of(key, self.model)}: {cause}".removeprefix(": ")
        return None

    def _holder_of(self, field: Field) -> Any:
        if not (parent := field.parent):
            return self._values
        above, present = self._holder_of(parent), self.get(parent)
        if present is parent.default or not isinstance(present, dict | list):
            above[parent.name] = copy.deepcopy(parent.default or {})
        return above[parent.name]

    def _check(self) -> None:
        self.faults = {}
        checked = self._validate(self.model, self._values)
        if self.model is Settings:
            for kind in KINDS:
                self._check_driver(kind)
        self.checked = None if self.faults else checked

    def _check_driver(self, kind: str) -> None:
        options = dict(self._values[kind])
        name = options.pop("driver")
        plugin = plugins(kind).get(name)
        if isinstance(plugin, Plugin):
            self._validate(plugin.settings_model, options, kind)
        else:
            cause = f"does not load ({plugin.fault})" if plugin else "is not installed"
            message = f"The driver {name!r} {cause}"
            self.faults[kind, "driver"] = ErrorDetails(
                type="driver", loc=(), msg=message, input=name
            )

    def _validate(self, model: type[BaseModel], values: object, *above: str) -> Any:
        try:
            return model.model_validate(values)
        except ValidationError as error:
            for fault in error.errors():
                self.faults.setdefault((*above, *fault["loc"]), fault)
            return None


def explain(fault: ErrorDetails, field: Field | None = None) -> str:
    """Return a fault as a sentence, with any bound in the unit that the field shows."""
    if isinstance(fault["input"], Unreadable):
        return fault["input"].cause
    for name, bound in fault.get("ctx", {}).items():
        if field and name in _BOUNDS:
            return f"Must be {_BOUNDS[name]} {field.text(bound)} {field.unit}".rstrip() + "."
    if fault["type"] == "missing":
        return "A value is needed."
    return in_form_words(fault["msg"].removeprefix("Value error, ").rstrip(".") + ".")


@cache
def plugins(kind: Any) -> Mapping[str, Plugin | BrokenPlugin]:
    """Return the installed drivers of a kind by name, as they were at start-up."""
    return {plugin.name: plugin for plugin in installed_plugins(kind)}
