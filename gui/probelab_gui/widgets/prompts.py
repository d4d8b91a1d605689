"""Questions and file choosers. None blocks the window, so Stop works beside any of them."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QPushButton, QWidget

from probelab_gui.background.child import Context
from probelab_gui.model.session import Session
from probelab_gui.widgets.basics import STRETCH, Part, button, column, label, row

OnPath = Callable[[Path], object]


class Dialog(QDialog):
    """A window beside the main one, which is deleted when it closes."""

    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

    def lay_out(self, *parts: Part, buttons: list[QPushButton], leave: str = "Cancel") -> None:
        """Put the parts above a row of buttons, with the keyboard on the one that does nothing."""
        cancel = button(leave, self.reject)
        self.setLayout(column(*parts, row(STRETCH, cancel, *buttons), margin=16, spacing=10))
        cancel.setFocus()


class Question(Dialog):
    """A question whose answers are buttons, of which the last is the main one."""

    def __init__(
        self,
        parent: QWidget,
        question: str,
        detail: str,
        answers: Mapping[str, Callable[[], object]],
        *extras: Part,
    ) -> None:
        super().__init__(parent, "probelab")
        for earlier in parent.window().findChildren(Question):
            if earlier is not self:
                earlier.reject()
        buttons = [button(text, partial(self._answer, act)) for text, act in answers.items()]
        buttons[-1].setProperty("role", "primary")
        self.lay_out(label(question, "figure"), label(detail, wrap=True), *extras, buttons=buttons)
        self.setMinimumWidth(440)
        self.show()

    def _answer(self, act: Callable[[], object]) -> None:
        self.accept()
        act()


def choose_file(parent: QWidget, session: Session, title: str, kind: str, then: OnPath) -> None:
    """Ask for a file that exists."""
    dialog = _chooser(parent, session, title, then)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.setNameFilters([kind, "All files (*)"])
    dialog.show()


def choose_folder(parent: QWidget, session: Session, title: str, then: OnPath) -> None:
    """Ask for a folder, starting where the runs are."""
    dialog = _chooser(parent, session, title, then)
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.setDirectory(str(session.setup.runs_folder))
    dialog.show()


def choose_target(
    parent: QWidget, session: Session, name: str, kinds: list[str], then: OnPath
) -> None:
    """Ask where to save. `kinds` are like "Table (*.csv)", and give the name its ending."""
    dialog = _chooser(parent, session, "Save as", then)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setNameFilters(kinds)
    dialog.setDefaultSuffix(_suffix_of(kinds[0]))
    dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(_suffix_of(kind)))
    dialog.selectFile(name)
    dialog.show()


def save_as(
    parent: QWidget,
    session: Session,
    name: str,
    kinds: list[str],
    write: Callable[[Path, Context], Path],
) -> None:
    """Ask where to save, and have a task write there."""
    choose_target(parent, session, name, kinds, lambda path: session.write(partial(write, path)))


def _chooser(parent: QWidget, session: Session, title: str, then: OnPath) -> QFileDialog:
    dialog = QFileDialog(parent.window(), title)
    # The system's own chooser would swallow the Stop key and lock the Stop button.
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog, session.driving)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    return dialog


def _suffix_of(kind: str) -> str:
    return str(re.findall(r"\*\.(\w+)", kind)[0])
