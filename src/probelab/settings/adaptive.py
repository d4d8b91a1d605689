"""When a scan may end early or go on longer."""

from typing import Self

from pydantic import Field, PositiveInt, model_validator

from probelab.settings.layout import Angle, Spacing
from probelab.settings.section import MAX_CONFIGURATIONS, Section


class Adaptive(Section):
    """Let the convergence verdict decide how long the scan lasts."""

    enabled: bool = Field(False, description="End when converged; otherwise add visits.")
    bands: tuple[PositiveInt, ...] = Field(
        (), max_length=32, description="Bands that must converge, from 1. Empty: all with signal."
    )
    first_dwell_s: float | None = Field(
        None,
        gt=0,
        le=3600,
        description="Unset: a fifth of acquisition.duration_s, or all with an insertion axis.",
    )
    min_configurations: int = Field(
        12, ge=1, le=MAX_CONFIGURATIONS, description="Never end as converged with fewer."
    )
    steady_visits: int = Field(
        3, ge=1, le=50, description="Visits in a row after which the bands must be converged."
    )
    new_places: bool = Field(True, description="Visits may go to places that the layout lacks.")
    spacing_mm: tuple[Spacing, Spacing] | None = Field(
        None, description="Least and most for new places, as in 1.5, 5. Unset: the layout's."
    )
    angle_deg: tuple[Angle, Angle] | None = Field(
        None, description="Least and most for new places, as in 0, 180. Unset: the layout's."
    )
    max_recorded_s: float | None = Field(
        None, gt=0, description="Budget of all dwells together. Unset: three plain scans."
    )
    max_exposure_s: float | None = Field(None, gt=0, description="Budget of probe exposure.")
    max_time_s: float | None = Field(None, gt=0, description="Budget of scan time.")
    max_visits: int = Field(
        MAX_CONFIGURATIONS, ge=1, le=MAX_CONFIGURATIONS, description="Budget of visits."
    )

    @model_validator(mode="after")
    def _ranges_are_ordered(self) -> Self:
        for name in ("spacing_mm", "angle_deg"):
            if (span := getattr(self, name)) and span[0] > span[1]:
                raise ValueError(f"{name} must be [low, high]")
        return self
