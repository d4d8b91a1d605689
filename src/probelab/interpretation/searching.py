"""Finding the best plasma for each relation without a first guess."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from probelab.interpretation.relations import BEAM, Target, Trial
from probelab.physics import EdiOutline, Scales
from probelab.settings import Plasma

ACOUSTIC = "density_m3", "electron_temperature_ev", BEAM
DRIFT, FIELD = "drift_velocity_m_s", "magnetic_field_t"

SLACK = 0.03
_RESONANCES = np.arange(0.5, 24, 0.1)
"""How many resonances may lie under the highest wavenumber. A step is a tenth of one."""
_CANDIDATES = 4
_MOST_CUT_OFF = 0.1  # Of the highest wavenumber: the waves travel nearly across the field.


def best_acoustic(target: Target, held: Mapping[str, float]) -> tuple[Trial, float]:
    """Return the best ion-acoustic relation, and the lowest cost that any cut-off gives it."""
    trial = _envelope(target, held, ACOUSTIC).refined(target)
    # The cut-off that k_x gives the longest waves is all that they show of it.
    free = trial.free + ("kx_debye",) * ("kx_debye" not in held)
    best = _better(target, trial, replace(trial, in_plane=False, free=free))
    cut_off_rad_m = best.plasma.kx_debye / Scales.of(best.plasma).debye_length_m
    slight = "kx_debye" in held or cut_off_rad_m < _MOST_CUT_OFF * target.grid_rad_m[-1]
    return best if slight else trial, best.cost(target)


def best_edi(target: Target, held: Mapping[str, float]) -> Trial | None:
    """Return the best EDI relation, or None if it cannot apply.

    The cost has a minimum wherever some resonances line up. So the spacing of the resonances is
    scanned about the smooth envelope of the waves, and the best few spacings are refined.
    """
    if abs(np.sin(target.angle_rad)) < 0.05:
        return None
    loose = replace(target, waves=target.waves.thinned(160), slack=SLACK)
    free = tuple(name for name in (*ACOUSTIC, DRIFT, "kx_debye", FIELD) if name not in held)
    starts = []
    # Resonances can pass for an ion beam in the envelope, so it is tried with and without one.
    for names in [ACOUSTIC[:2], ACOUSTIC][: 1 + target.has_axial_part]:
        envelope = _envelope(target, held, names)
        start = Trial("edi", envelope.plasma, free)
        if start.within_reach(target):
            starts += _spacings(loose, start, envelope)
    if not starts:
        return None
    rough = [trial.refined(loose, 6) for trial in starts]
    best = min(rough, key=lambda trial: trial.cost(loose) / (1 + trial.cost_by_chance(loose)))
    best = best.refined(loose).refined(target)
    best = _better(target, best, replace(best, in_plane=False))
    if DRIFT in free:  # Waves grow along the drift, but the relation has roots against it too.
        best = _better(target, best, best.changed({DRIFT: -best.plasma.drift_velocity_m_s}), 0.6)
    return best


def _better(target: Target, usual: Trial, variant: Trial, share: float = 0.9) -> Trial:
    """Return a less usual variant only if it brings the cost down to this share."""
    variant = variant.refined(target, 8)
    if variant.cost(target) < share * usual.cost(target):
        return variant.refined(target)
    return usual


def _envelope(target: Target, held: Mapping[str, float], names: tuple[str, ...]) -> Trial:
    """Fit the ion-acoustic relation loosely, from the median speed and a few Debye lengths."""
    from scipy.constants import atomic_mass, e, epsilon_0  # Slow to load.

    waves, plasma = target.waves.thinned(160), Plasma.checked(held)
    trial = Trial("ion_acoustic", plasma, tuple(name for name in names if name not in held))
    loose, starts = replace(target, waves=waves, slack=3 * SLACK), []
    for debye_m in np.array([0.3, 1, 3]) / waves.k_rad_m.max():
        speed = 2 * np.pi * waves.frequency_hz * np.hypot(1 / waves.k_rad_m, debye_m)
        te = np.median(speed) ** 2 * plasma.ion_mass_u * atomic_mass / e
        sizes = {"electron_temperature_ev": te, "density_m3": epsilon_0 * te / (e * debye_m**2)}
        starts.append(trial.changed(sizes).refined(loose))
    return min(starts, key=lambda start: start.cost(loose))


def _spacings(target: Target, start: Trial, envelope: Trial) -> list[Trial]:
    """Return starts whose resonances follow the waves' departures from their envelope."""
    from scipy.signal import find_peaks  # Slow to load.

    waves, plasma = target.waves, start.plasma
    # The resonances lie ω_ce/V_d apart in k_z.
    drifts = _RESONANCES * Scales.of(plasma).cyclotron_rad_s / waves.k_rad_m.max()
    drifts /= np.sin(target.angle_rad)
    if DRIFT not in start.free and FIELD not in start.free:
        return [start]
    smooth_hz = np.interp(waves.k_rad_m, target.grid_rad_m, envelope.curve_hz(target))
    outline = EdiOutline(target.vectors(waves.k_rad_m), plasma)

    def departure(frequency_hz: np.ndarray) -> np.ndarray:
        clipped = (frequency_hz / smooth_hz - 1).clip(-0.3, 0.3)
        clipped -= clipped.mean()
        return np.asarray(clipped / (np.linalg.norm(clipped) + 1e-12))

    seen = departure(waves.frequency_hz)
    match = np.array([seen @ departure(outline.frequency_hz(drift, 1)) for drift in drifts])
    peaks = find_peaks(np.pad(np.nan_to_num(match), 1, constant_values=-2))[0] - 1
    best = drifts[peaks[np.argsort(-match[peaks])][:_CANDIDATES]]
    if DRIFT in start.free:
        return [start.changed({DRIFT: drift}) for drift in best]
    field_t = plasma.magnetic_field_t * np.abs(plasma.drift_velocity_m_s / best)
    return [start.changed({FIELD: max(each, 1e-3)}) for each in field_t]
