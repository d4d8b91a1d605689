"""The stage's geometry and the places where the moving probe may go."""

from typing import Literal, Self

from pydantic import Field, model_validator

from probelab.settings.section import Section

AxisName = Literal["linear", "rotary", "y", "z", "insertion"]
"""An axis by its role. `rotary` is in degrees, the others in millimetres."""


class LinearAxis(Section):
    """Probe coordinate = offset + direction × motor position."""

    offset_mm: float = Field(2.0, description="Probe coordinate when the motor reads zero.")
    direction: Literal[1, -1] = Field(1, description="-1 if the motor counts the other way.")
    min_mm: float = Field(0.0, description="Lower soft limit of the motor position.")
    max_mm: float = Field(10.0, description="Upper soft limit of the motor position.")
    backlash_mm: float = Field(
        0.0, description="Every move ends with this much travel, in this sign's direction."
    )
    tolerance_mm: float = Field(0.01, gt=0, description="A larger miss ends the scan.")

    @model_validator(mode="after")
    def _limits_are_ordered(self) -> Self:
        if self.min_mm >= self.max_mm:
            raise ValueError("min_mm must be below max_mm")
        return self


class CartesianAxis(LinearAxis):
    """Probe coordinate = offset + direction × motor position."""

    offset_mm: float = Field(-2.0, description="Probe coordinate when the motor reads zero.")


class RotaryAxis(Section):
    """Probe angle = offset + direction × motor position."""

    offset_deg: float = Field(0.0, description="Angle from the y axis when the motor reads zero.")
    direction: Literal[1, -1] = Field(1, description="-1 if the motor counts the other way.")
    min_deg: float = Field(-5.0, ge=-720, description="Lower soft limit of the motor position.")
    max_deg: float = Field(95.0, le=720, description="Upper soft limit of the motor position.")
    backlash_deg: float = Field(
        0.0, description="Every move ends with this much travel, in this sign's direction."
    )
    tolerance_deg: float = Field(0.1, gt=0, description="A larger miss ends the scan.")

    @model_validator(mode="after")
    def _limits_are_ordered(self) -> Self:
        if self.min_deg >= self.max_deg:
            raise ValueError("min_deg must be below max_deg")
        return self


class KeepOut(Section):
    """A rectangle of the probe plane that the moving probe must never enter."""

    name: str = Field("unnamed", description="Shown in messages and on the map.")
    y_mm: tuple[float, float] = Field(description="Axial extent, measured from the fixed probe.")
    z_mm: tuple[float, float] = Field(description="Azimuthal extent.")

    @model_validator(mode="after")
    def _has_area(self) -> Self:
        if self.y_mm[0] >= self.y_mm[1] or self.z_mm[0] >= self.z_mm[1]:
            raise ValueError("y_mm and z_mm must each be [lower, upper]")
        return self


class Insertion(Section):
    """An axis that carries both probes into the plume for each capture, and out again."""

    retracted_mm: float = Field(0.0, description="Motor position where the probes are safe.")
    inserted_mm: float = Field(50.0, description="Motor position where they measure.")
    min_mm: float = Field(0.0, description="Lower soft limit of the motor position.")
    max_mm: float = Field(100.0, description="Upper soft limit of the motor position.")
    tolerance_mm: float = Field(0.1, gt=0, description="A larger miss ends the scan.")
    max_exposure_s: float = Field(
        2.0, gt=0, le=3600, description="Longest time from leaving the safe place to being back."
    )
    cool_down_s: float = Field(5.0, ge=0, le=3600, description="Rest between two insertions.")

    @model_validator(mode="after")
    def _stays_within_limits(self) -> Self:
        for name in ("retracted_mm", "inserted_mm"):
            if not self.min_mm <= getattr(self, name) <= self.max_mm:
                raise ValueError(f"{name} lies outside min_mm to max_mm")
        if abs(self.inserted_mm - self.retracted_mm) <= 2 * self.tolerance_mm:
            raise ValueError("inserted_mm and retracted_mm are the same place")
        return self


class Motion(Section):
    """How motors carry the moving probe round the fixed one."""

    geometry: Literal["polar", "cartesian"] = Field(
        "polar", description="polar uses the linear and rotary axes; cartesian uses y and z."
    )
    clearance_mm: float = Field(
        1.0, gt=0, description="Least distance between the probe centres, on every path."
    )
    settle_s: float = Field(0.05, ge=0, le=3600, description="Wait after each move.")
    move_timeout_s: float = Field(60.0, gt=0, le=3600, description="Longest time for one move.")
    expected_mm_s: float = Field(2.0, gt=0, description="Linear speed, for time estimates only.")
    expected_deg_s: float = Field(10.0, gt=0, description="Rotary speed, for time estimates only.")
    park_spacing_mm: float = Field(5.0, gt=0, description="Where the probe rests after homing.")
    park_angle_deg: float = Field(0.0, description="The angle of that parking place.")
    linear: LinearAxis = Field(default_factory=LinearAxis, description="Sets the spacing.")
    rotary: RotaryAxis = Field(default_factory=RotaryAxis, description="Sets the angle.")
    y: CartesianAxis = Field(default_factory=CartesianAxis, description="Axial.")
    z: CartesianAxis = Field(default_factory=CartesianAxis, description="Azimuthal.")
    keep_out: tuple[KeepOut, ...] = Field((), max_length=20)
    insertion: Insertion | None = None

    @property
    def axis_names(self) -> tuple[AxisName, ...]:
        """The axes in use, in the order in which it is safest to home them."""
        plane: tuple[AxisName, ...] = (
            ("linear", "rotary") if self.geometry == "polar" else ("y", "z")
        )
        return ("insertion", *plane) if self.insertion else plane
