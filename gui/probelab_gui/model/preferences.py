"""What the console remembers when it is closed."""

from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from PySide6.QtCore import QByteArray, QSettings

from probelab.common import state_folder
from probelab_gui.model.draft import Draft

M = TypeVar("M", bound=BaseModel)

_MOST_RECENT = 10


class Preferences:
    """The window's layout and theme, recent files, and where runs go. A damaged file is no file."""

    def __init__(self) -> None:
        self._store = QSettings(str(state_folder() / "console.ini"), QSettings.Format.IniFormat)

    @property
    def runs_folder(self) -> Path:
        """The folder that was chosen for runs, or else `runs` in the working directory."""
        return Path(self._text("runs_folder") or "runs").absolute()

    @runs_folder.setter
    def runs_folder(self, folder: Path) -> None:
        self._store.setValue("runs_folder", str(folder.absolute()))

    @property
    def theme(self) -> str:
        """The name of the chosen theme; empty to follow the system."""
        return self._text("theme")

    @theme.setter
    def theme(self, name: str) -> None:
        self._store.setValue("theme", name)

    @property
    def recent(self) -> list[Path]:
        """Runs and settings files, the latest first."""
        return [Path(line) for line in self._text("recent").split("\n") if line]

    def add_recent(self, path: Path) -> None:
        """Put a path at the head of the recent ones."""
        paths = dict.fromkeys([path.absolute(), *self.recent])
        self._store.setValue("recent", "\n".join(map(str, list(paths)[:_MOST_RECENT])))

    def recall(self, name: str, default: M) -> M:
        """Return the values that were kept under a name, or else the default."""
        with suppress(ValidationError):
            return type(default).model_validate_json(self._text(f"forms/{name}"))
        return default

    def keep(self, name: str, values: BaseModel | None) -> None:
        """Keep the values of a form, or with None forget them."""
        self._store.setValue(f"forms/{name}", values.model_dump_json() if values else "")

    def remembered(self, name: str, default: M) -> Draft[M]:
        """Return a draft that starts as it was last left."""
        draft = Draft(self.recall(name, default))
        draft.changed.connect(lambda: self.keep(name, draft.checked) if draft.checked else None)
        return draft

    def layout(self, name: str) -> QByteArray:
        """Return a saved state of the window, or an empty one."""
        state = self._store.value(f"layout/{name}")
        return state if isinstance(state, QByteArray) else QByteArray()

    def keep_layout(self, name: str, state: QByteArray) -> None:
        """Save a state of the window."""
        self._store.setValue(f"layout/{name}", state)
        self._store.sync()

    def _text(self, key: str) -> str:
        value = self._store.value(key)
        return value if isinstance(value, str) else ""
