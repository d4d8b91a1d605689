"""The instruments, for commands that are no scan. This loads no analysis, so it starts quickly."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from probelab.cli.terminal import warn
from probelab.common import aborting_on_signals
from probelab.instruments import Control, Station, ask_in_terminal, open_station
from probelab.settings import Settings

Guarded = Callable[[], AbstractContextManager[None]]


@contextmanager
def operating(
    settings: Settings, *, dry_run: bool, stage_only: bool = False
) -> Iterator[tuple[Station, Guarded]]:
    """Yield a station that is yet to be connected, and a context in which signals stop it."""
    control: Control = Control(on_question=lambda asked: control.answer(ask_in_terminal(asked)))
    with open_station(
        settings, control, warn, dry_run=dry_run, connect=(), stage_only=stage_only
    ) as station:

        def halt() -> None:
            control.abort()
            station.stop()

        yield station, lambda: aborting_on_signals(halt)
