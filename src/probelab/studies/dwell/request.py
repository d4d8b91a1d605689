"""The question that planning answers."""

from collections.abc import Sequence
from typing import Annotated, Literal, TypedDict

from pydantic import Field, PositiveInt

from probelab.settings import MAX_CONFIGURATIONS, MAX_SEGMENT_SAMPLES, Section
from probelab.synthetic import CRITERION

Criterion = Literal["both", "verdict", "accuracy"]


class RequestKeys(TypedDict, total=False):
    """The fields of a `Request`, as keywords."""

    target: float
    bands: Sequence[int]
    criterion: Criterion
    minimise: Literal["time", "exposure"]
    segment_samples: Sequence[int]
    configurations: Sequence[int]
    max_dwell_s: float
    scans: int
    seed: int


class Request(Section):
    """What counts as success, what counts as cost, and which settings are tried."""

    target: float = Field(0.9, ge=0.5, le=0.99, description="Chance that the bands all converge.")
    bands: tuple[PositiveInt, ...] = Field(
        (), max_length=32, description="Bands that must converge, from 1. Empty: all with waves."
    )
    criterion: Criterion = Field(
        "both", description=f"verdict: the scan says so. accuracy: median error {CRITERION}."
    )
    minimise: Literal["time", "exposure"] = Field("time", description="What cheapest means.")
    segment_samples: tuple[Annotated[int, Field(ge=16, le=MAX_SEGMENT_SAMPLES)], ...] = Field(
        (),
        max_length=6,
        description="Empty: the present length and twice it; half of it is only shown.",
    )
    configurations: tuple[Annotated[int, Field(ge=2, le=MAX_CONFIGURATIONS)], ...] = Field(
        (), max_length=6, description="Empty: the present count, one smaller and one larger."
    )
    max_dwell_s: float = Field(1.0, gt=0, le=3600, description="The longest dwell that is tried.")
    scans: int = Field(4, ge=1, le=1000, description="Least simulated scans for each point shown.")
    seed: int = Field(0, ge=0, description="The same seed gives the same plan.")
