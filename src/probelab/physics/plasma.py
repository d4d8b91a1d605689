"""The natural lengths and frequencies of a plasma."""

import math
from dataclasses import dataclass
from typing import Self

from probelab.settings import Plasma


@dataclass(frozen=True)
class Scales:
    """λ_D = √(ε₀Te/en), ρ = √(eTe/mₑ)/ω_ce, ω_ce = eB/mₑ and ω_pi = √(ne²/ε₀M)."""

    debye_length_m: float
    larmor_radius_m: float
    cyclotron_rad_s: float
    ion_plasma_rad_s: float

    @classmethod
    def of(cls, plasma: Plasma) -> Self:
        """Return the scales of this plasma."""
        from scipy.constants import atomic_mass, e, epsilon_0, m_e  # Slow to load.

        te, density = plasma.electron_temperature_ev, plasma.density_m3
        cyclotron = e * plasma.magnetic_field_t / m_e
        ion_mass = plasma.ion_mass_u * atomic_mass
        return cls(
            debye_length_m=math.sqrt(epsilon_0 * te / (e * density)),
            larmor_radius_m=math.sqrt(e * te / m_e) / cyclotron,
            cyclotron_rad_s=cyclotron,
            ion_plasma_rad_s=math.sqrt(density * e**2 / (epsilon_0 * ion_mass)),
        )
