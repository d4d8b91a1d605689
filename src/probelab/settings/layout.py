"""The configurations that a scan visits."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from probelab.settings.section import MAX_CONFIGURATIONS, Section

Spacing = Annotated[float, Field(gt=0, le=1e5)]
Angle = Annotated[float, Field(ge=-360, le=360)]


class Layout(Section):
    """Every spacing at every angle, unless `points` or `file` lists the configurations."""

    spacings_mm: tuple[Spacing, ...] = Field(
        (3.0, 3.5, 4.0, 4.5, 5.0), min_length=1, description="Distances between the probes."
    )
    angles_deg: tuple[Angle, ...] = Field(
        (0.0, 22.5, 45.0, 67.5, 90.0), min_length=1, description="From the y axis towards z."
    )
    points: tuple[tuple[Spacing, Angle], ...] = Field(
        (), description="[spacing_mm, angle_deg] pairs, in place of the grid."
    )
    file: str | None = Field(
        None, description="A spacing_mm,angle_deg table such as `probelab design` writes."
    )
    order: Literal["informative", "listed"] = Field(
        "informative", description="informative gives a useful picture early."
    )

    @model_validator(mode="after")
    def _is_one_small_list(self) -> Self:
        if self.points and self.file:
            raise ValueError("give points or file, not both")
        count = len(self.points) or len(self.spacings_mm) * len(self.angles_deg)
        if count > MAX_CONFIGURATIONS:
            raise ValueError(f"{count} configurations are over the limit of {MAX_CONFIGURATIONS}")
        return self
