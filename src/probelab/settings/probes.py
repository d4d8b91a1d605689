"""The probes and their circuits."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from probelab.settings.section import Section

_Rows = tuple[tuple[float, float, float], ...]


def _usable(rows: _Rows) -> _Rows:
    if len(rows) == 1 or any(not 0 <= one[0] < other[0] for one, other in pairwise(rows)):
        raise ValueError("give two or more rows of [Hz, gain, degrees], in rising frequency")
    if any(not 1e-6 <= gain <= 1e6 for _, gain, _ in rows):
        raise ValueError("a gain is a ratio of amplitudes from 1e-6 to 1e6, and not in dB")
    return rows


Response = Annotated[_Rows, Field(max_length=2000), AfterValidator(_usable)]
"""Rows of frequency in Hz, gain, and phase in degrees. A delay has a negative phase."""


class Probe(Section):
    """One probe and its circuit. The analysis corrects for what is given."""

    tip_diameter_mm: float = Field(0.0, ge=0, le=1e3, description="The tip averages over this.")
    shunt_ohm: float | None = Field(
        None, ge=1e-6, le=1e12, description="Volts at the digitizer for each ampere of the probe."
    )
    capacitance_f: float = Field(
        0.0, ge=0, le=1e-3, title="Capacitance (F)", description="Across the shunt, with cables."
    )
    response: Response = Field(
        (), description="Measured [Hz, gain, degrees] rows, in place of the capacitance."
    )
    mean_current_a: float | None = Field(
        None,
        ge=1e-15,
        le=1e3,
        title="Mean current (A)",
        description="Size of the ion saturation current, for δn/n.",
    )

    @model_validator(mode="after")
    def _is_one_circuit(self) -> Self:
        if (self.capacitance_f or self.mean_current_a) and not self.shunt_ohm:
            raise ValueError("capacitance_f and mean_current_a need shunt_ohm")
        if self.capacitance_f and self.response:
            raise ValueError("give capacitance_f or a measured response, and not both")
        return self
