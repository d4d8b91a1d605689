"""The `manual` stage driver."""

import math

from pydantic import Field

from probelab.instruments.protocols import Wait
from probelab.settings import AxisName, DriverSettings


class ManualSettings(DriverSettings):
    """Settings of a stage that is set by hand."""

    accept_mm: float = Field(
        0.25, gt=0, description="A reading further than this from its target is asked for again."
    )
    accept_deg: float = Field(3.0, gt=0, description="The same, for the rotary axis.")


class ManualStage:
    """Micrometers or any stage without a driver: you set each place, and type the readings."""

    settings_model = ManualSettings

    def __init__(self, settings: ManualSettings) -> None:
        straight: tuple[AxisName, ...] = "linear", "y", "z"
        self.by_hand = dict.fromkeys(straight, settings.accept_mm)
        self.by_hand["rotary"] = settings.accept_deg
        self._readings: dict[AxisName, float] = {}

    @property
    def axes(self) -> frozenset[AxisName]:
        """All but the insertion axis, since no hand can be held to an exposure limit."""
        return frozenset(self.by_hand)

    def connect(self) -> str:
        """Return the identity."""
        return "set by hand"

    def close(self) -> None:
        """There is no link to release."""

    def is_homed(self, axis: AxisName) -> bool:
        """A scale never loses its zero."""
        return True

    def home(self, axis: AxisName, wait: Wait) -> None:
        """There is no reference to find."""

    def start_move(self, axis: AxisName, position: float) -> None:
        """Take the operator's reading."""
        self._readings[axis] = position

    def is_moving(self, axis: AxisName) -> bool:
        """The operator answers only when the axis is at rest."""
        return False

    def position(self, axis: AxisName) -> float:
        """Return the last reading, or NaN before the first."""
        return self._readings.get(axis, math.nan)

    def stop(self) -> None:
        """There is no motor to stop."""
