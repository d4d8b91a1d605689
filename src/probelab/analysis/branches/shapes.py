"""How a real wave departs from a plane one, in its decay and its bend.

With s and t the parts of a baseline d along and across the waves, a wave k has the coherence

    z = exp(−i k·d (1 + βs)) · exp(−(a₀ + a₁|k|)|d| − (v + b₀ + b₁k²)s²/2 − (c₀ + c₁k²)t²/2)

Waves that travel the same way are a family, and share seven of these terms in every bin. The
variance v is each wave's own, since a bin holds a wider range of k where the dispersion is flatter.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from probelab.analysis import tuning
from probelab.common import Array

DECAYS, TERMS = 6, 7
"""The terms are a₀, b₀, c₀, a₁, b₁, c₁ and β. The decays among them are never negative."""

DEEPEST = 20.0
"""No decay's exponent counts for more, so that no wave vanishes altogether."""


@dataclass(frozen=True)
class Shapes:
    """The shapes of F families of waves on N baselines, in the frame of those baselines."""

    baselines: Array
    directions: Array
    """(F, 2) unit vectors. A wave belongs to the family that is nearest in direction."""
    terms: Array
    """(F, 7)"""
    own_variance: float = tuning.OWN_VARIANCE
    """A wave's v is zero, or else half-normal with this scale."""
    broad_odds: float = tuning.BROAD_ODDS
    """The odds of the second."""

    @classmethod
    def plane(cls, baselines: Array) -> Self:
        """Return the shape of perfect plane waves."""
        return cls(baselines, np.array([[0.0, 1.0]]), np.zeros((1, TERMS)))

    def along(self, directions: Array) -> Self:
        """Return families in these directions, each with the terms that its waves have now."""
        if not len(directions):
            return self
        kept = directions[:1]
        for direction in directions[1:]:
            if (kept @ direction).max() < tuning.SAME_FAMILY:
                kept = np.vstack([kept, direction])
        return replace(self, directions=kept, terms=self.terms[self.family(kept)])

    def expecting(self, variances: Array) -> Self:
        """Return a copy whose prior for v suits these, of some strong waves."""
        broad = variances[variances > tuning.OWN_VARIANCE / 2]
        share = len(broad) / max(len(variances), 1)
        scale = np.median(broad) if share > tuning.MOSTLY_BROAD else 0
        return replace(
            self,
            own_variance=float(np.clip(scale, tuning.OWN_VARIANCE, tuning.WIDEST_OWN_VARIANCE)),
            broad_odds=max(tuning.BROAD_ODDS, min(share / tuning.MOSTLY_BROAD, 1) ** 4),
        )

    @property
    def decays(self) -> bool:
        """Whether any family loses coherence with distance."""
        return bool(self.terms[:, :DECAYS].any())

    @cached_property
    def profiles(self) -> Array:
        """(F, 4, N) |d|, s²/2, t²/2 and s."""
        s, t = self.directions @ self.baselines.T, _normal(self.directions) @ self.baselines.T
        return np.stack([np.hypot(s, t), s**2 / 2, t**2 / 2, s], axis=1)

    @cached_property
    def tables(self) -> Array:
        """(F, 5, N) the bent baseline d(1 + βs), |d|, s²/2, and the decay at k = 0."""
        bent = self.baselines.T * (1 + self.terms[:, DECAYS:] * self.profiles[:, 3])[:, None]
        steady = self.terms[:, None, :3] @ self.profiles[:, :3]
        return np.concatenate([bent, self.profiles[:, :2], steady], axis=1)

    @cached_property
    def metric(self) -> Array:
        """(2, 2) M, such that a step Δk turns the phases by up to about √(Δk·M·Δk)."""
        moments = self.baselines.T @ self.baselines
        return np.asarray(moments / np.linalg.eigvalsh(moments)[-1])

    def displaces(self, nominal: Array) -> bool:
        """Return whether the waves meet other baselines than these, by a bend or by errors."""
        return bool(self.terms[:, DECAYS].any() or not np.array_equal(self.baselines, nominal))

    def family(self, k: Array) -> Array:
        """Return the family of each of (..., 2) wave vectors."""
        return np.asarray(np.argmax(k @ self.directions.T, axis=-1))

    def coherence(self, k: Array, v: Array | float = 0.0) -> Array:
        """Return z, of shape (..., N), for v of shape (..., 1)."""
        (_, _, length, half_s_squared, steady), (a, b, c), size, along, across = self._parts(k)
        decay = steady + v * half_s_squared + a * size * length + (b * along**2 + c * across**2) / 2
        return np.asarray(np.exp(-np.minimum(decay, DEEPEST) - 1j * along))

    def likeness(self, k: Array, other: Array) -> Array:
        """Return the correlation of two waves over the baselines, which is 1 for an exact alias."""
        first, second = self.coherence(k), self.coherence(other)
        sizes = np.linalg.norm(first, axis=-1) * np.linalg.norm(second, axis=-1)
        return np.asarray(np.real(np.sum(first * second.conj(), axis=-1)) / sizes)

    def by_wave_vector(self, k: Array) -> Array:
        """Return ∂ ln z/∂k, of shape (..., 2, N)."""
        (y, z, length, *_), (a, b, c), size, along, across = self._parts(k)
        turn, radial = 1j + b * along, a * length / (size + 1e-9)
        first = turn * y + radial * k[..., :1] + c * across * z
        second = turn * z + radial * k[..., 1:] - c * across * y
        return -np.stack([first, second], axis=-2)

    def by_terms(self, k: Array) -> Array:
        """Return ∂ ln z by each term of the wave's own family, of shape (..., 7, N)."""
        _, _, size, along, across = self._parts(k)
        length, s_squared, t_squared, s = np.moveaxis(self.profiles[self.family(k)], -2, 0)
        decays = length, s_squared, t_squared, size * length, along**2 / 2, across**2 / 2
        return -np.stack([*decays, 1j * (k @ self.baselines.T) * s], axis=-2)

    def decay_rates(self, k: Array) -> tuple[Array, Array, Array]:
        """Return a, b and c at each wave vector: the factors of |d|, s²/2 and t²/2."""
        a0, b0, c0, a1, b1, c1, _ = np.moveaxis(self.terms[self.family(k)], -1, 0)
        size = np.linalg.norm(k, axis=-1)
        return a0 + a1 * size, b0 + b1 * size**2, c0 + c1 * size**2

    def _parts(self, k: Array) -> tuple[Array, Array, Array, Array, Array]:
        family = self.family(k)
        tables = np.moveaxis(self.tables[family], -2, 0)
        (y, z, *_), first, second = tables, k[..., :1], k[..., 1:]
        rising = np.moveaxis(self.terms[family, 3:DECAYS, None], -2, 0)
        return (
            tables,
            rising,
            np.hypot(first, second),
            first * y + second * z,
            first * z - second * y,
        )


def _normal(directions: Array) -> Array:
    return np.asarray(directions[:, ::-1] * [-1, 1])
