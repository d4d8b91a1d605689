"""Forms that are built from pydantic models, a plugin's as well as ours."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from probelab.instruments import Plugin
from probelab.settings import DriverChoice
from probelab_gui.model.draft import Draft, explain, plugins
from probelab_gui.model.fields import Field, Key, Kind, fields_of
from probelab_gui.widgets.basics import (
    STRETCH,
    Choice,
    OneLine,
    Part,
    button,
    column,
    empty,
    label,
    row,
    set_role,
    show_text,
)
from probelab_gui.widgets.editors import Row


class Form(QWidget):
    """Edits a draft. Tables are folds, whose rows are made when they are first opened."""

    lock_changed = Signal()

    def __init__(
        self,
        draft: Draft[Any],
        *,
        shows: Callable[[Key], bool] = lambda key: True,
        unfolded: tuple[Key, ...] = (),
    ) -> None:
        super().__init__()
        self.draft = draft
        self.unfolded = set(unfolded)
        self.locked = False
        self._shows = shows
        self._rows = column(spacing=3)
        self.setLayout(self._rows)
        draft.replaced.connect(self._build)
        self._build()

    def set_locked(self, locked: bool) -> None:
        """Forbid changes. Folds still open, so that everything can be read."""
        if locked != self.locked:
            self.locked = locked
            self.lock_changed.emit()

    def summarise(self, texts: Mapping[str, str]) -> None:
        """Write a few words beside the heading of each outermost fold."""
        for fold in self.findChildren(Fold, options=Qt.FindChildOption.FindDirectChildrenOnly):
            fold.summary.setText(texts.get(str(fold.name), ""))

    def parts(self, fields: list[Field]) -> list[QWidget]:
        """Return the rows of plain fields, then the folds of tables."""
        shown = [field for field in fields if self._shows(field.key)]
        rows = [Row(self.draft, field) for field in shown if not field.model]
        return [*rows, *(Fold(self, field) for field in shown if field.model)]

    def _build(self) -> None:
        empty(self._rows)
        for part in self.parts(fields_of(self.draft.model)):
            self._rows.addWidget(part)


class Fold(QWidget):
    """A table of the settings under a heading that opens and closes it."""

    def __init__(self, form: Form, field: Field) -> None:
        super().__init__()
        self._form, self._draft, self._field = form, form.draft, field
        self.name = field.name
        self._heading = button("", self._toggle, "fold")
        self._heading.setObjectName(".".join(map(str, field.key)))
        self.summary = OneLine("muted", Qt.AlignmentFlag.AlignRight)
        beside = row(self.summary)
        beside.setContentsMargins(120, 0, 4, 0)
        self._heading.setLayout(beside)
        self._fault = label(role="objection", wrap=True)
        self._body = QWidget()
        self._rows = column(spacing=3)
        self._rows.setContentsMargins(8, 0, 0, 6)
        self._body.setLayout(self._rows)
        self.setLayout(column(self._heading, self._fault, self._body, spacing=2))
        self._draft.changed.connect(self._show_fault)
        form.lock_changed.connect(self._show_lock)
        self._show_fold()

    def _toggle(self) -> None:
        self._form.unfolded ^= {self._field.key}
        self._show_fold()

    def _show_fold(self) -> None:
        is_open = self._field.key in self._form.unfolded
        if is_open and not self._rows.count():
            self._fill()
        self._body.setVisible(is_open)
        self._show_fault()

    def _show_fault(self) -> None:
        key, faults = self._field.key, self._draft.faults
        faulty = any(at[: len(key)] == key for at in faults)
        arrow = "▾" if key in self._form.unfolded else "▸"
        self._heading.setText(f"{arrow}  {self._field.label}{'  ⚠' * faulty}")
        set_role(self._heading, "faulty fold" if faulty else "fold")
        # An unknown key has no row of its own.
        own = (
            f"{at[-1]}: {explain(fault)}" if at != key else explain(fault)
            for at, fault in faults.items()
            if at == key or (at[:-1] == key and fault["type"] == "extra_forbidden")
        )
        show_text(self._fault, next(own, None))

    def _fill(self) -> None:
        empty(self._rows)
        if self._field.kind is Kind.SECTIONS:
            parts = self._list_parts()
        elif self._field.model is DriverChoice:
            parts = self._driver_parts()
        else:
            parts = self._table_parts()
        self._rows.addLayout(column(*parts, spacing=3))
        self._show_lock()

    def _show_lock(self) -> None:
        for child in self._body.children():
            if isinstance(child, QWidget) and not isinstance(child, Fold):
                child.setEnabled(not self._form.locked)

    def _replace(self, value: object) -> None:
        self._draft.set(self._field, value)
        self._fill()

    def _table_parts(self) -> list[Part]:
        field, parts = self._field, list[Part]([label(self._field.help, "help", wrap=True)])
        assert field.model
        in_use = not field.optional or self._draft.get(field) is not None
        if field.optional:
            box = QCheckBox("In use")
            box.setObjectName(f"{self._heading.objectName()}.in_use")
            box.setChecked(in_use)
            box.toggled.connect(lambda used: self._replace({} if used else None))
            parts.append(box)
        return [*parts, *(self._form.parts(fields_of(field.model, field)) if in_use else ())]

    def _list_parts(self) -> list[Part]:
        field, parts = self._field, list[Part]([label(self._field.help, "help", wrap=True)])
        items = list(self._draft.get(field) or ())
        self._form.unfolded |= {field.item(index).key for index in range(len(items))}
        for index in range(len(items)):
            remove = button("Remove", partial(self._remove, index), "quiet")
            parts += [Fold(self._form, field.item(index)), row(STRETCH, remove)]
        add = button("Add", lambda: self._replace([*(self._draft.get(field) or ()), {}]))
        add.setObjectName(f"{self._heading.objectName()}.add")
        return [*parts, row(add, STRETCH)]

    def _remove(self, index: int) -> None:
        items = self._draft.get(self._field)
        self._replace(items[:index] + items[index + 1 :])

    def _driver_parts(self) -> list[Part]:
        installed, name = plugins(self._field.name), self._draft.get(self._field)["driver"]
        names = list(dict.fromkeys([*installed, name]))
        choice = Choice(names)
        choice.setObjectName(f"{self._heading.objectName()}.driver")
        choice.setCurrentIndex(names.index(name))
        choice.currentIndexChanged.connect(lambda index: self._replace({"driver": names[index]}))
        plugin = installed.get(name)
        if not isinstance(plugin, Plugin):
            fault = self._draft.faults[self._field.name, "driver"]
            return [choice, label(explain(fault), "fault", wrap=True)]
        options = fields_of(plugin.settings_model, self._field)
        return [choice, label(plugin.summary, "help", wrap=True), *self._form.parts(options)]
