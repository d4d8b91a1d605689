"""Seeded draws of the faults in `[simulation.faults]`."""

from collections import Counter
from typing import Literal

import numpy as np

from probelab.settings import Faults

LinkFault = Literal["timeout", "dropped_connection", "short_reply", "late_reply"]
LINK_FAULTS: tuple[LinkFault, ...] = ("timeout", "dropped_connection", "short_reply", "late_reply")


class FaultDice:
    """The luck of one instrument.

    It is drawn once for each move, arming and download, never for each poll, so that a seed
    gives the same faults however fast the computer is.
    """

    def __init__(self, chances: Faults, *seed: int) -> None:
        self.chances = chances
        self.injected: Counter[str] = Counter()
        self._rng = np.random.default_rng(seed)

    def strikes(self, fault: LinkFault | Literal["missed_trigger", "stall"]) -> bool:
        """Return whether this fault happens now."""
        struck = bool(self._rng.random() < getattr(self.chances, fault))
        if struck:
            self.injected[fault] += 1
        return struck

    def link_fault(self) -> LinkFault | None:
        """Return what goes wrong with the link in this move or download, if anything."""
        return next(filter(self.strikes, LINK_FAULTS), None)
