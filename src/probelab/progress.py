"""How a long job reports its progress, and how it is cancelled."""

from collections.abc import Callable

OnProgress = Callable[[str, float], None]
"""Called with what is being done and the finished share, 0 to 1. May raise AbortedError."""


def quietly(doing: str, share: float) -> None:
    """Report progress to nobody."""
