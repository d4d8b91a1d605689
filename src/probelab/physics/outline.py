"""The frequency of the EDI along one direction, quickly enough to be fitted.

It solves the relation of `dispersion`. Only the cyclotron harmonics near a mode's own need the
Faddeeva function; the others are summed once, with Z(ζ) ≈ −1/ζ − 1/2ζ³.
"""

import numpy as np
import scipy  # Its parts load on first use, which a plain analysis never makes.

from probelab.common import Array
from probelab.physics.dispersion import debye_term, harmonics
from probelab.physics.plasma import Scales
from probelab.settings import Plasma

_TOLERANCE = 1e-7
_REACH_SIGMAS = 4.5


class EdiOutline:
    """Re ω/2π at fixed wave vectors of shape (modes, 2), for any drift velocity."""

    def __init__(self, k_rad_m: Array, plasma: Plasma, *, in_plane: bool = True) -> None:
        self._scales = scales = Scales.of(plasma)
        self._kz, self._beam = k_rad_m[:, 1], k_rad_m[:, 0] * plasma.ion_velocity_m_s
        self._debye = debye_term(k_rad_m, plasma, in_plane)
        self._width = np.sqrt(2) * plasma.kx_debye * scales.larmor_radius_m / scales.debye_length_m
        x = np.sum(k_rad_m**2, axis=1) * scales.larmor_radius_m**2
        self._orders, self._weights = harmonics(x, _REACH_SIGMAS)

    def frequency_hz(self, drift_m_s: float, iterations: int = 30) -> Array:
        """Iterate ω ← ω_pi √(K/(1 + K + g(ω))) from the ion-acoustic root."""
        scales, debye, width, reach = self._scales, self._debye, self._width, self._orders[-1]
        start = scales.ion_plasma_rad_s * np.sqrt(debye / (1 + debye))
        first = (start + self._beam - self._kz * drift_m_s) / scales.cyclotron_rad_s
        side = min(int(4 * width) + 1, reach)
        middle = np.rint(first).clip(side - reach, reach - side).astype(int)
        near = middle[:, None] + np.arange(-side, side + 1)
        at = np.arange(len(first))[:, None], near + reach
        weights, gap = self._weights[at], first[:, None] - self._orders
        gap[at] = np.inf
        inverse = 1 / gap
        once = self._weights * inverse
        twice = once * inverse
        far = -once.sum(axis=1) - width**2 / 2 * np.einsum("mo,mo->m", twice, inverse)
        slope = twice.sum(axis=1)

        omega, rows = start.astype(complex), np.arange(len(start))
        for _ in range(iterations):
            shift = (omega[rows] - start[rows]) / scales.cyclotron_rad_s
            z = scipy.special.wofz(((first[rows] + shift)[:, None] - near[rows]) / width)
            close = 1j * np.sqrt(np.pi) / width * np.sum(weights[rows] * z, axis=1)
            g = (first[rows] + shift) * (close + far[rows] + slope[rows] * shift)
            before = omega[rows]
            omega[rows] = scales.ion_plasma_rad_s * np.sqrt(debye[rows] / (1 + debye[rows] + g))
            rows = rows[np.abs(omega[rows] / before - 1) > _TOLERANCE]
            if not len(rows):
                break
        return np.asarray((omega.real + self._beam) / (2 * np.pi))
