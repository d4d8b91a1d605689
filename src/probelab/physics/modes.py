"""The modes of a simulated plasma: the truth that overlays and scores compare with."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from probelab.common import Array
from probelab.physics.dispersion import edi_roots, ion_acoustic_roots
from probelab.settings import Plasma, Simulation, Waves


@dataclass(frozen=True)
class Modes:
    """Plane waves A·sin(2πft − k·x + φ). `k_rad_m` has shape (modes, 2), the rest (modes,)."""

    frequency_hz: Array
    k_rad_m: Array
    growth_rate_1_s: Array
    amplitude: Array
    """In units of the simulation's `signal_rms_v`."""
    train: Array
    """Which train a mode belongs to. Within a train, modes follow the curve in order."""


@lru_cache(maxsize=32)
def wave_train(plasma: Plasma, waves: Waves) -> Modes:
    """Return modes whose mean square ΣA²/2 equals `waves.power`."""
    angle = np.radians(waves.direction_deg)
    direction = np.round([np.cos(angle), np.sin(angle)], 15)
    k_rad_m = np.outer(np.linspace(waves.k_min_rad_m, waves.k_max_rad_m, waves.modes), direction)
    solve = edi_roots if waves.dispersion == "edi" else ion_acoustic_roots
    omega = solve(k_rad_m, plasma, in_plane=waves.wavenumber == "in_plane")
    # An ion beam can carry a wave backwards, and probes then see (−ω, −k).
    k_rad_m *= np.where(omega.real < 0, -1, 1)[:, None]
    frequency_hz = np.abs(omega.real) / (2 * np.pi)
    falling = np.hypot(frequency_hz, waves.knee_hz)
    amplitude = np.sqrt(2 * waves.power / np.sum(falling**-2.0)) / falling
    columns = frequency_hz, k_rad_m, omega.imag, amplitude, np.zeros(waves.modes, dtype=int)
    for column in columns:
        column.flags.writeable = False  # The cache hands the same arrays to every caller.
    return Modes(*columns)


def true_modes(simulation: Simulation) -> Modes:
    """Return the modes of every train that has any power."""
    trains = [wave_train(simulation.plasma, waves) for waves in simulation.trains]
    amplitude = np.concatenate([train.amplitude for train in trains])
    present = amplitude > 0
    return Modes(
        np.concatenate([train.frequency_hz for train in trains])[present],
        np.concatenate([train.k_rad_m for train in trains])[present],
        np.concatenate([train.growth_rate_1_s for train in trains])[present],
        amplitude[present],
        np.concatenate([train.train + index for index, train in enumerate(trains)])[present],
    )
