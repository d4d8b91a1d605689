"""What a scan tells its listeners. Events are immutable, and come from the scan's own threads."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from probelab.common import Configuration, ProbelabError
from probelab.instruments import Question
from probelab.processing import Result
from probelab.storage import Run


class State(StrEnum):
    """What the engine is doing."""

    IDLE = "idle"
    CONNECTING = "connecting"
    HOMING = "homing"
    MOVING = "moving"
    SETTLING = "settling"
    CAPTURING = "capturing"
    DOWNLOADING = "downloading"
    PAUSED = "paused"
    ANALYSING = "analysing"
    FINISHED = "finished"
    ABORTED = "aborted"
    FAILED = "failed"


NEXT: dict[State, set[State]] = {
    State.IDLE: {State.CONNECTING},
    State.CONNECTING: {State.HOMING, State.MOVING, State.ANALYSING},
    State.HOMING: {State.MOVING, State.ANALYSING},
    State.MOVING: {State.SETTLING, State.PAUSED},
    State.SETTLING: {State.CAPTURING},
    State.CAPTURING: {State.DOWNLOADING, State.PAUSED},
    State.DOWNLOADING: {State.CAPTURING, State.MOVING, State.ANALYSING},
    State.PAUSED: {State.MOVING, State.CAPTURING},
    State.ANALYSING: {State.MOVING, State.FINISHED},
}
"""Where each state may lead. Any of them may also end in ABORTED or FAILED."""


@dataclass(frozen=True)
class Progress:
    """The engine's state, and how far it has got."""

    state: State = State.IDLE
    configuration: Configuration | None = None
    done: int = 0
    """Finished visits, including those of a run that is being resumed."""
    total: int = 0
    share: float = 0.0
    """Of the whole scan, counting part of the present visit."""
    time_left_s: float | None = None


@dataclass(frozen=True)
class Notice:
    """A line of the run's log."""

    text: str
    warning: bool = False
    for_operator: bool = False
    """No warning, and still to be shown at once, as is a request to save a capture."""


@dataclass(frozen=True)
class Outcome:
    """How a scan ended.

    Examples
    --------
    >>> outcome = probelab.run_scan(probelab.load_settings("lab.toml"), "runs/third")
    >>> print(outcome.state, outcome.folder.name, outcome.error)
    finished third None
    """

    state: State
    folder: Path | None
    """None if the scan was refused before a run was made."""
    result: Result | None
    """The last analysis. If it has a `path`, it is saved and covers the whole run."""
    error: ProbelabError | None
    warnings: tuple[str, ...]


Event = Progress | Notice | Run | Result | Question | Outcome
"""A Run comes at the start and after each saved visit, a Result after each live analysis.

A Question comes from a stage that is set by hand, and the scan waits for `Scan.answer`.
"""

Listener = Callable[[Event], None]
