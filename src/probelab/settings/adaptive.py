"""When a scan may end early or go on longer."""

from pydantic import Field, PositiveInt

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
    new_places: bool = Field(
        True, description="Added visits may go anywhere within the layout's spacings and angles."
    )
    max_recorded_s: float | None = Field(
        None, gt=0, description="Budget of all dwells together. Unset: three plain scans."
    )
    max_exposure_s: float | None = Field(None, gt=0, description="Budget of probe exposure.")
    max_time_s: float | None = Field(None, gt=0, description="Budget of scan time.")
    max_visits: int = Field(
        MAX_CONFIGURATIONS, ge=1, le=MAX_CONFIGURATIONS, description="Budget of visits."
    )
