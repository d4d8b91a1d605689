"""The choice of drivers, and the base of the settings that each driver declares."""

from pydantic import ConfigDict, Field

from probelab.settings.section import Section


class DriverChoice(Section):
    """A driver's name. The other keys of the table are its own, and its plugin checks them."""

    model_config = ConfigDict(extra="allow")

    driver: str = Field("simulator", description="`probelab drivers` lists the choices.")

    @property
    def options(self) -> dict[str, object]:
        """The keys that belong to the driver."""
        return dict(self.model_extra or {})


class DriverSettings(Section):
    """Base of a driver's own settings."""

    @property
    def pacing_s(self) -> tuple[float, float]:
        """The pauses that the driver makes in setting up, and for each capture. For estimates."""
        return 0.0, 0.0
