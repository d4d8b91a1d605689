"""Fitting probe offset and cable skew to the run itself.

An offset δ and a skew τ add the phase −(k·δ + 2πfτ) to every baseline alike, which no plane wave
can imitate. Here δ is in longest baselines and τ in radians at the highest bin, so the phase is
−x·(k, f/f_max) with one vector x of three errors.
"""

from dataclasses import dataclass, replace

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import SEPARATION
from probelab.analysis.branches.matched_filter import Grid
from probelab.analysis.branches.observed import Frame, Observed
from probelab.analysis.branches.passes import Fit, fit_branches, strong_bins
from probelab.analysis.branches.table import Branches
from probelab.analysis.branches.uncertainty import linearised, products
from probelab.analysis.spectra import Statistics, calibrated
from probelab.analysis.tables import FittedCalibration
from probelab.common import Array, OnProgress
from probelab.settings import Calibration

_LARGEST = np.array([0.12, 0.12, 30.0])  # 0.6 mm and 0.5 µs with the paper's settings.
_SAMPLE_BINS = 128
_ROUNDS = 3
_LEAST_BINS = 5


@dataclass(frozen=True)
class ChainFault:
    """Signs of an undeclared error that every configuration shares."""

    inverted: bool
    phase: Array
    """(B,) the largest phase that it adds to a wave of each bin."""

    def spoils(self, branches: Branches) -> Array:
        """Return which branches it may have moved far, or made from a stronger one's residual."""
        phase = self.phase[branches.bin]
        total = np.bincount(branches.bin, branches.share)[branches.bin]
        return np.asarray((phase > tuning.HARMFUL_RAD) | (branches.share < phase * total))


@dataclass(frozen=True)
class _Step:
    """A Gauss–Newton step of the three errors, within the A axes that the waves can see."""

    axes: Array
    """(A, 3)"""
    errors: Array
    covariance: Array
    """(A, A)"""

    def squared_distance(self, errors: Array) -> float:
        """Return how many standard deviations away from some errors the step ends, squared."""
        apart = self.axes @ (self.errors - errors)
        return float(apart @ np.linalg.solve(self.covariance, apart))


def self_calibrated(
    statistics: Statistics, k_max_rad_m: float, on_progress: OnProgress
) -> tuple[Statistics, FittedCalibration, Fit]:
    """Return the statistics with the fitted errors taken out, those errors, and the final fit.

    A search finds them roughly, as they may span several turns of phase. Gauss–Newton steps on
    the fit of every branch then refine them.
    """
    frame = Frame.of(statistics.baselines_m)

    def corrected(errors: Array, inverted: bool) -> tuple[Statistics, Fit]:
        changed = calibrated(statistics, _settings(errors, inverted, frame, statistics))
        return changed, fit_branches(changed, k_max_rad_m, on_progress)

    errors, inverted = np.zeros(3), False
    best, fit = corrected(errors, inverted)
    if found := _searched(statistics, fit.grid):
        # With few baselines a free phase fits anything, so the find must prove itself.
        other, other_fit = corrected(*found)
        if other_fit.models.score.sum() > fit.models.score.sum() + tuning.PROOF:
            (errors, inverted), best, fit = found, other, other_fit
    for _ in range(_ROUNDS):
        step = _step_from(errors, fit)
        distance, errors = step.squared_distance(errors), step.errors
        best, fit = corrected(errors, inverted)
        if distance < 2**2:
            break
    return best, replace(_report(step, frame, statistics), inverted=inverted), fit


def chain_fault(fit: Fit) -> ChainFault | None:
    """Return the fault of the measuring chain that a fit shows signs of, if any."""
    bins = len(fit.models.bin)
    if _seems_inverted(fit):
        return ChainFault(True, np.full(bins, np.pi))
    step = _step_from(np.zeros(3), fit)
    row, slot = np.nonzero(fit.sure)
    phases = np.abs(_levers(fit.models.k[row, slot], row, bins) @ step.errors)
    if (
        step.squared_distance(np.zeros(3)) < tuning.FAULT_PROOF
        or phases.max() < tuning.FAULT_SHARE * tuning.HARMFUL_RAD
    ):
        return None
    largest = np.zeros(bins)
    np.maximum.at(largest, row, phases)
    return ChainFault(False, largest)


