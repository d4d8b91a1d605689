"""Least squares that keeps only the parameters which the data call for."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.numerics import softmax
from probelab.common import Array


@dataclass(frozen=True)
class Sparse:
    """The minimum of x·H·x − 2g·x, with most of x at zero."""

    values: Array
    covariance: Array
    """Zero in the rows and columns that were not kept."""
    omitted: Array
    """A further covariance, for the chance that a parameter was wrongly left at zero."""
    scatter: float
    """The standard deviation that the random effects were found to share."""

    @classmethod
    def solve(cls, normal: Array, pull: Array, positive: Array, favour: Array, random: int) -> Self:
        """Choose among the first parameters stepwise, keeping the `positive` ones above zero.

        A parameter's significance counts as `favour` times what it is.

        The last `random` parameters are random effects: all are kept, with a common variance that
        has the greatest evidence, or else none. They can explain a chosen parameter away again.
        """
        fixed = len(pull) - random
        kept = _stepwise(normal[:fixed, :fixed], pull[:fixed], positive, favour)
        effects = np.arange(fixed, len(pull))
        variance = _likeliest_variance(*_given(normal, pull, kept, effects)) if random else 0.0
        if variance:
            normal = normal + np.diag(np.arange(len(pull)) >= fixed) / variance
            kept = _stepwise(*_given(normal, pull, effects, np.arange(fixed)), positive, favour)
            kept = np.append(kept, effects)
        covariance = np.zeros_like(normal)
        covariance[np.ix_(kept, kept)] = np.linalg.inv(normal[np.ix_(kept, kept)])
        omitted = _omitted(normal, pull, covariance, np.setdiff1d(np.flatnonzero(~positive), kept))
        return cls(covariance @ pull, covariance, omitted, float(np.sqrt(variance)))


def _omitted(normal: Array, pull: Array, covariance: Array, others: Array) -> Array:
    """Return the mean square move of all parameters if one of the `others` were freed."""
    moves = (np.eye(len(pull)) - covariance @ normal)[:, others]
    information = np.maximum(np.sum(moves * (normal @ moves), axis=0), 1e-300)
    left = pull @ moves
    odds = left**2 / information / 2 + tuning.OMITTED
    chance = softmax(np.append(odds, 0))[:-1]
    moves = moves * left / information
    return np.asarray(moves * chance @ moves.T)


def _given(normal: Array, pull: Array, free: Array, others: Array) -> tuple[Array, Array]:
    """Return H and g of some parameters while the `free` ones follow them."""
    mixed = normal[np.ix_(free, others)]
    follow = np.linalg.solve(normal[np.ix_(free, free)], mixed).T
    return normal[np.ix_(others, others)] - follow @ mixed, pull[others] - follow @ pull[free]


def _stepwise(normal: Array, pull: Array, positive: Array, favour: Array) -> Array:
    """Add the most significant parameter, drop any that it makes needless, and go on."""
    kept, every = np.zeros(0, dtype=int), np.arange(len(pull))
    for _ in range(2 * len(pull)):
        information, left = _given(normal, pull, kept, every)
        sigmas = left / np.sqrt(np.maximum(np.diag(information), 1e-9 * np.diag(normal)))
        sigmas = np.where(positive, sigmas, np.abs(sigmas)) * favour
        sigmas[kept] = 0
        if sigmas.max() < tuning.TERM_SIGMAS:
            break
        kept = np.append(kept, sigmas.argmax())
        while len(kept):
            covariance = np.linalg.inv(normal[np.ix_(kept, kept)])
            sigmas = covariance @ pull[kept] / np.sqrt(np.diag(covariance))
            sigmas = np.where(positive[kept], sigmas, np.abs(sigmas)) * favour[kept]
            if sigmas.min() > tuning.TERM_SIGMAS - 1:
                break
            kept = np.delete(kept, sigmas.argmin())
    return kept


def _likeliest_variance(normal: Array, pull: Array) -> float:
    """Return the v with the greatest evidence Σ z²vλ/(1 + vλ) − ln(1 + vλ), if that is enough."""
    strengths, axes = np.linalg.eigh(normal)
    strengths = np.maximum(strengths, 1e-12 * strengths[-1] + 1e-300)
    trials = np.geomspace(1e-2, 1e6, 41)[:, None] / strengths[-1]
    gains = trials * (pull @ axes) ** 2 / (1 + trials * strengths) - np.log1p(trials * strengths)
    evidence = gains.sum(axis=1)
    return float(trials[evidence.argmax(), 0]) if evidence.max() > tuning.TERM_SIGMAS**2 else 0.0
