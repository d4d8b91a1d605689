"""The plasma, thruster and faults of a dry run. No estimator ever sees these."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from probelab.settings.faults import Faults
from probelab.settings.layout import Angle, Spacing
from probelab.settings.section import Section


class Plasma(Section):
    """A uniform crossed-field plasma. The defaults are the paper's."""

    density_m3: float = Field(2e17, ge=1e10, le=1e24, description="Plasma density.")
    electron_temperature_ev: float = Field(25.0, ge=0.01, le=1e4, description="Te.")
    magnetic_field_t: float = Field(0.015, ge=1e-5, le=20, description="Radial field.")
    drift_velocity_m_s: float = Field(
        1e4 / 0.015, ge=-3e7, le=3e7, description="Electron drift E/B, along z."
    )
    ion_mass_u: float = Field(131.293, ge=1, le=1000, description="Xenon 131.293, krypton 83.798.")
    ion_velocity_m_s: float = Field(0.0, ge=-1e6, le=1e6, description="Ion beam, along y.")
    kx_debye: float = Field(
        0.01, ge=1e-4, le=1, description="Wavenumber along the field times the Debye length."
    )


class Waves(Section):
    """A train of modes, evenly spaced in wavenumber. They are plane waves unless made turbulent."""

    dispersion: Literal["edi", "ion_acoustic"] = Field("edi", description="Which relation holds.")
    wavenumber: Literal["in_plane", "full"] = Field(
        "in_plane", description="full counts k_x in the Debye term; in_plane leaves it out."
    )
    direction_deg: Angle = Field(90.0, description="From the y axis: 90 is along +z.")
    modes: int = Field(2000, ge=1, le=20_000, description="Number of modes.")
    k_min_rad_m: float = Field(11.0, gt=0, le=1e7, description="Wavenumber of the first mode.")
    k_max_rad_m: float = Field(22_000.0, gt=0, le=1e7, description="Wavenumber of the last mode.")
    power: float = Field(
        1.0, ge=0, le=1e6, description="Scales this train but not the noise. 0: noise alone."
    )
    knee_hz: float = Field(
        0.0, ge=0, le=1e12, description="Powers fall as 1/(1 + (f/knee)²). 0: amplitudes as 1/f."
    )
    coherence_length_mm: float | None = Field(
        None, ge=1e-3, le=1e9, description="Coherence falls by e over this. Unset: it never falls."
    )
    spread_deg: float = Field(0.0, ge=0, le=90, description="Normal scatter of the directions.")
    linewidth_hz: float = Field(0.0, ge=0, le=1e12, description="Standard deviation of each line.")
    stretch: float = Field(0.0, ge=-1, le=1, description="Relative rise of k over 5 mm of travel.")

    @property
    def is_random(self) -> bool:
        """Whether the modes are Gaussian noise, and not steady sines."""
        return bool(self.coherence_length_mm or self.spread_deg or self.linewidth_hz)

    @model_validator(mode="after")
    def _range_is_ordered(self) -> Self:
        if self.k_min_rad_m > self.k_max_rad_m:
            raise ValueError("k_min_rad_m is above k_max_rad_m")
        return self


class Thruster(Section):
    """What a real test adds to the paper's signal. Powers are relative to one wave train.

    A swing gives n = n₀(1 + swing·cos φ), where φ = 0 is the peak of the breathing signal. The
    truth that is drawn and scored is the mean plasma's.
    """

    power_drift: float = Field(
        0.0, ge=0, le=3, description="Scatter of ln(wave power) between configurations."
    )
    gain_ratio: float = Field(
        1.0, ge=-1e3, le=1e3, description="Channel 2 over channel 1. Negative: inverted. 0: dead."
    )
    breathing_hz: float = Field(20e3, gt=0, description="Frequency of the breathing mode.")
    breathing_power: float = Field(
        0.0, ge=0, le=1e6, description="Its power with two harmonics, alike on both probes."
    )
    breathing_depth: float = Field(0.0, ge=0, le=1, description="How far it modulates the waves.")
    breathing_density_swing: float = Field(
        0.0, ge=0, le=0.9, description="The density swings by ± this share, and moves the curve."
    )
    breathing_temperature_swing: float = Field(
        0.0, ge=-0.9, le=0.9, description="The same for Te. Negative: against the density."
    )
    breathing_wander: float = Field(
        0.0, ge=0, le=0.3, description="Relative scatter of the breathing frequency."
    )
    pickup_hz: tuple[PositiveFloat, ...] = Field(
        (), max_length=100, description="Lines common to both channels."
    )
    pickup_power: float = Field(0.01, ge=0, le=1e6, description="Power of each line.")
    skew_s: float = Field(0.0, ge=-1e-3, le=1e-3, description="How much later channel 2 records.")
    offset_y_mm: float = Field(0.0, description="True minus reported axial position of probe 2.")
    offset_z_mm: float = Field(0.0, description="The same for its azimuthal position.")
    position_scatter_mm: float = Field(0.0, ge=0, description="Unreported scatter on each axis.")
    bad_points: tuple[tuple[Spacing, Angle], ...] = Field(
        (), description="[spacing_mm, angle_deg] places where probe 2 is knocked aside."
    )
    bad_slip_mm: float = Field(0.5, description="How far it is knocked, along both y and z.")
    crosstalk: float = Field(0.0, ge=-0.9, le=0.9, description="Share of each probe in the other.")
    common_ratio: float = Field(
        0.0,
        ge=0,
        le=1e6,
        description="Noise common to both probes, over the waves' smoothed power.",
    )
    corner1_hz: PositiveFloat | None = Field(None, description="Low-pass corner of channel 1.")
    corner2_hz: PositiveFloat | None = Field(None, description="Low-pass corner of channel 2.")
    tip_diameter_mm: float = Field(0.0, ge=0, le=1e3, description="Tips average over this width.")


class Simulation(Section):
    """The world that simulated and emulated instruments measure."""

    seed: int = Field(0, ge=0, lt=2**63, description="The same seed gives the same samples.")
    snr: float = Field(10.0, ge=1e-9, le=1e18, description="Power of a train over noise power.")
    signal_rms_v: float = Field(0.1, ge=1e-9, le=1e3, description="Size of one wave train.")
    redraw_samples: int | None = Field(
        None,
        ge=16,
        le=2_000_000,
        description="Draw new phases this often, as the paper does; the run then suits only "
        "segments of this length. Unset: once a capture.",
    )
    plasma: Plasma = Field(default_factory=Plasma)
    waves: Waves = Field(default_factory=Waves)
    more_waves: tuple[Waves, ...] = Field((), max_length=8, description="Further trains.")
    thruster: Thruster = Field(default_factory=Thruster)
    faults: Faults = Field(default_factory=Faults)

    @property
    def trains(self) -> tuple[Waves, ...]:
        """Every train of waves."""
        return self.waves, *self.more_waves