def _seems_inverted(fit: Fit) -> bool:
    """Return whether most strong bins are closer to a wave once their sign is changed."""
    observed = fit.posterior.observed
    tried, gain, majority = tuning.INVERTED
    bins = strong_bins(observed, tried)
    if len(bins) <= 2:
        return False
    value = -observed.value[bins]
    starts = fit.grid.peaks(observed.gain[bins] * value, 2)
    share = fit.posterior.trials(bins, value, starts)[0][..., 2].max(axis=1)
    weights = observed.gain[bins, None] * observed.value[bins, None]
    found = np.real(weights * np.exp(1j * fit.models.k[bins] @ observed.baselines.T)).sum(axis=2)
    return bool(np.mean(share * observed.weight[bins] > gain * found.max(axis=1)) > majority)


def _levers(k: Array, bins: Array, count: int) -> Array:
    """Return the phase that each of the three errors takes from these waves, for one unit."""
    return np.column_stack([k, (bins + 1) / count])


def _searched(statistics: Statistics, grid: Grid) -> tuple[Array, bool] | None:
    """Return the errors, and the sign of the channels, that most bins' common phases agree on."""
    observed = Observed.of(statistics)
    bins = strong_bins(observed, _SAMPLE_BINS)
    if len(bins) < _LEAST_BINS:
        return None
    k, phase, variance = _common_phases(observed, bins, grid)
    votes = np.exp(1j * phase) / (variance + tuning.PHASE_SCATTER**2)
    levers = _levers(k, bins, len(observed.value))
    step, most = tuning.ERROR_GRID
    halves = np.minimum(np.ceil(_LARGEST * np.sqrt(np.mean(levers**2, axis=0)) / step), most)
    axes = [top * np.arange(-n, n + 1) / max(n, 1) for top, n in zip(_LARGEST, halves, strict=True)]
    first, second, third = (np.exp(1j * np.outer(axes[n], levers[:, n])) for n in range(3))
    agreement = np.real((first[:, None] * second * votes) @ third.T)
    places = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    # Small errors are likelier than large ones, and an inverted channel is rare.
    penalty = tuning.LARGE_ERROR * np.linalg.norm(places / _LARGEST, axis=-1)
    merit = np.stack([agreement, -agreement - tuning.SURPRISE]) - penalty
    sign, *at = np.unravel_index(merit.argmax(), merit.shape)
    if merit.max() < agreement[tuple(halves.astype(int))] + tuning.SURPRISE:
        return None
    return places[tuple(at)], bool(sign)


def _common_phases(observed: Observed, bins: Array, grid: Grid) -> tuple[Array, Array, Array]:
    """Fit A·exp(i(φ − k·d)) to each bin, with φ free. Return k, φ and the variance of φ."""
    gain, weights = observed.gain[bins, None], (observed.gain * observed.value)[bins, None]
    turned = weights * np.exp(2j * np.pi * np.arange(tuning.TURNS) / tuning.TURNS)[:, None]
    k = grid.peaks(turned.reshape(tuning.TURNS * len(bins), -1), 1)
    k = k.reshape(len(bins), tuning.TURNS, 2)
    design = np.column_stack([-observed.baselines, np.ones(len(observed.baselines))])
    covariance = np.linalg.inv((gain**2 * design.T) @ design + 1e-6 * np.eye(3))
    for _ in range(tuning.PHASE_ROUNDS):
        aligned = weights * np.exp(1j * k @ observed.baselines.T)
        total = aligned.sum(axis=2, keepdims=True)
        lags = np.imag(aligned * total.conj()) / (np.abs(total) ** 2 + 1e-300)
        step = observed.weight[bins, None, None] * lags @ design @ covariance
        k = k + np.clip(step[..., :2], -1, 1)
    totals = np.sum(weights * np.exp(1j * k @ observed.baselines.T), axis=2)
    best = np.arange(len(bins)), np.abs(totals).argmax(axis=1)
    share = np.abs(totals[best]) / observed.weight[bins]
    return k[best], np.angle(totals[best]), covariance[:, 2, 2] / share**2


def _step_from(errors: Array, fit: Fit) -> _Step:
    """Return the step from the errors that were taken out before this fit."""
    axes = _visible_axes(fit)
    information, pull = _information(fit)
    # The range of the search acts as a weak prior, which settles what the waves cannot.
    vague = np.diag(_LARGEST**-2)
    covariance = np.linalg.inv(axes @ (information.sum(axis=0) + vague) @ axes.T)
    visible = axes.T @ axes @ errors
    change = axes.T @ covariance @ axes @ (pull.sum(axis=0) - vague @ visible)
    # A misplaced probe errs alike in every bin, so the scatter between configurations counts too.
    left = (pull - information @ change) @ axes.T @ covariance
    scatter = left.T @ left * len(left) / max(len(left) - 2 * len(axes), 1)
    if len(axes):
        covariance = covariance * max(1.0, np.max(np.diag(scatter) / np.diag(covariance)))
    return _Step(axes, visible + change, covariance)


