"""What the probes and their circuits do to a signal."""

import numpy as np
import scipy  # Its parts load on first use, which a plain analysis never makes.

from probelab.common import Array
from probelab.settings import Thruster


def tip_gain(diameter_mm: float, k_rad_m: Array) -> Array:
    """Return J₀(ka), the mean of a wave round a tip of radius a."""
    if not diameter_mm:
        return np.ones(np.shape(k_rad_m))
    return np.asarray(scipy.special.j0(k_rad_m * diameter_mm / 2e3))


def tip_response(thruster: Thruster, k_rad_m: Array) -> Array:
    """Return the gain of the thruster's tips for wave vectors of shape (modes, 2)."""
    return tip_gain(thruster.tip_diameter_mm, np.linalg.norm(k_rad_m, axis=1))


def transfer(thruster: Thruster, frequency_hz: Array) -> Array:
    """Return the (frequencies, 2, 2) matrices from the two tips to the two channels.

    Crosstalk comes first, then one pole on each channel, and then the delay of channel 2.
    """
    corners_hz = np.array([thruster.corner1_hz or np.inf, thruster.corner2_hz or np.inf])
    channels = np.exp(-2j * np.pi * np.outer(frequency_hz, [0, thruster.skew_s]))
    channels /= 1 + 1j * frequency_hz[:, None] / corners_hz
    return np.asarray(channels[:, :, None] * [[1, thruster.crosstalk], [thruster.crosstalk, 1]])
