"""Axes that the operator sets."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from probelab.instruments.asking import Dial, Question
from probelab.instruments.control import Control
from probelab.instruments.motion.kinematics import Axis, Kinematics
from probelab.instruments.protocols import Stage, hand_axes
from probelab.settings import Motion


class Hands:
    """Asks for the axes of a stage that have no motor, and gives their readings to the stage."""

    def __init__(self, stage: Stage, motion: Motion, control: Control) -> None:
        self._stage = stage
        self._control = control
        self._misses = hand_axes(stage)
        self._backlash = {axis.name: axis.backlash for axis in Kinematics(motion).axes}
        no_play = {
            name: {"backlash_deg" if name == "rotary" else "backlash_mm": 0}
            for name in self._backlash
            if name in self._misses
        }
        self.motion = motion.changed(**no_play)
        """The settings to plan with: a hand takes up backlash without being given a leg for it."""

    def __contains__(self, axis: Axis) -> bool:
        return axis.name in self._misses

    def set(self, name: str, steps: Sequence[tuple[Axis, float]]) -> None:
        """Ask once for these moves, in their order, and take the readings at their end."""
        orders = ", then ".join(self._order(axis, motor) for axis, motor in steps)
        self._ask(f"{name}: set {orders}.", dict(steps))

    def read(self, axes: Sequence[Axis]) -> None:
        """Ask where axes stand, as no motor may move beside them until that is known."""
        self._ask("Where does the stage stand now? Do not move it yet.", dict.fromkeys(axes))

    def _order(self, axis: Axis, motor: float) -> str:
        backlash = self._backlash[axis.name]
        side = f" (coming from {'below' if backlash > 0 else 'above'})" if backlash else ""
        return f"{axis.name} to {axis.show(motor)}{side}"

    def _ask(self, text: str, targets: Mapping[Axis, float | None]) -> None:
        dials = tuple(Dial(axis.name, axis.unit.strip(), aim) for axis, aim in targets.items())
        question = Question(text, dials)
        while True:
            answer = self._control.ask(question)
            try:
                readings = dict(zip(targets, question.readings(answer), strict=True))
                for axis, reading in readings.items():
                    self._require_likely(axis, reading, targets[axis])
                break
            except ValueError as error:
                question = replace(question, complaint=str(error))
        for axis, reading in readings.items():
            self._stage.start_move(axis.name, reading)

    def _require_likely(self, axis: Axis, reading: float, target: float | None) -> None:
        miss = self._misses[axis.name]
        if target is None and not axis.lowest - miss <= reading <= axis.highest + miss:
            raise ValueError(f"{axis.show(reading)} is beyond the {axis.name} axis's soft limits.")
        if target is not None and abs(reading - target) > miss:
            raise ValueError(
                f"The {axis.name} reading of {axis.show(reading)} is over {axis.show(miss)} from "
                f"{axis.show(target)}. Set it nearer, or correct the reading."
            )
