"""Remembering that a stage was homed, for controllers that cannot tell."""

import json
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
            with suppress(OSError, ValueError):
                self._spans = dict(json.loads(path.read_text(encoding="utf-8")))

    def forget(self) -> None:
        """Call before homing starts."""
        self._spans = {}
        self._save()

    def note_homed(self, positions: Mapping[Axis, float]) -> None:
        """Call when every axis is homed."""
        self._spans = {axis.name: [motor, motor] for axis, motor in positions.items()}
        self._homed_here = True
        self._save()

    def note_move(self, axis: Axis, start: float, end: float) -> None:
        """Call before a move, since a crash may leave the axis anywhere on its way, and after."""
        if axis.name in self._spans:
            self._spans[axis.name] = sorted([start, end])
            self._save()

    def agrees_with(self, positions: Mapping[Axis, float]) -> bool:
        """Return whether the controller's positions show that it has kept its reference."""
        for axis, motor in positions.items():
            if axis.name not in self._spans:
                return False
            low, high = self._spans[axis.name]
            if not low - axis.tolerance <= motor <= high + axis.tolerance:
                return False
        # All zeros is also what a controller shows after a power cut.
        return self._homed_here or any(abs(m) > axis.tolerance for axis, m in positions.items())

    def _save(self) -> None:
        if self._path:
            # A full disk must not keep the probes from retracting. The record then fails to agree.
            with suppress(OSError):
                self._path.write_text(json.dumps(self._spans), encoding="utf-8")
