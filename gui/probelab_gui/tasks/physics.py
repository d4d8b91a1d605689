"""Fitting the plasma, following the breathing cycle, and comparing the channels."""

from dataclasses import dataclass
from pathlib import Path

from pydantic import Field, PositiveFloat

from probelab.interpretation import Breathing, ChannelRatio, Curves, PlasmaFit
from probelab.processing import Result, analyze_breathing, calibrate_channels, fit_plasma
from probelab.settings import Section
from probelab_gui.background.child import Context


class Held(Section):
    """Further parameters to keep fixed. Those that are empty are fitted."""

    density_m3: PositiveFloat | None = None
    electron_temperature_ev: PositiveFloat | None = None
    drift_velocity_m_s: float | None = None
    ion_velocity_m_s: float | None = None
    kx_debye: PositiveFloat | None = None


class FitWishes(Section):
    """What the operator knows of the plasma."""

    ion_mass_u: PositiveFloat | None = Field(None, description="Unset: the run's, or xenon's.")
    magnetic_field_t: PositiveFloat | None = Field(None, description="Unset: the run's, or fitted.")
    direction_deg: float | None = Field(
        None, description="Of the waves to fit. Unset: most waves'."
    )
    parts: int = Field(8, ge=4, le=32, description="Of the breathing cycle.")
    cycle_band_hz: tuple[PositiveFloat, PositiveFloat] = Field(
        (5e3, 50e3), description="Where the breathing cycle is sought."
    )
    hold: Held = Field(default_factory=Held)

    @property
    def held(self) -> dict[str, float]:
        """Every parameter that is given."""
        known = self.model_dump(include={"ion_mass_u", "magnetic_field_t"}, exclude_none=True)
        return known | self.hold.model_dump(exclude_none=True)


@dataclass(frozen=True)
class Findings:
    """What a result says about the plasma."""

    curves: Curves
    fit: PlasmaFit | None
    breathing: Breathing | None


def findings_of(result: Result, context: Context) -> Findings:
    """Work out the curves, and read what is saved for the result."""
    return Findings(result.curves, result.plasma_fit, result.breathing)


def fit_of(result: Result, wishes: FitWishes, context: Context) -> PlasmaFit:
    """Fit the plasma, and save the fit with the run."""
    return fit_plasma(
        result, hold=wishes.held, direction_deg=wishes.direction_deg, on_progress=context.progress
    )


def cycle_of(result: Result, wishes: FitWishes, context: Context) -> Breathing:
    """Sort the run by its breathing phase, and save the outcome with it."""
    return analyze_breathing(
        result, parts=wishes.parts, band_hz=wishes.cycle_band_hz, hold=wishes.held,
        on_progress=context.progress,
    )  # fmt: skip


def ratio_of(path: Path, f_max_hz: float, context: Context) -> ChannelRatio:
    """Compare the channels of a capture with one signal on both."""
    return calibrate_channels(path, f_max_hz=f_max_hz)
