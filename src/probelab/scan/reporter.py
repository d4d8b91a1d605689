"""A scan's voice: its state, its log and its events."""

import time
from collections.abc import Callable
from dataclasses import replace

from probelab.common import Configuration
from probelab.scan.events import NEXT, Event, Listener, Notice, Progress, State


class Reporter:
    """Keeps the engine to its table of states, and tells the listener and the run's log."""

    def __init__(self, listener: Listener | None) -> None:
        self.progress = Progress()
        self.warnings: list[str] = []
        self._listener = listener
        self._early_lines: list[str] = []
        self._log: Callable[[str], None] = self._early_lines.append
        self._held = State.IDLE
        self._clock_start = self._paused_at = 0.0
        self._done_at_start: int | None = None

    def log_to(self, log: Callable[[str], None]) -> None:
        """Send the lines so far, and all later ones, to a run's log."""
        self._log = log
        for line in self._early_lines:
            log(line)

    def emit(self, event: Event) -> None:
        """Tell the listener. A listener that fails does not cost the scan."""
        try:
            if self._listener:
                self._listener(event)
        except BaseException as error:  # Printing to a closed pipe can raise SystemExit.
            self._log(f"A listener failed: {error!r}")

    def note(self, text: str) -> None:
        """Record a step."""
        self._log(text)
        self.emit(Notice(text))

    def tell(self, text: str) -> None:
        """Record a step that the operator must know of."""
        self._log(text)
        self.emit(Notice(text, for_operator=True))

    def warn(self, text: str) -> None:
        """Record something that the operator should see."""
        self.warnings.append(text)
        self._log(f"WARNING {text}")
        self.emit(Notice(text, warning=True))

    def enter(self, state: State) -> None:
        """Go to another state."""
        present = self.progress.state
        if state not in {present, State.ABORTED, State.FAILED} | NEXT[present]:
            raise RuntimeError(f"the engine cannot go from {present} to {state}")
        self._update(replace(self.progress, state=state))

    def hold(self, held: bool) -> None:
        """Enter or leave a pause, which does not count towards the time left."""
        if held:
            self._held, self._paused_at = self.progress.state, time.monotonic()
        else:
            self._clock_start += time.monotonic() - self._paused_at
        self.note("Paused." if held else "Continued.")
        self.enter(State.PAUSED if held else self._held)

    def begin_visit(self, configuration: Configuration, done: int, total: int) -> None:
        """Count a visit as begun, after `done` of `total`."""
        if self._done_at_start is None:
            self._clock_start, self._done_at_start = time.monotonic(), done
        self.progress = replace(self.progress, configuration=configuration, done=done, total=total)
        self.progress = self._with_share(0)
        self.enter(State.MOVING)

    def advance(self, part: float) -> None:
        """Report the finished part, 0 to 1, of the present visit."""
        self._update(self._with_share(part))

    def end_visit(self) -> None:
        """Count the present visit as done."""
        self._update(replace(self._with_share(1), done=self.progress.done + 1))

    def end_visits(self) -> None:
        """Count the visits as complete, also if an adaptive scan needed fewer than planned."""
        self.progress = replace(
            self.progress, total=self.progress.done, share=1.0, time_left_s=None
        )
        self.enter(State.ANALYSING)

    def _with_share(self, part: float) -> Progress:
        done, total = self.progress.done + part, self.progress.total
        timed = done - (self._done_at_start or 0)
        elapsed_s = time.monotonic() - self._clock_start
        time_left_s = elapsed_s / timed * (total - done) if timed >= 1 else None
        return replace(self.progress, share=done / total, time_left_s=time_left_s)

    def _update(self, progress: Progress) -> None:
        self.progress = progress
        self.emit(progress)
