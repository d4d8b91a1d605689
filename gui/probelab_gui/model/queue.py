"""The campaign: named runs that are measured in turn, and can be edited meanwhile."""

import time
import tomllib
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Self

from PySide6.QtCore import QObject, QTimer, Signal

from probelab.campaigns import QUEUE, Campaign, Entry, changes_text, default_folder, load_campaign
from probelab.common import ProbelabError, SettingsError, listed
from probelab.scan import Outcome, State
from probelab_gui.background.worker import Latest, Task, Worker
from probelab_gui.model.fields import Field, Kind, Unreadable
from probelab_gui.model.log import Log
from probelab_gui.model.preferences import Preferences
from probelab_gui.model.scanning import Scanning
from probelab_gui.model.setup import Setup
from probelab_gui.tasks import campaigns as tasks
from probelab_gui.tasks.campaigns import Standing

_POINT = Field(None, "operating_point", Kind.NAMED, "Operating point")
_TYPING_MS = 5000  # A queue that does not wait still never starts a run that is being typed.


@dataclass(eq=False)
class Item:
    """A run of the queue, as it is typed."""

    name: str
    point: str = ""
    changes: str = ""
    standing: Standing = Standing("waiting")  # noqa: RUF009

    @classmethod
    def of(cls, entry: Entry) -> Self:
        """Return an entry as text."""
        changes = deepcopy(entry.changes)
        notes, point = changes.get("run"), {}
        if isinstance(notes, dict) and isinstance(notes.get("operating_point"), dict):
            point = notes.pop("operating_point")
            if not notes:
                del changes["run"]
        return cls(entry.name, _POINT.text(point), changes_text(changes))

    def entry(self) -> Entry:
        """Return what the texts mean, or raise a SettingsError."""
        if isinstance(point := _POINT.value(self.point), Unreadable):
            raise SettingsError(f"Operating point: {point.cause}")
        try:
            changes = tomllib.loads(self.changes)
            if point:
                changes.setdefault("run", {}).setdefault("operating_point", {}).update(point)
            if "name" in changes:
                raise ValueError("the name has a field of its own")
        except (ValueError, RecursionError, AttributeError) as error:
            raise SettingsError(
                f"Other changes: {error}. Write section.key = value, with text in quotes."
            ) from None
        return Entry(self.name.strip(), changes)


