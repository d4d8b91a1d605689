"""An inversion as named arrays and plain values, and back, by the fields of its dataclasses.

A field that is declared with `column` is a variable of every export. Any other is kept under its
dotted path, out of the user's way. So a new field is saved and loaded with no change here.
"""

import dataclasses
import typing
from collections.abc import Collection, Mapping
from dataclasses import MISSING, dataclass, field
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from probelab.common import Array
from probelab.processing.exports import Variable, columns_of


@dataclass
class Packed:
    """The leaves of nested dataclasses."""

    columns: dict[str, Variable] = field(default_factory=dict)
    arrays: dict[str, Array] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)
    """What JSON can carry."""

    def add(self, table: Any, leave_out: Collection[str] = (), prefix: str = "") -> "Packed":
        """Take in a dataclass, without the fields at the paths in `leave_out`."""
        self.columns |= (columns := columns_of(table))
        for each in dataclasses.fields(table):
            path, value = prefix + each.name, getattr(table, each.name)
            if each.name in columns:
                if np.asarray(value).dtype == bool:
                    self.values[path] = "flags"
            elif path in leave_out:
                continue
            elif dataclasses.is_dataclass(value):
                self.add(value, leave_out, f"{path}.")
            elif isinstance(value, np.ndarray):
                self.arrays[path] = value
            else:
                self.values[path] = value
        return self

    def build(self, kind: Any, known: Mapping[str, Any], prefix: str = "") -> Any:
        """Return the dataclass. What was not saved comes from `known`, or is NaN or a default."""
        hints, given = typing.get_type_hints(kind), dict[str, Any]()
        for each in dataclasses.fields(kind):
            path, hint = prefix + each.name, hints[each.name]
            inner = next(filter(dataclasses.is_dataclass, (hint, *typing.get_args(hint))), None)
            if "units" in each.metadata:
                given[each.name] = self._column(kind, each, path)
            elif path in self.arrays:
                given[each.name] = self.arrays[path]
            elif path in self.values:
                value = self.values[path]
                given[each.name] = (
                    None if value is None else TypeAdapter(hint).validate_python(value)
                )
            elif path in known:
                given[each.name] = known[path]
            elif inner and self._holds(inner, f"{path}.", known):
                given[each.name] = self.build(inner, known, f"{path}.")
            elif each.default is MISSING and each.default_factory is MISSING:
                given[each.name] = np.nan if hint is float else None
        return kind(**given)

    def _holds(self, kind: Any, prefix: str, known: Mapping[str, Any]) -> bool:
        paths = *self.arrays, *self.values, *known
        return bool(self._saved_columns(kind)) or any(path.startswith(prefix) for path in paths)

    def _saved_columns(self, kind: Any) -> list[dataclasses.Field[Any]]:
        fields = dataclasses.fields(kind)
        return [each for each in fields if "units" in each.metadata and each.name in self.columns]

    def _column(self, kind: Any, wanted: dataclasses.Field[Any], path: str) -> Any:
        if saved := self.columns.get(wanted.name):
            values = saved.values.astype(bool) if self.values.get(path) == "flags" else saved.values
            return values if values.ndim else values.item()
        for other in self._saved_columns(kind):
            if other.metadata["dims"] == wanted.metadata["dims"]:
                shape = self.columns[other.name].values.shape
                return np.full(shape, np.nan) if shape else np.nan
        return None
