"""Explanations of a bin as a few plane waves, and the Laplace evidence for each."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.branches.least_squares import fit_waves
from probelab.analysis.branches.observed import Observed
from probelab.analysis.branches.prior import Prior
from probelab.common import Array

_STEPS = 5


@dataclass(frozen=True)
class Models:
    """P explanations, each of one bin and with the same number of slots for waves."""

    bin: Array
    waves: Array
    """(P, slots, 3) k and the share A of the bin's power; A = 0 marks an empty slot."""
    residual: Array
    """(P, N)"""
    misfit: Array
    """(P,) χ² of the residual."""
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


class Posterior:
    """Fits models to the observed bins, and scores them under a prior."""

    def __init__(self, observed: Observed, prior: Prior) -> None:
        self.observed, self.prior = observed, prior
        self._numbers = 2 * len(observed.baselines)
        self._tolerated = self._numbers + tuning.TOLERATED_SIGMAS * np.sqrt(2 * self._numbers)
        y, z = observed.baselines.T
        self._moments = np.einsum("bi,mi->bm", observed.gain**2, [y * y, y * z, z * z])

    def fit(self, bins: Array, waves: Array, steps: int = _STEPS) -> Models:
        """Return the best models near these starting waves, which are overwritten."""
        residual = self._fitted(bins, self.observed.value[bins], waves, steps)
        misfit = np.sum(residual.real**2 + residual.imag**2, axis=1)
        odds = self._prior_odds(bins, waves, self.noise_variance(misfit))
        return Models(bins, waves, residual, misfit, self.log_likelihood(misfit) + odds.sum(axis=1))

    def signal(self, bins: Array, waves: Array) -> Array:
        """Return the (P, N) values that these waves would give without noise."""
        return -self._fitted(bins, np.zeros_like(self.observed.value[bins]), waves, 0)

    def trials(self, bins: Array, residual: Array, k: Array) -> tuple[Array, Array]:
        """Fit one more wave to a residual from each of (P, M, 2) starts, moving no other wave.

        Returns the (P, M, 3) waves, and what each adds to the score: −∞ if it came to nothing.
        """
        count = k.shape[1]
        rows, start = np.repeat(bins, count), np.repeat(residual, count, axis=0)
        waves = np.empty((len(rows), 1, 3))
        waves[:, 0, :2] = k.reshape(-1, 2)
        before = np.sum(start.real**2 + start.imag**2, axis=1)
        waves[:, 0, 2] = np.sqrt(before / self.observed.weight[rows]) / 2 + 1e-12
        left = self._fitted(rows, start, waves, 2)
        after = np.sum(left.real**2 + left.imag**2, axis=1)
        gain = self.log_likelihood(after) - self.log_likelihood(before)
        gain += self._prior_odds(rows, waves, self.noise_variance(after))[:, 0]
        gain[waves[:, 0, 2] <= 0] = -np.inf
        return waves.reshape(-1, count, 3), gain.reshape(-1, count)

    def noise_variance(self, misfit: Array) -> Array:
        """Return 1, or more where the residual is more than noise can account for."""
        return np.asarray(1 + np.maximum(misfit - self._tolerated, 0) / self._numbers)

    def log_likelihood(self, misfit: Array) -> Array:
        """Return −χ²/2 for a good fit, and Student's −N·ln χ² for a poor one.

        Whatever a model leaves unexplained counts as noise against it, so the best of many bad
        fits is not mistaken for a certainty.
        """
        beyond = self._numbers * np.log(self.noise_variance(misfit))
        return np.asarray(-(np.minimum(misfit, self._tolerated) + beyond) / 2)

    def crowding(self, misfit: Array) -> Array:
        """Return the ln prior odds that unknown waves make up a misfit: −∞ if noise can."""
        sigmas, slope = tuning.CROWD_ONSET
        beyond = np.maximum(misfit - self._numbers - sigmas * np.sqrt(2 * self._numbers), 0)
        return np.asarray(
            tuning.CROWD + np.log(1 - np.exp(-slope * beyond / self._numbers) + 1e-300)
        )

    def _fitted(self, bins: Array, value: Array, waves: Array, steps: int) -> Array:
        ray_penalties = self.prior.at(bins, waves[..., :2], waves[..., 2] > 0)[1]
        gain, baselines = self.observed.gain[bins], self.observed.baselines
        return fit_waves(value, gain, baselines, ray_penalties, steps, waves)

    def _prior_odds(self, bins: Array, waves: Array, variance: Array) -> Array:
        """Return the ln prior mass of each wave: intensity times the volume that the fit allows."""
        present = waves[..., 2] > 0
        log_intensity, ray_penalties = self.prior.at(bins, waves[..., :2], present)
        row = np.nonzero(present)[0]
        strength = waves[..., 2][present] ** 2 / variance[row]
        (yy, yz, zz), (ty, tz) = strength * self._moments[bins[row]].T, ray_penalties[present].T
        precision = zz + tz * tz + tuning.VAGUE
        if self.observed.dimensions == 2:
            precision = precision * (yy + ty * ty + tuning.VAGUE) - (yz + ty * tz) ** 2
        height = np.sqrt(strength * self.observed.weight[bins[row]])
        volume = (2 * np.pi) ** ((self.observed.dimensions + 1) / 2) / np.sqrt(precision)
        a, b = tuning.HEIGHT_PRIOR
        log_intensity[present] += np.log(volume * a / (height + b))
        return log_intensity
