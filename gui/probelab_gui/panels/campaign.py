"""The campaign's queue."""

from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QPlainTextEdit, QWidget

from probelab_gui.dialogs.campaign import go_on, next_words, open_campaign
from probelab_gui.dialogs.files import save_queue
from probelab_gui.model.queue import Item
from probelab_gui.model.session import Session
from probelab_gui.panels.base import Panel
from probelab_gui.widgets.basics import (
    STRETCH,
    OneLine,
    button,
    check_box,
    column,
    label,
    row,
    set_tip,
    show_text,
)
from probelab_gui.widgets.prompts import choose_folder

_SIGNS = {"finished": "✓", "running": "▶", "waiting": "○"}
_ABOUT = "Runs are measured from the top, each with the Set-up's settings and its own changes."
_MOST_CHARACTERS = 300


class CampaignPanel(Panel):
    """The list of runs, and under it the chosen one. Only the run under way cannot be edited."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, session.changed)
        self._queue = queue = session.queue
        self._item: Item | None = None
        self.list = QListWidget()
        self.list.setMinimumHeight(60)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.currentRowChanged.connect(lambda row: self._choose(queue.items[row : row + 1]))
        self.name = QLineEdit()
        self.name.setAccessibleName("Name")
        self.point = _page("Operating point", "discharge_voltage_v = 300")
        self.changes = _page("Other changes", "motion.insertion.inserted_mm = 40")
        for editor in self.name, self.point, self.changes:
            editor.textChanged.connect(self._rewrite)
        self._editors = QWidget()
        self._editors.setLayout(
            column(
                row(label("Name"), self.name),
                *(label("Operating point"), self.point),
                *(label("Other changes, as in a settings file"), self.changes),
                spacing=3,
            )
        )
        self._remove = button("Remove", self._remove_item, "quiet", "Its folder stays")
        self._moves = [
            button(text, partial(self._move, places), "quiet")
            for text, places in (("Up", -1), ("Down", 1))
        ]
        self._fault, self._folder = label(role="objection", wrap=True), OneLine("muted")
        self._waits = check_box("Wait for me between runs", self._take_waits, checked=True)
        self._go = button("", partial(go_on, self, session), "primary")
        self._open = button("Open…", partial(open_campaign, self, session), "quiet")
        self._save = button("Save…", partial(save_queue, self, session), "quiet")
        ask = partial(choose_folder, self, session, "Save the runs in", queue.choose_folder)
        self._change = button("Change…", ask, "quiet")
        add = button("Add run", lambda: self._choose([queue.add(self._item)]), "quiet")
        bottom = row(self._folder, self._change)
        bottom.setStretch(0, 1)
        layout = column(
            row(label("Campaign", "heading"), STRETCH, self._open, self._save, spacing=0),
            label(_ABOUT, "help", wrap=True),
            self.list,
            row(add, self._remove, STRETCH, *self._moves, spacing=0),
            self._editors,
            self._fault,
            self._waits,
            self._go,
            bottom,
            margin=10,
            spacing=4,
        )
        layout.setStretchFactor(self.list, 1)
        self.setLayout(layout)

    def redraw(self) -> None:
        queue = self._queue
        if self._item not in queue.items:
            self._choose([queue.next] if queue.next else queue.items)
        item = self._item
        with QSignalBlocker(self.list):
            while self.list.count() > len(queue.items):
                self.list.takeItem(len(queue.items))
            for index, each in enumerate(queue.items):
                line, state = (
                    self.list.item(index) or QListWidgetItem(self.list),
                    each.standing.state,
                )
                line.setText(f"{_SIGNS.get(state, '⚠')}  {each.name}   ({state})")
            self.list.setCurrentRow(queue.items.index(item) if item else -1)
        for control in self._editors, self._remove:
            control.setEnabled(item is not None and item is not queue.current)
        for move in self._moves:
            move.setEnabled(item is not None)
        fault = (item and item.standing.fault) or queue.objection
        show_text(self._fault, fault and fault[:_MOST_CHARACTERS])
        self._go.setText(next_words(queue))
        self._go.setEnabled(self.session.can_go_on)
        self._open.setEnabled(not self.session.scan.active)
        self._save.setEnabled(bool(queue.items))
        self._change.setEnabled(not queue.current)
        self._folder.setText(f"Runs go to {queue.folder}")
        set_tip(self._folder, str(queue.folder))

    def _choose(self, items: list[Item]) -> None:
        self._item = None  # So that filling the editors rewrites nothing.
        item = items[0] if items else Item("")
        self.name.setText(item.name)
        self.point.setPlainText(item.point)
        self.changes.setPlainText(item.changes)
        if items:
            self._item = item
            self.invalidate()

    def _rewrite(self) -> None:
        if self._item:
            texts = self.name.text(), self.point.toPlainText(), self.changes.toPlainText()
            self._queue.rewrite(self._item, *texts)

    def _remove_item(self) -> None:
        if self._item in self._queue.items and self._item:
            self._queue.remove(self._item)

    def _move(self, places: int) -> None:
        if self._item in self._queue.items and self._item:
            self._queue.move(self._item, places)

    def _take_waits(self) -> None:
        self._queue.waits = self._waits.isChecked()


def _page(name: str, example: str) -> QPlainTextEdit:
    page = QPlainTextEdit(tabChangesFocus=True, placeholderText=example)
    page.setAccessibleName(name)
    page.setMinimumHeight(page.fontMetrics().lineSpacing() + 14)
    page.setMaximumHeight(3 * page.fontMetrics().lineSpacing() + 14)
    return page
