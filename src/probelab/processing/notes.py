"""Dated notes on a run, in a text file of their own, so that no visit file is ever rewritten."""

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from filelock import FileLock

from probelab.common import RunError, decode
from probelab.storage import INDEX, Run, durable, now

NOTES = "notes.txt"
MAX_NOTE_CHARACTERS = 20_000

_DATED = re.compile(r"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:[-+][\d:]+|Z)?)\s(.*)")
_INDENT = "    "
_PATIENCE_S = 10


@dataclass(frozen=True)
class Note:
    """Something that the operator wrote down."""

    time: str
    """ISO 8601. Empty for a line that was typed into the file without one."""
    text: str

    def __str__(self) -> str:
        return f"{self.time[:19].replace('T', ' ')}  {self.text}".lstrip()


def add_note(run: str | PathLike[str], text: str) -> Note:
    """Add a note with the present time to a run, which may be under way.

    Parameters
    ----------
    run
        The run folder.
    text
        One line or several.

    Examples
    --------
    >>> probelab.add_note("runs/first", "The cathode flickered.").text
    'The cathode flickered.'
    """
    folder = Path(run) if Path(run, INDEX).is_file() else Run.open(run).folder
    lines = text.strip().splitlines()
    if not lines:
        raise RunError("The note is empty, so nothing was added.")
    if len(text) > MAX_NOTE_CHARACTERS:
        raise RunError(
            f"The note has {len(text):,} characters, and the limit is {MAX_NOTE_CHARACTERS:,}."
        )
    path = folder / NOTES
    with durable.writing(path), FileLock(folder / ".notes.lock", timeout=_PATIENCE_S):
        note = Note(now(), "\n".join(lines))
        entry = f"{note.time} " + f"\n{_INDENT}".join(lines)
        whole = "\n".join([*_lines(path), entry, ""])
        with durable.replacing(path) as scratch:
            scratch.write_text(whole, encoding="utf-8", errors="replace")
    return note


def read_notes(run: str | PathLike[str]) -> tuple[Note, ...]:
    """Return the notes that were added to a run, oldest first.

    Parameters
    ----------
    run
        The run folder.

    Examples
    --------
    >>> _ = probelab.add_note("runs/second", "New probe tips.")
    >>> [note.text for note in probelab.read_notes("runs/second")]
    ['New probe tips.']
    """
    notes: list[Note] = []
    for line in _lines(Path(run, NOTES)):
        if dated := _DATED.match(line.rstrip()):
            notes.append(Note(*dated.groups()))
        elif notes and line.startswith((_INDENT, "\t")):
            more = line.removeprefix(_INDENT).rstrip()
            notes[-1] = Note(notes[-1].time, f"{notes[-1].text}\n{more}")
        elif line.strip():
            notes.append(Note("", line.strip()))
    return tuple(notes)


def _lines(path: Path) -> list[str]:
    try:
        return decode(path.read_bytes()).splitlines()
    except (FileNotFoundError, NotADirectoryError):  # A result may have no run folder.
        return []
    except OSError as error:
        raise RunError(f"Cannot read {path}: {error.strerror}.") from None
