"""Settings of the analysis: all that an estimator is told besides the spectra."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveInt, field_validator, model_validator

from probelab.settings.estimators import Estimator
from probelab.settings.probes import Probe, Response
from probelab.settings.section import Section

MAX_SEGMENT_SAMPLES = 2_000_000
MAX_GRID_POINTS = 20_001


class Calibration(Section):
    """Known faults of the measuring chain, taken out before the inversion."""

    skew_s: float = Field(
        0.0, ge=-1e-3, le=1e-3, description="How much later channel 2 records than channel 1."
    )
    offset_y_mm: float = Field(
        0.0, ge=-1e3, le=1e3, description="True minus recorded axial position of probe 2."
    )
    offset_z_mm: float = Field(
        0.0, ge=-1e3, le=1e3, description="True minus recorded azimuthal position of probe 2."
    )
    inverted: bool = Field(False, description="One of the two channels has its sign reversed.")
    relative_response: Response = Field(
        (), description="Channel 2 over channel 1, as `probelab calibrate` measures it."
    )
    probe1: Probe = Field(default_factory=Probe, description="The fixed probe.")
    probe2: Probe = Field(default_factory=Probe, description="The moving probe.")

    @model_validator(mode="after")
    def _nothing_is_corrected_twice(self) -> Self:
        if self.relative_response and (self.skew_s or self.inverted):
            raise ValueError(
                "relative_response holds the skew and the sign already; unset skew_s and inverted"
            )
        return self


class AnalysisSettings(Section):
    """How samples become a dispersion."""

    estimator: Estimator = Field(
        "branches", description="branches finds every wave in a bin; paper is as published."
    )
    segment_samples: int = Field(
        2000, ge=16, le=MAX_SEGMENT_SAMPLES, description="Longer segments give finer bins."
    )
    f_max_hz: float = Field(10e6, gt=0, le=1e12, description="Highest frequency analysed.")
    k_max_rad_m: float = Field(
        28_600.0, ge=1e-3, le=1e7, description="The search covers ± this in k_y and in k_z."
    )
    grid_points: int = Field(
        5001, ge=11, le=MAX_GRID_POINTS, description="Points on each axis of the search grid."
    )
    top: int | None = Field(
        None,
        ge=1,
        le=50,
        description="Most rows for a bin. Unset: one for paper, every branch for branches.",
    )
    band_edges_hz: tuple[NonNegativeFloat, ...] = Field(
        (), max_length=33, description="Edges of the convergence bands. Empty: chosen for you."
    )
    band_preset: Literal["auto", "xenon", "equal"] = Field(
        "auto", description="Bands if no edges are given. auto: xenon's where they suit the bins."
    )
    exclude: tuple[PositiveInt, ...] = Field((), description="Configurations to leave out.")
    exclude_suspects: bool = Field(
        False, description="Also leave out configurations that disagree with the rest."
    )
    self_calibrate: bool = Field(False, description="Fit probe offset and cable skew to the run.")
    calibration: Calibration = Field(default_factory=Calibration)

    @field_validator("band_edges_hz")
    @classmethod
    def _edges_rise(cls, edges: tuple[float, ...]) -> tuple[float, ...]:
        if len(edges) == 1 or any(low >= high for low, high in pairwise(edges)):
            raise ValueError("give two or more edges in rising order")
        return edges
