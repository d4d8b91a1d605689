"""Explanations of a bin as a few waves, and the Laplace evidence for each.

A model's score is its ln posterior, ln 𝓛(χ²) + Σₘ ln(λ(kₘ)·Vₘ). λ is the prior's intensity, and Vₘ
the volume of k and A that the fit allows, times a nearly scale-free prior on A. A wave's
probability is 1/(1 + Σ exp(S′ − S)), over the scores S′ of the alternatives that `pursuit` tries.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.branches.least_squares import PARAMETERS, fit_waves
from probelab.analysis.branches.observed import Observed
from probelab.analysis.branches.prior import Prior
from probelab.analysis.branches.shapes import Shapes
from probelab.common import Array


@dataclass(frozen=True)
class Models:
    """P explanations, each of one bin and with the same number of slots for waves."""

    bin: Array
    waves: Array
    """(P, slots, 4) k, the share A of the bin's power, and v. A = 0 marks an empty slot."""
    residual: Array
    """(P, N)"""
    misfit: Array
    """(P,) χ² of the residual."""
    height: Array
    """(P, slots) of each wave above the noise, were it alone."""
    score: Array
    """(P,) ln of the posterior probability, up to a constant for each bin."""

    @property
    def k(self) -> Array:
        """(P, slots, 2)"""
        return self.waves[..., :2]

    @property
    def share(self) -> Array:
        """(P, slots)"""
        return self.waves[..., 2]

    @property
    def count(self) -> Array:
        """(P,) how many slots hold a wave."""
        return np.asarray((self.share > 0).sum(axis=1))

    @property
    def merit(self) -> Array:
        """(P,) the score with an allowance for hints. Any guess is better than none."""
        count = self.count
        return np.where(count > 0, self.score + tuning.HINT * count, -np.inf)

    def near(self, k: Array, distance: float) -> Array:
        """Return which slots hold a wave within some distance of each model's own k."""
        apart = (self.k[..., 0] - k[:, :1]) ** 2 + (self.k[..., 1] - k[:, 1:]) ** 2
        return np.asarray((self.share > 0) & (apart < distance**2))

    def __getitem__(self, rows: Array | slice) -> Self:
        return type(self)(*(getattr(self, name)[rows] for name in _COLUMNS))

    def __setitem__(self, rows: Array | slice, other: Self) -> None:
        for name in _COLUMNS:
            getattr(self, name)[rows] = getattr(other, name)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Return the models of several parts as one."""
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS))


_COLUMNS = [field.name for field in fields(Models)]


@dataclass(frozen=True)
class Posterior:
    """Fits waves of some shapes to the observed bins, and scores them under a prior."""

    observed: Observed
    shapes: Shapes
    prior: Prior

    def fit(self, bins: Array, waves: Array, steps: int = tuning.FIT_STEPS) -> Models:
        """Return the best models near these starting waves, which are overwritten."""
        residual, curvatures = self._fitted(bins, self.observed.value[bins], waves, steps)
        misfit = np.sum(residual.real**2 + residual.imag**2, axis=1)
        odds, height = self._prior_odds(bins, waves, curvatures, self.noise_variance(misfit))
        return Models(
            bins, waves, residual, misfit, height, self.log_likelihood(misfit) + odds.sum(axis=1)
        )

    def empty(self, bins: Array, slots: int) -> Models:
        """Return models that hold no wave yet."""
        return self.fit(bins, np.zeros((len(bins), slots, PARAMETERS)))

    def coherence(self, waves: Array) -> Array:
        """Return Σ A·z for each row of (P, slots, 4) waves, of shape (P, N)."""
        zero = np.zeros((len(waves), len(self.shapes.baselines)), dtype=complex)
        plain, free = np.tile([0.0, 1, 0, 0], (len(waves), 1)), np.zeros((*waves.shape[:2], 2))
        return -fit_waves(zero, zero.real + 1, plain, self.shapes, free, 0, waves)[0]

    def trials(self, bins: Array, residual: Array, k: Array) -> tuple[Array, Array]:
        """Fit one more wave to a residual from each of (P, M, 2) starts, moving no other wave.

        Returns the (P, M, 4) waves, and what each adds to the score: −∞ if it came to nothing.
        """
        count = k.shape[1]
        rows, start = np.repeat(bins, count), np.repeat(residual, count, axis=0)
        waves = np.zeros((len(rows), 1, PARAMETERS))
        waves[:, 0, :2] = k.reshape(-1, 2)
        before = np.repeat(np.sum(residual.real**2 + residual.imag**2, axis=1), count)
        waves[:, 0, 2] = np.sqrt(before / self.observed.weight[rows]) / 2 + 1e-12
        # Where waves decay, that first guess of the share is far too low to steer k.
        left, curvatures = self._fitted(rows, start, waves, 2 + self.shapes.decays, rough=True)
        after = np.sum(left.real**2 + left.imag**2, axis=1)
        gain = self.log_likelihood(after) - self.log_likelihood(before)
        gain += self._prior_odds(rows, waves, curvatures, self.noise_variance(after))[0][:, 0]
        gain[waves[:, 0, 2] <= 0] = -np.inf
        return waves.reshape(-1, count, PARAMETERS), gain.reshape(-1, count)

    def noise_variance(self, misfit: Array) -> Array:
        """Return 1, or more where the residual is more than noise can account for."""
        return np.asarray(1 + np.maximum(misfit - self._tolerated, 0) / self.observed.numbers)

    def log_likelihood(self, misfit: Array) -> Array:
        """Return −χ²/2 for a good fit, and Student's −N·ln χ² for a poor one.

        Whatever a model leaves unexplained counts as noise against it, so the best of many bad
        fits is not mistaken for a certainty.
        """
        beyond = self.observed.numbers * np.log(self.noise_variance(misfit))
        return np.asarray((np.minimum(misfit, self._tolerated) + beyond) / -2)

    def crowding(self, misfit: Array) -> Array:
        """Return the ln prior odds that unknown waves make up a misfit: −∞ if noise can."""
        numbers = self.observed.numbers
        beyond = np.maximum(misfit - numbers - tuning.CROWD_SIGMAS * np.sqrt(2 * numbers), 0)
        onset = 1 - np.exp(-tuning.CROWD_SLOPE * beyond / numbers)
        return np.asarray(tuning.CROWD + np.log(onset + 1e-300))

    @cached_property
    def _tolerated(self) -> float:
        numbers = self.observed.numbers
        return float(numbers + tuning.TOLERATED_SIGMAS * np.sqrt(2 * numbers))

    def _fitted(
        self, bins: Array, value: Array, waves: Array, steps: int, *, rough: bool = False
    ) -> tuple[Array, Array]:
        ray_penalties = self.prior.at(bins, waves[..., :2], waves[..., 2] > 0)[1]
        gain, views = self.observed.gain[bins], self.observed.views[bins]
        return fit_waves(value, gain, views, self.shapes, ray_penalties, steps, waves, rough=rough)

    def _prior_odds(
        self, bins: Array, waves: Array, curvatures: Array, variance: Array
    ) -> tuple[Array, Array]:
        """Return each wave's ln prior mass, and its height.

        By Laplace's method, that mass is the intensity times the volume that the fit allows.
        """
        present = waves[..., 2] > 0
        log_mass, ray_penalties = self.prior.at(bins, waves[..., :2], present)
        variance = variance[np.nonzero(present)[0]]
        (yy, yz, zz, norm, by_v), (ty, tz) = (
            curvatures[present].T / variance,
            ray_penalties[present].T,
        )
        precision = zz + tz * tz + tuning.VAGUE
        if self.observed.dimensions == 2:
            precision = precision * (yy + ty * ty + tuning.VAGUE) - (yz + ty * tz) ** 2
        share, height = waves[..., 2][present], np.zeros(present.shape)
        height[present] = share * np.sqrt(norm)
        volume = (2 * np.pi) ** ((self.observed.dimensions + 1) / 2) / np.sqrt(precision.clip(1e-9))
        density = tuning.HEIGHT_DENSITY / (height[present] + tuning.HEIGHT_KNEE)
        # Laplace's volume is far too large for a wave that has all but vanished.
        volume *= np.clip(height[present], 1e-9, 1) ** 2
        # Its own variance is either zero or half-normal.
        v, by_v = waves[..., 3][present], by_v.clip(0)
        broad = (
            np.exp(-((v / self.shapes.own_variance) ** 2) / 2)
            * (1 + (v > 0))
            * self.shapes.broad_odds
        )
        broad /= np.sqrt(1 + by_v * self.shapes.own_variance**2)
        volume *= np.where(v > 0, np.exp(-by_v * v**2 / 2) + broad + 1e-300, 1).clip(max=1)
        # No wave holds more than all of its bin's power.
        excess = np.maximum(share - tuning.FULL_SHARE, 0) / tuning.SHARE_SLACK
        log_mass[present] += np.log(volume * density) - excess**2 / 2
        return log_mass, height
