"""The kinetic dispersion of the electron drift instability, and its ion-acoustic limit.

Wave vectors have shape (modes, 2) and hold (k_y, k_z) in rad/m. Roots are complex angular
frequencies ω + iγ. With `in_plane`, k_x is left out of the Debye term K = (kλ_D)².
"""

import numpy as np
import scipy  # Its parts load on first use, which a plain analysis never makes.

from probelab.common import Array, SettingsError
from probelab.physics.plasma import Scales
from probelab.settings import Plasma

RESIDUAL = 1e-9
_MAX_TERMS = 2e7
_NEGLIGIBLE_WEIGHT = 1e-15


def gordeev(omega: Array, x: Array, y: float) -> Array:
    """Return g(Ω, X, Y) = Ω/√(2Y) · Σₘ e^(−X) Iₘ(X) · Z((Ω − m)/√(2Y)), with Z = i√π·w."""
    return _gordeev_sum(omega, *harmonics(x), y)


def dielectric(omega: Array, k_rad_m: Array, plasma: Plasma, *, in_plane: bool = True) -> Array:
    """Return ε = 1 + K + g((ω − k_z V_d)/ω_ce, (k⊥ρ)², (kₓρ)²) − K ω_pi²/(ω − k_y v_p)²."""
    relation = _Relation(k_rad_m, plasma, in_plane)
    return relation.residual(omega - relation.beam_shift, np.arange(len(k_rad_m)))


def ion_acoustic_roots(k_rad_m: Array, plasma: Plasma, *, in_plane: bool = True) -> Array:
    """Return ω = k_y v_p + ω_pi √(K/(1 + K)), which is real."""
    debye = debye_term(k_rad_m, plasma, in_plane)
    acoustic = Scales.of(plasma).ion_plasma_rad_s * np.sqrt(debye / (1 + debye))
    return np.asarray(k_rad_m[:, 0] * plasma.ion_velocity_m_s + acoustic, dtype=complex)


@np.errstate(all="ignore")  # A mode that runs away is refused below, by its residual.
def edi_roots(k_rad_m: Array, plasma: Plasma, *, in_plane: bool = True) -> Array:
    """Return the root of ε that continues the ion-acoustic one, with |ε| below 1e-9.

    The root is a fixed point of ω ← ω_pi √(K/(1 + K + g(ω))) in the ion frame. Plain iteration
    picks the branch; secant steps then finish where it is slow, as at sharp resonances.
    """
    relation = _Relation(k_rad_m, plasma, in_plane)
    omega = ion_acoustic_roots(k_rad_m, plasma, in_plane=in_plane) - relation.beam_shift
    unsolved = np.arange(len(omega))
    for step in [relation.iterate] * 30 + [relation.secant] * 60:
        residual = relation.residual(omega[unsolved], unsolved)
        off = ~(np.abs(residual) < RESIDUAL)
        if not off.any():
            return np.asarray(omega + relation.beam_shift)
        unsolved = unsolved[off]
        omega[unsolved] = step(omega[unsolved], residual[off], unsolved)
    k_y, k_z = k_rad_m[unsolved[0]]
    raise SettingsError(
        f"The EDI relation of this plasma has no root near the ion-acoustic one at "
        f"k = ({k_y:.0f}, {k_z:.0f}) rad/m. A larger kx_debye smooths its resonances."
    )


class _Relation:
    """ε at fixed wave vectors, as a function of the frequency in the ion frame."""

    def __init__(self, k_rad_m: Array, plasma: Plasma, in_plane: bool) -> None:
        self._scales = scales = Scales.of(plasma)
        self.beam_shift = k_rad_m[:, 0] * plasma.ion_velocity_m_s
        self._doppler = self.beam_shift - k_rad_m[:, 1] * plasma.drift_velocity_m_s
        self._debye = debye_term(k_rad_m, plasma, in_plane)
        self._y = (plasma.kx_debye * scales.larmor_radius_m / scales.debye_length_m) ** 2
        x = np.sum(k_rad_m**2, axis=1) * scales.larmor_radius_m**2
        self._orders, self._weights = harmonics(x)

    def residual(self, omega: Array, modes: Array) -> Array:
        return np.asarray(self._electrons(omega, modes) - self._ions(omega, modes))

    def iterate(self, omega: Array, residual: Array, modes: Array) -> Array:
        ratio = self._debye[modes] / (residual + self._ions(omega, modes))
        return np.asarray(self._scales.ion_plasma_rad_s * np.sqrt(ratio))

    def secant(self, omega: Array, residual: Array, modes: Array) -> Array:
        nudge = 1e-7 * omega
        step = -residual * nudge / (self.residual(omega + nudge, modes) - residual)
        # A long step would leave the branch.
        return np.asarray(omega + step / np.maximum(1, np.abs(step) / (0.3 * np.abs(omega))))

    def _ions(self, omega: Array, modes: Array) -> Array:
        return np.asarray(self._debye[modes] * (self._scales.ion_plasma_rad_s / omega) ** 2)

    def _electrons(self, omega: Array, modes: Array) -> Array:
        shifted = (omega + self._doppler[modes]) / self._scales.cyclotron_rad_s
        g = _gordeev_sum(shifted, self._orders, self._weights[modes], self._y)
        return np.asarray(1 + self._debye[modes] + g)


def debye_term(k_rad_m: Array, plasma: Plasma, in_plane: bool) -> Array:
    """Return K = (kλ_D)²."""
    term = np.sum(k_rad_m**2, axis=1) * Scales.of(plasma).debye_length_m ** 2
    return np.asarray(term if in_plane else term + plasma.kx_debye**2)


def harmonics(x: Array, sigmas: float = 8) -> tuple[Array, Array]:
    """Return orders m, and e^(−X) Iₘ(X) of shape (modes, orders), out to where it is negligible."""
    reach = int(sigmas * np.sqrt(x.max())) + 15  # The weights fall as exp(−m²/2X).
    if x.size * reach > _MAX_TERMS:
        raise SettingsError(
            f"The EDI relation needs {reach:,} cyclotron harmonics for each of {x.size:,} modes, "
            "which is past the limit. Use fewer modes, a stronger field, or ion_acoustic waves."
        )
    # These are the Fourier coefficients of exp(−X(1 − cos t)), so one transform gives them all.
    half_angles = np.linspace(0, np.pi / 2, scipy.fft.next_fast_len(reach) + 1)
    weights = scipy.fft.dct(
        np.exp(-2 * np.outer(x, np.sin(half_angles) ** 2)), type=1, norm="forward"
    )
    orders = np.arange(-reach, reach + 1)
    return orders, weights[:, np.abs(orders)]


def _gordeev_sum(omega: Array, orders: Array, weights: Array, y: float) -> Array:
    width = np.sqrt(2 * y)
    mode, order = np.nonzero(weights > _NEGLIGIBLE_WEIGHT)
    terms = np.zeros(weights.shape, dtype=complex)
    terms[mode, order] = weights[mode, order] * scipy.special.wofz(
        (omega[mode] - orders[order]) / width
    )
    return np.asarray(1j * np.sqrt(np.pi) * omega / width * terms.sum(axis=1))
