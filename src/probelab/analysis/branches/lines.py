"""Lines that both channels share, such as pickup: bins with a constant of their own."""

from dataclasses import replace

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import SEPARATION
from probelab.analysis.branches.models import Models, Posterior
from probelab.analysis.branches.pursuit import Odds
from probelab.common import Array


def forgiving(posterior: Posterior, bins: Array) -> Posterior:
    """Return a posterior that forgives these bins any constant."""
    slack = posterior.observed.slack.copy()
    slack[bins] = 1
    return replace(posterior, observed=replace(posterior.observed, slack=slack))


def possible_lines(posterior: Posterior, models: Models) -> Array:
    """Return the bins whose values or residuals hold a constant, or that have a wave near rest."""
    observed = posterior.observed
    mean = np.abs(np.sum(observed.gain * observed.value, axis=1)) ** 2 / observed.weight
    scatter = np.maximum((observed.total - mean) / observed.numbers, 1)
    left = observed.constants(models.bin, models.residual)[1]
    height = np.maximum(np.sqrt(mean / scatter), left)
    return np.flatnonzero(
        ((height > tuning.LINE_SIGMAS) | _resting(models)) & (observed.coherences.common == 0)
    )


def are_lines(
    posterior: Posterior, plain: tuple[Models, Odds], forgiven: tuple[Models, Odds]
) -> Array:
    """Return which bins are explained better with a constant, given their best models both ways."""
    (models, odds), (others, other_odds) = plain, forgiven
    observed, bins = posterior.observed, models.bin
    # Integrating over the constant costs each part the share of its mean that is not forgiven.
    kept = 1 - forgiving(posterior, bins).observed.views[bins, 2:]
    occam = np.log(kept / (1 - observed.views[bins, 2:])).sum(axis=1)
    wins = others.score + occam + tuning.LINE > models.score
    # A phase that does not change with the baseline is never a wave, however well it is expected.
    worse = posterior.log_likelihood(models.misfit) - posterior.log_likelihood(others.misfit)
    fewer = np.sum(other_odds.presence > 0.5, axis=1) < np.sum(odds.presence > 0.5, axis=1)
    wins |= _resting(models) & fewer & (worse < tuning.RESTING**2 / 2)
    left = others.misfit - observed.numbers - tuning.EXCESS_SIGMAS * np.sqrt(2 * observed.numbers)
    return np.asarray(wins & (left < tuning.LINE_LEAVES * observed.total[bins]))


def _resting(models: Models) -> Array:
    return np.asarray(models.near(np.zeros((len(models.bin), 2)), SEPARATION).any(axis=1))