def _information(fit: Fit) -> tuple[Array, Array]:
    """Return each configuration's JᵀJ and Jᵀr of the three errors; the waves may follow them."""
    models, count = fit.models, len(fit.posterior.observed.baselines)
    information, pull = np.zeros((count, 3, 3)), np.zeros((count, 3))
    sure = np.flatnonzero(fit.sure.any(axis=1))
    for batch in linearised(fit.posterior, models[sure]):
        bins = np.repeat(batch.bin, batch.slots.shape[1])
        levers = _levers(batch.waves[..., :2].reshape(-1, 2), bins, len(models.bin))
        slopes = -1j * levers.reshape(len(batch.bin), -1, 3).swapaxes(1, 2) @ batch.signals
        slopes -= products(slopes, batch.slopes) @ batch.covariance @ batch.slopes
        weighted = slopes.conj() / fit.posterior.noise_variance(
            models.misfit[batch.bin, None, None]
        )
        information += np.einsum("pai,pbi->iab", weighted, slopes).real
        pull += np.einsum("pai,pi->ia", weighted, models.residual[batch.bin]).real
    return information, pull


def _visible_axes(fit: Fit) -> Array:
    """Return as rows the offset along the waves, that across them if they fan out, and the skew."""
    k = fit.models.k[fit.sure]
    if len(k) < _LEAST_BINS:
        return np.zeros((0, 3))
    across, along = np.linalg.eigh(k.T @ k).eigenvectors.T
    for _ in range(2):  # A few ghosts must not turn the direction.
        near = k[np.abs(k @ across) <= 3 * np.median(np.abs(k @ across)) + SEPARATION]
        across, along = np.linalg.eigh(near.T @ near).eigenvectors.T
    along = along * (1 if np.sum(k @ along) >= 0 else -1)
    offsets = [along, np.array([-along[1], along[0]])]
    fans_out = np.quantile(np.abs(k @ across), tuning.FAN) > 2 * SEPARATION
    return np.array([*([*axis, 0] for axis in offsets[: 1 + fans_out]), [0, 0, 1]])


def _units(frame: Frame, statistics: Statistics) -> tuple[float, float]:
    """Return the millimetres in a unit of offset, and the seconds in a unit of skew."""
    return 1e3 * frame.length_m, 1 / (2 * np.pi * float(statistics.frequency_hz[-1]))


def _settings(errors: Array, inverted: bool, frame: Frame, statistics: Statistics) -> Calibration:
    millimetres, seconds = _units(frame, statistics)
    y_mm, z_mm = millimetres * errors[:2] @ frame.axes
    # The limits on what a user may declare do not bind a fit.
    return Calibration.model_construct(
        skew_s=seconds * errors[2], offset_y_mm=y_mm, offset_z_mm=z_mm, inverted=inverted
    )


def _report(step: _Step, frame: Frame, statistics: Statistics) -> FittedCalibration:
    """Return the errors in physical units, with NaN for each that the waves hardly narrowed."""
    if not len(step.axes):
        return FittedCalibration(np.nan, np.nan, np.nan, np.nan, np.nan, np.nan, np.nan)
    value, sigma = np.full(3, np.nan), np.full(3, np.nan)
    fitted = [0, 1, 2] if len(step.axes) == 3 else [0, 2]
    value[fitted], sigma[fitted] = step.axes @ step.errors, np.sqrt(np.diag(step.covariance))
    known = sigma < _LARGEST / tuning.NARROWED
    if abs(step.covariance[0, -1]) > tuning.ENTANGLED * sigma[0] * sigma[2]:
        known[[0, 2]] = known[0] and known[2]
    millimetres, seconds = _units(frame, statistics)
    scale = np.where(known, [millimetres, millimetres, seconds], np.nan)
    (offset, cross, skew), sigmas = (value * scale).tolist(), (sigma * scale).tolist()
    y, z = step.axes[0, :2] @ frame.axes
    direction_deg = float(np.degrees(np.arctan2(z, y)))
    return FittedCalibration(offset, sigmas[0], direction_deg, cross, sigmas[1], skew, sigmas[2])
