"""Everything that the console has to tell the operator."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from PySide6.QtCore import QObject, Signal

from probelab.common import AbortedError, ProbelabError
from probelab_gui.model.labels import in_form_words


class Level(StrEnum):
    """How much a line matters."""

    NOTE = "note"
    DONE = "done"
    WARNING = "warning"
    ERROR = "error"


@dataclass(frozen=True)
class Entry:
    """One line of the log."""

    level: Level
    text: str
    time: datetime = field(default_factory=datetime.now)


class Log(QObject):
    """Hands each line to whoever shows it."""

    added = Signal(Entry)
    turned = Signal()
    """A new job has begun, and earlier messages no longer need attention."""

    def note(self, text: str) -> None:
        """Record a step."""
        self.added.emit(Entry(Level.NOTE, text))

    def done(self, text: str) -> None:
        """Confirm something that the operator asked for."""
        self.added.emit(Entry(Level.DONE, text))

    def warn(self, text: str) -> None:
        """Record something that the operator should see."""
        self.added.emit(Entry(Level.WARNING, in_form_words(text)))

    def fail(self, error: ProbelabError, *, verbatim: bool = False) -> None:
        """Record why a job ended. One that the operator ended is no failure.

        A fault in a file is kept `verbatim`, since the file has keys where the form has labels.
        """
        level = Level.NOTE if isinstance(error, AbortedError) else Level.ERROR
        self.added.emit(Entry(level, str(error) if verbatim else in_form_words(str(error))))
