"""Remembering that a stage was homed, for controllers that cannot tell."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from probelab.instruments.motion.kinematics import Axis


class HomingRecord:
    """Where each axis must be if it has kept its reference since it was homed.

    A controller that lost power counts from zero again, and one that was moved by hand stands
    elsewhere. Either way it no longer agrees with the record. Without a `path`, the record lasts
    as long as this object.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._spans: dict[str, list[float]] = {}
        self._homed_here = False
        if path:
            # An unreadable record is no record, and the stage is homed again.
            with suppress(OSError, ValueError, TypeError):
                self._spans = dict(json.loads(path.read_text(encoding="utf-8")))
        self._saved = dict(self._spans)

    def forget(self) -> None:
        """Call before homing starts."""
        self._spans = {}
        self.save()

    def note_homed(self, positions: Mapping[Axis, float]) -> None:
        """Call for each axis when it is homed."""
        self._spans |= {axis.name: [motor, motor] for axis, motor in positions.items()}
        self._homed_here = True
        self.save()

    def note_move(self, axis: Axis, start: float, end: float) -> None:
        """Call before a move, since a crash may leave the axis anywhere on its way, and after."""
        self.expect(axis, start, end)
        self.save()

    def expect(self, axis: Axis, start: float, end: float) -> None:
        """Note a move in memory alone, where there is no time to wait for a disk."""
        if axis.name in self._spans:
            self._spans[axis.name] = sorted([start, end])

    def allows(self, axis: Axis, motor: float) -> bool:
        """Return whether an axis is where it was left, or on the way that it was last sent."""
        low, high = self._spans.get(axis.name, (math.inf, -math.inf))
        return low - axis.tolerance <= motor <= high + axis.tolerance

    def vouches_for(self, axis: Axis, motor: float) -> bool:
        """Return whether one axis's position is true even if its controller has restarted."""
        if not self.allows(axis, motor):
            return False
        return (
            abs(motor) > axis.tolerance or max(map(abs, self._spans[axis.name])) <= axis.tolerance
        )

    def agrees_with(self, positions: Mapping[Axis, float]) -> bool:
        """Return whether the controller's positions show that it has kept its reference."""
        if not all(self.allows(axis, motor) for axis, motor in positions.items()):
            return False
        # All zeros is also what a controller shows after a power cut.
        return self._homed_here or any(abs(m) > axis.tolerance for axis, m in positions.items())

    def save(self) -> None:
        """Write the record in one step. If the disk is full, the old one soon fails to agree."""
        if self._path and self._spans != self._saved:
            with suppress(OSError):
                scratch = self._path.with_suffix(".tmp")
                scratch.write_text(json.dumps(self._spans), encoding="utf-8")
                scratch.replace(self._path)
                self._saved = dict(self._spans)
