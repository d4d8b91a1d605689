"""The row of a form that edits one value."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QPlainTextEdit, QWidget

from probelab_gui.model.draft import Draft, explain
from probelab_gui.model.fields import Field, Kind
from probelab_gui.model.labels import in_form_words
from probelab_gui.widgets.basics import Choice, label, set_role, show_text

Commit = Callable[[Any], None]

_PLACEHOLDERS = {Kind.ROWS: "One pair on each line, as in 3.5, 45", Kind.NAMED: "name = value"}
_LABEL_WIDTH, _UNIT_WIDTH = 122, 36


class Row(QWidget):
    """A label, an editor and a unit, above the field's help or its fault."""

    def __init__(self, draft: Draft[Any], field: Field) -> None:
        super().__init__()
        field = field.suited_among(draft.get)
        self._draft, self._field = draft, field
        self._editor = _editor_for(field, draft.get(field), lambda value: draft.set(field, value))
        self._editor.setObjectName(".".join(map(str, field.key)))
        self._editor.setAccessibleName(field.label)
        self._note = label(wrap=True)

        name, unit = label(field.label, wrap=True), label(field.unit, "muted")
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 2)
        grid.setSpacing(2)
        if isinstance(self._editor, QPlainTextEdit):
            grid.addWidget(name, 0, 0, 1, 3)
            grid.addWidget(self._editor, 1, 0, 1, 3)
        else:
            name.setFixedWidth(_LABEL_WIDTH)
            unit.setFixedWidth(_UNIT_WIDTH)
            grid.addWidget(name, 0, 0)
            grid.addWidget(self._editor, 0, 1, 1, 1 if field.unit else 2)
            if field.unit:
                grid.addWidget(unit, 0, 2)
        grid.addWidget(self._note, 2, 0, 1, 3)
        grid.setColumnStretch(1, 1)
        draft.changed.connect(self._show_fault)
        self._show_fault()

    def _show_fault(self) -> None:
        key = self._field.key
        fault = next((f for at, f in self._draft.faults.items() if at[: len(key)] == key), None)
        set_role(self._editor, "fault" if fault else "")
        set_role(self._note, "fault" if fault else "help")
        show_text(
            self._note, explain(fault, self._field) if fault else in_form_words(self._field.help)
        )


def _editor_for(field: Field, value: Any, commit: Commit) -> QWidget:
    if field.kind is Kind.FLAG and not field.optional:
        box = QCheckBox()
        box.setChecked(bool(value))
        box.toggled.connect(commit)
        return box
    if field.kind in (Kind.FLAG, Kind.CHOICE):
        return _choice(field, value, commit)
    if field.kind in (Kind.PROSE, Kind.ROWS, Kind.NAMED):
        page = QPlainTextEdit(field.text(value), tabChangesFocus=True)
        page.setPlaceholderText(_PLACEHOLDERS.get(field.kind, ""))
        page.setFixedHeight(4 * page.fontMetrics().lineSpacing() + 10)
        page.textChanged.connect(lambda: commit(field.value(_text_of(page))))
        return page
    line = QLineEdit(field.text(value), placeholderText="not set" if field.optional else "")
    line.setCursorPosition(0)
    line.textEdited.connect(lambda text: commit(field.value(text)))
    return line


def _text_of(page: QPlainTextEdit) -> str:
    """`toPlainText` would turn a no-break space into a plain one."""
    return page.document().toRawText().replace("\u2029", "\n").replace("\u2028", "\n")


def _choice(field: Field, value: Any, commit: Commit) -> Choice:
    values = [*[None] * field.optional, *(field.choices or (False, True))]
    if value not in values:
        values.append(value)
    choice = Choice("not set" if each is None else str(each) for each in values)
    choice.setCurrentIndex(values.index(value))
    choice.currentIndexChanged.connect(lambda index: commit(values[index]))
    return choice
