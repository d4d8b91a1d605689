"""How a long job reports its progress, and how it is cancelled."""

from collections.abc import Callable

OnProgress = Callable[[str, float], None]
"""Called with what is being done and the finished share, 0 to 1. May raise AbortedError."""


def quietly(doing: str, share: float) -> None:
    """Report progress to nobody."""


def part_of(on_progress: OnProgress, start: float, end: float) -> OnProgress:
    """Return a callback for a step that makes up the shares from `start` to `end` of a job."""
    return lambda doing, share: on_progress(doing, start + share * (end - start))
