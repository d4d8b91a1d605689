"""What the waves of all bins share, and its fit.

That is the shape of each family, a smooth phase difference φ(f) between the channels, an offset of
the moving probe, and an error of its position in each configuration.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from probelab.analysis import tuning
from probelab.analysis.branches.least_squares import PARAMETERS
from probelab.analysis.branches.models import Models, Posterior
from probelab.analysis.branches.shapes import DECAYS, TERMS, Shapes
from probelab.analysis.branches.stepwise import Sparse
from probelab.analysis.branches.uncertainty import Linearised, error_variance, products
from probelab.common import Array


@dataclass(frozen=True)
class Shared:
    """The shared parameters, in the frame of the baselines. Zero is a perfect bench and plasma."""

    nominal: Array
    """(N, 2) the baselines as recorded."""
    basis: Array
    """(B, K) the curves of which φ is a sum. The first rises as f, to 1 in the last bin."""
    shapes: Shapes
    phase_terms: Array
    """(K,)"""
    offset: Array
    """(2,)"""
    errors: Array
    """(N, 2)"""
    axes: Array
    """(A, 2) the directions in which the waves can see offset and errors."""
    inverted: bool = False
    """One channel has its sign reversed, which adds π to φ."""
    solution: Sparse | None = None

    @classmethod
    def ideal(cls, baselines: Array, bin_count: int, sample: Array) -> Self:
        """Start from zero. Beyond the `sample` of bins, φ can only go on as a delay does."""
        rising = np.arange(1, bin_count + 1) / bin_count
        low, high = np.sqrt(rising[sample[[0, -1]]]) if len(sample) else (0, 1)
        place = 2 * (np.sqrt(rising).clip(low, high) - low) / max(high - low, 1e-9) - 1
        degree = min(len(sample) // tuning.BINS_FOR_A_TERM, tuning.PHASE_DEGREE)
        basis = np.column_stack([rising, chebvander(place, degree)])
        zeros = np.zeros(basis.shape[1]), np.zeros(2), np.zeros_like(baselines)
        return cls(baselines, basis, Shapes.plane(baselines), *zeros, np.array([[0.0, 1.0]]))

    @property
    def phase(self) -> Array:
        """(B,) φ."""
        return np.asarray(self.basis @ self.phase_terms + np.pi * self.inverted)

    @property
    def scatter(self) -> float:
        """The standard deviation of the errors of position."""
        return self.solution.scatter if self.solution else 0.0

    @property
    def is_ideal(self) -> bool:
        """Whether every parameter is zero."""
        return not (self._values().any() or self.inverted)

    def misaligned(self, errors: Array, inverted: bool) -> Self:
        """Return a copy that starts from an offset and a skew, as `misalignment` gives them."""
        shapes = replace(self.shapes, baselines=self.nominal + errors[:2])
        phase_terms = -errors[2] * np.eye(len(self.phase_terms))[0]
        return replace(
            self, shapes=shapes, phase_terms=phase_terms, offset=errors[:2], inverted=inverted
        )

    def following(self, common: Array) -> Self:
        """Return a copy that starts from the phase of a common signal in the same circuits."""
        bins = np.flatnonzero(common)
        weight = np.minimum(np.abs(common[bins]), 1)
        # A slight ridge keeps the curves from cancelling each other.
        design = np.vstack([self.basis[bins] * weight[:, None], 0.1 * np.eye(self.basis.shape[1])])
        phase = np.unwrap(np.angle(common[bins]))
        inverted = bool(abs(phase[0]) > np.pi / 2)
        phase -= np.pi * np.sign(phase[0]) * inverted
        target = np.pad(phase * weight, (0, self.basis.shape[1]))
        return replace(self, phase_terms=np.linalg.lstsq(design, target)[0], inverted=inverted)

    def along(self, directions: Array) -> Self:
        """Return a copy with families of waves in these directions."""
        shapes = self.shapes.along(directions)
        first = shapes.directions[0]
        normal = np.array([-first[1], first[0]])
        fans_out = np.abs(shapes.directions @ normal).max() ** 2 > 1 - tuning.SAME_FAMILY**2
        axes = np.array([first, normal][: 1 + fans_out])
        return replace(self, shapes=shapes, axes=axes, solution=None)

    def refined(self, posterior: Posterior, models: Models, rough: bool) -> tuple[Self, float]:
        """Take one Gauss–Newton step, which every wave of these models follows.

        Returns the new parameters, and the fall of χ² that the step promises. A `rough` step, from
        a part of the waves, leaves out the terms that would carry their width far beyond them.
        """
        normal, pull, (overdraft, by_values) = self._normal_equations(posterior, models)
        before, random = self._values(), self._placed * len(self.axes)
        fixed = len(before) - random
        positive = np.zeros(fixed, dtype=bool)
        positive[: self.shapes.terms.size] = np.arange(self.shapes.terms.size) % TERMS < DECAYS
        favour = np.ones(fixed)
        favour[: self.shapes.terms.size] = np.tile(
            tuning.ROUGH_FAVOUR if rough else tuning.TERM_FAVOUR, len(self.shapes.terms)
        )
        target = pull + normal @ before
        normal[np.arange(fixed), np.arange(fixed)] += self._prior_sigmas(posterior) ** -2
        solution = Sparse.solve(normal, target, positive, favour, random)
        if overdraft + by_values @ (solution.values - before) > tuning.MOST_OVERDRAFT:
            # Decays that fit alike differ in the power that they imply at a baseline of zero.
            lever = by_values / tuning.OVERDRAFT_SIGMA
            normal = normal + np.outer(lever, lever)
            target = target + lever * (lever @ before - overdraft / tuning.OVERDRAFT_SIGMA)
            solution = Sparse.solve(normal, target, positive, favour, random)
        step = solution.values - before

        ends = np.cumsum([self.shapes.terms.size, len(self.phase_terms), len(self.axes)])
        terms, phase_terms, offset, errors = np.split(solution.values, ends)
        offset, errors = offset @ self.axes, errors.reshape(len(self.axes), -1).T @ self.axes
        errors = errors if random else np.zeros_like(self.errors)
        # Half a turn at the lowest frequency is a reversed sign.
        half_turns = round(self.basis[0] @ phase_terms / np.pi)
        phase_terms[1] -= np.pi * half_turns
        baselines = self.nominal + offset + errors
        shapes = replace(self.shapes, baselines=baselines, terms=terms.reshape(-1, TERMS))
        changed = replace(
            self,
            shapes=shapes,
            phase_terms=phase_terms,
            offset=offset,
            errors=errors,
            solution=solution,
            inverted=self.inverted ^ bool(half_turns % 2),
        )
        return changed, float(step @ normal @ step)

    def alignment(self, posterior: Posterior, models: Models) -> tuple[Array, Array]:
        """Return the offset along each of the `axes` and then the skew, and their covariance.

        They are fitted whether or not they are significant, and in the place of all of φ.
        """
        normal, pull, _ = self._normal_equations(posterior, models)
        values, skew = self._values(), self.shapes.terms.size
        target, sigmas = pull + normal @ values, self._prior_sigmas(posterior)
        sigmas = np.append(sigmas, np.full(len(values) - len(sigmas), self.scatter))
        offsets = skew + len(self.phase_terms) + np.arange(len(self.axes))
        sigmas[:skew] *= values[:skew] != 0
        sigmas[skew + 1 : offsets[0]] = 0
        inner = np.linalg.inv(np.eye(len(sigmas)) + sigmas[:, None] * normal * sigmas)
        covariance, wanted = sigmas[:, None] * inner * sigmas, np.append(offsets, skew)
        sign = np.append(np.ones(len(offsets)), -1)
        return sign * (covariance @ target)[wanted], np.outer(sign, sign) * covariance[
            np.ix_(wanted, wanted)
        ]

    def slopes(self, posterior: Posterior, batch: Linearised) -> Array:
        """Return the derivatives of the values by the parameters, of shape (P, parameters, N)."""
        k, families = batch.waves[..., :2], np.arange(len(self.shapes.directions))
        member = self.shapes.family(k)[..., None] == families
        by_terms = batch.coherences[:, :, None] * self.shapes.by_terms(k)
        count, waves, _, configurations = by_terms.shape
        by_terms = member.swapaxes(1, 2) @ by_terms.reshape(count, waves, -1)
        by_phase = 1j * self.basis[batch.bin, :, None] * batch.coherences.sum(axis=1)[:, None]
        by_offset = -1j * (k @ self.axes.T).swapaxes(1, 2) @ batch.coherences
        by_errors = by_offset[:, :, None] * np.eye(self._placed, configurations)
        parts = by_terms, by_phase, by_offset, by_errors
        slopes = np.concatenate([part.reshape(count, -1, configurations) for part in parts], axis=1)
        return posterior.observed.weigh(batch.bin, slopes)

    def _normal_equations(
        self, posterior: Posterior, models: Models
    ) -> tuple[Array, Array, tuple[float, Array]]:
        """Also return the logarithm of a typical bin's summed shares, and its slopes."""
        batch = Linearised.of(posterior, models)
        slopes = self.slopes(posterior, batch)
        weight = 1 / np.maximum(error_variance(posterior, models), 1)
        mixed = products(slopes, batch.slopes)
        follow = np.linalg.solve(batch.information, mixed.swapaxes(1, 2))
        residual = _without_outliers(models.residual, weight)[:, None]
        own = products(slopes, slopes) - mixed @ follow
        on_waves = products(batch.slopes, residual)
        on_waves[:, PARAMETERS - 1 :: PARAMETERS] -= (
            batch.waves[..., -1:] / self.shapes.own_variance**2
        )
        pulls = (products(slopes, residual) - follow.swapaxes(1, 2) @ on_waves)[..., 0]
        # Under a strong common signal, shares are not of the bin's power.
        plain = posterior.observed.coherences.common[models.bin] == 0
        shares = np.maximum(models.share.sum(axis=1), 1e-9)
        by_values = -follow[:, 2::PARAMETERS].sum(axis=1) / shares[:, None]
        by_values[:, self.shapes.terms.size :] = 0
        mean = plain / max(plain.sum(), 1)
        overdraft = float(mean @ np.log(shares)), mean @ by_values
        return np.tensordot(weight, own, 1), weight @ pulls, overdraft

    @property
    def _placed(self) -> int:
        """How many configurations have an error of their own. Those of very many average out."""
        return len(self.errors) * (len(self.errors) <= tuning.MOST_PLACED)

    def _values(self) -> Array:
        parts = (
            self.shapes.terms,
            self.phase_terms,
            self.axes @ self.offset,
            self.axes @ self.errors[: self._placed].T,
        )
        return np.concatenate([part.ravel() for part in parts])

    def _prior_sigmas(self, posterior: Posterior) -> Array:
        """Return how large each parameter could be. This settles what the waves cannot."""
        # Decays of e⁻¹⁰ or so at a tenth of the range, a bend of 20 %, ten radians of delay, half
        # a radian for each curve of φ, and half of the largest offset that is sought.
        k = max(posterior.prior.reach / 10, 1)
        terms = np.tile(
            [10, 30, 30, 10 / k, 30 / k**2, 30 / k**2, 0.1], len(self.shapes.directions)
        )
        phase = np.append(10, np.full(len(self.phase_terms) - 1, 0.5))
        return np.concatenate([terms, phase, np.full(len(self.axes), tuning.LARGEST_OFFSET / 2)])


def _without_outliers(residual: Array, weight: Array) -> Array:
    """Blank the configurations that disagree with the rest, so that nothing bends to fit them."""
    level = weight @ np.abs(residual) ** 2
    return np.asarray(
        residual * (level < tuning.OUTLIER * np.quantile(level, tuning.OUTLIER_QUANTILE))
    )
