"""The whole configuration."""

from pydantic import Field

from probelab.settings.acquisition import Acquisition
from probelab.settings.adaptive import Adaptive
from probelab.settings.analysis import AnalysisSettings
from probelab.settings.drivers import DriverChoice
from probelab.settings.layout import Layout
from probelab.settings.motion import Motion
from probelab.settings.section import Section
from probelab.settings.simulation import Simulation

_NO_NUL = r"^[^\x00]*$"  # HDF5 strings end at a NUL.


class RunNotes(Section):
    """What the operator wants to remember. Saved in every file of the run."""

    operator: str = Field("", max_length=200, pattern=_NO_NUL, description="Who ran the scan.")
    notes: str = Field("", max_length=20_000, pattern=_NO_NUL, description="Free text.")
    operating_point: dict[str, float | str] = Field(
        default_factory=dict,
        max_length=100,
        description="The thruster's state, such as discharge_voltage_v = 300.",
    )


class Settings(Section):
    """Everything that defines a scan. The defaults are the paper's, on the simulator.

    It has an attribute for each table of the settings file, and is immutable.

    Examples
    --------
    >>> settings = probelab.Settings().changed(acquisition={"duration_s": 0.05})
    >>> settings.acquisition.samples
    5000000
    """

    run: RunNotes = Field(default_factory=RunNotes)
    digitizer: DriverChoice = Field(default_factory=DriverChoice)
    stage: DriverChoice = Field(default_factory=DriverChoice)
    layout: Layout = Field(default_factory=Layout)
    acquisition: Acquisition = Field(default_factory=Acquisition)
    motion: Motion = Field(default_factory=Motion)
    analysis: AnalysisSettings = Field(default_factory=AnalysisSettings)
    adaptive: Adaptive = Field(default_factory=Adaptive)
    simulation: Simulation = Field(default_factory=Simulation)