class Queue(QObject):
    """Each run changes the settings of the set-up. What is finished is read from the folders."""

    changed = Signal()
    edited = Signal()

    def __init__(
        self,
        worker: Worker,
        log: Log,
        preferences: Preferences,
        setup: Setup,
        scan: Scanning,
        begin: Callable[[Task[Outcome], bool], bool],
    ) -> None:
        super().__init__()
        self.items: list[Item] = []
        self.waits = True
        """Whether the operator starts each run."""
        self.current: Item | None = None
        self.unsaved = False
        """Whether it has changes that no file holds."""
        self._file = Path(f"{date.today()}.toml")
        self._chosen_folder: Path | None = None
        self._begun_in: Path | None = None
        self._goes_on = self._stopped = False
        self._ended_at = time.monotonic()
        self._log, self._preferences, self._setup, self._scan = log, preferences, setup, scan
        self._worker, self._begin = worker, begin
        self._surveyor = Latest(worker, self._take_standings, log.fail)
        self._keeper: Latest[Path] = Latest(worker, lambda _: None, log.fail)
        self._surveyed: list[Item] = []
        self._typing = QTimer(self, singleShot=True, interval=_TYPING_MS)
        self._typing.timeout.connect(self._advance)
        setup.changed.connect(self._on_setup)
        scan.changed.connect(self._on_scan)

    @property
    def folder(self) -> Path:
        """Where each run gets a folder of its name."""
        setup = self._setup
        usual = default_folder(self._file, dry_run=setup.dry_run, runs=setup.runs_folder)
        return self._chosen_folder or usual

    @property
    def next(self) -> Item | None:
        """The first run that is neither finished nor under way."""
        left = (i for i in self.items if i.standing.state != "finished" and i is not self.current)
        return next(left, None)

    @property
    def begun(self) -> bool:
        """Whether any run has a folder."""
        return any(item.standing.state not in ("waiting", "faulty") for item in self.items)

    @property
    def objection(self) -> str | None:
        """Why the campaign cannot go on, as far as is known."""
        faults = (f"{i.name}: {i.standing.fault}" for i in self.items if i.standing.fault)
        return self._setup.draft.first_fault() or next(faults, None)

    @property
    def can_go_on(self) -> bool:
        """Whether the next run can begin now."""
        return bool(self.next) and not (self._scan.active or self._surveyor.busy or self.objection)

    def campaign(self) -> Campaign:
        """Return the queue, with the file of its settings if that is up to date."""
        if not (settings := self._setup.settings):
            raise SettingsError(f"Mend the set-up first. {self._setup.objection}")
        file = None if self._setup.modified else self._setup.path
        return Campaign(settings, tuple(item.entry() for item in self.items), file)

    def open(self, path: Path) -> bool:
        """Take a campaign file, and put its settings in the set-up. Return whether that worked."""
        try:
            campaign = load_campaign(path)
        except ProbelabError as error:
            self._log.fail(error, verbatim=True)
            return False
        self.items, self._file, self._chosen_folder = [], path.absolute(), None
        self._begun_in = self._file.parent if path.name == QUEUE else None
        self._setup.take(campaign.settings, campaign.settings_file)
        self.items, self.unsaved = [Item.of(entry) for entry in campaign.entries], False
        self._preferences.add_recent(path)
        self._log.note(f"Opened {path}.")
        self._mention_kept(campaign)
        self._survey()
        self.edited.emit()
        return True

    def save(self, path: Path, then: Callable[[], object]) -> None:
        """Write a file that `probelab campaign` takes."""

        def saved(path: Path) -> None:
            self.unsaved = False
            self._log.done(f"Saved {path}.")
            then()

        try:
            task = partial(tasks.write_campaign, self.campaign(), path.absolute())
        except ProbelabError as error:
            self._log.fail(error)
        else:
            self._worker.submit(task, saved, self._log.fail)

    def choose_folder(self, folder: Path) -> None:
        """Put the runs in this folder."""
        if not self.current:
            self._chosen_folder = folder
            self._on_setup()

    def add(self, like: Item | None) -> Item:
        """Add a run at the end, as a copy of another."""
        names = {item.name for item in self.items}
        name = next(
            n for count in range(len(names) + 1, 10**6) if (n := f"run{count}") not in names
        )
        self.items.append(Item(name, like.point, like.changes) if like else Item(name))
        self._edit()
        return self.items[-1]

    def rewrite(self, item: Item, name: str, point: str, changes: str) -> None:
        """Change a run, unless it is under way."""
        if item is not self.current:
            item.name, item.point, item.changes = name, point, changes
            self._typing.start()
            self._edit()

    def remove(self, item: Item) -> None:
        """Take a run off the queue, unless it is under way. Its folder stays."""
        if item is not self.current:
            self.items.remove(item)
            self._edit()

    def move(self, item: Item, places: int) -> None:
        """Move a run towards the end."""
        place = max(self.items.index(item) + places, 0)
        self.items.remove(item)
        self.items.insert(place, item)
        self._edit()

    def go_on(self, *, home: bool = False) -> None:
        """Check every run against the instruments, and measure the next."""
        if not (self.can_go_on and (item := self.next)):
            return
        rested_s, dry_run = time.monotonic() - self._ended_at, self._setup.dry_run
        arguments = self.campaign(), self.folder, item.entry().name, dry_run, home, rested_s
        if self._begin(partial(tasks.measure_run, *arguments), dry_run):
            self.current, self._begun_in = item, self.folder
            item.standing = Standing("running")
            self._preferences.add_recent(self.folder / QUEUE)
            self.changed.emit()

    def halt(self) -> None:
        """Start no further run until the operator does."""
        self._goes_on = False

    def _mention_kept(self, opened: Campaign) -> None:
        """Going on rewrites the queue beside the runs, which may be all that holds some edits."""
        with suppress(ProbelabError):
            kept = load_campaign(path := self.folder / QUEUE)
            if edited := [entry.name for entry in kept.entries if entry not in opened.entries]:
                self._preferences.add_recent(path)
                self._log.warn(
                    f"The queue that last ran here differs from this file in {listed(edited)}. "
                    f"To go on with that queue, open {path} under File ▸ Open recent."
                )

    def _edit(self) -> None:
        self.unsaved = bool(self.items)
        self._survey()
        self.edited.emit()

    def _on_setup(self) -> None:
        if not self._scan.active:
            self.halt()
        self._survey()

    def _on_scan(self) -> None:
        if self._scan.active:
            # Stop may reach a scan that is as good as finished, and must still halt the queue.
            self._goes_on = False
            self._stopped = self._scan.stopping
            return
        finished = self._scan.progress.state is State.FINISHED and not self._stopped
        self._goes_on = bool(self.current) and finished
        self.current, self._ended_at = None, time.monotonic()
        self._survey()

    def _survey(self) -> None:
        entries = {}
        for item in self.items:
            try:
                entries[item] = item.entry()
            except SettingsError as error:
                item.standing = Standing("faulty", str(error))
        if self.items and (settings := self._setup.settings):
            campaign, self._surveyed = Campaign(settings, tuple(entries.values())), [*entries]
            dry_run = self._setup.dry_run
            self._surveyor.ask(partial(tasks.standings_of, campaign, self.folder, dry_run))
        else:
            self._surveyor.forget()
        self.changed.emit()

    def _take_standings(self, standings: list[Standing]) -> None:
        if self._surveyor.busy:
            return
        for item, standing in zip(self._surveyed, standings, strict=True):
            if item is not self.current:
                item.standing = standing
        if self.begun and self._begun_in == self.folder and not self.objection:
            self.unsaved = False
            self._keeper.ask(partial(tasks.keep_queue, self.campaign(), self.folder))
        self.changed.emit()
        self._advance()

    def _advance(self) -> None:
        if not self._goes_on or self._surveyor.busy or (self._typing.isActive() and not self.waits):
            return
        self._goes_on = False
        if not self.next:
            self._log.done("The campaign is finished. Compare its runs under File ▸ Browse runs.")
        elif self.objection:
            self._log.warn(f"The campaign waits. {self.objection}")
        elif not self.waits:
            self.go_on()
