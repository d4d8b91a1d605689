"""Matching pursuit with joint refits: each bin's best model, and the odds of each wave in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import SEPARATION
from probelab.analysis.branches.aliases import Aliases
from probelab.analysis.branches.models import Models, Posterior
from probelab.analysis.branches.moves import SAME, alias_moves, mirrored_move, proposed_move
from probelab.analysis.branches.proposals import Propose
from probelab.analysis.numerics import logistic
from probelab.common import Array


@dataclass(frozen=True)
class Odds:
    """What speaks against each wave of P models, as ln odds of shape (P, slots)."""

    absent: Array
    """That nothing takes its place."""
    elsewhere: Array
    """That any rival does."""
    crowd: Array
    """That a crowd of waves which no search would find does."""
    rival_k: Array
    """(P, slots, 2) the strongest rival."""

    @classmethod
    def of_nothing(cls, shape: tuple[int, ...]) -> Self:
        """Return the odds of empty slots."""
        absent, elsewhere, crowd = (np.full(shape, value) for value in (np.inf, -np.inf, -np.inf))
        return cls(absent, elsewhere, crowd, np.full((*shape, 2), np.nan))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Return the odds of several parts as one."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __getitem__(self, rows: Array) -> Self:
        return type(self)(*(values[rows] for values in vars(self).values()))

    def __setitem__(self, at: Array | tuple[Array, Array], other: Self) -> None:
        for name, values in vars(other).items():
            getattr(self, name)[at] = values

    def add_rival(self, models: Models, rivals: Models) -> None:
        """Count another model of each bin against the waves that it lacks."""
        apart = np.linalg.norm(models.k[:, :, None] - rivals.k[:, None], axis=3)
        shared = (apart < SEPARATION) & (models.share[:, :, None] > 0) & (rivals.share[:, None] > 0)
        differs = np.any((rivals.share > 0) & ~shared.any(axis=1), axis=1, keepdims=True)
        odds = np.where(
            differs & ~shared.any(axis=2),
            (rivals.merit - np.maximum(models.merit, -1e300))[:, None],
            -np.inf,
        )
        np.maximum(self.crowd, odds, out=self.crowd)

    @property
    def probability(self) -> Array:
        """That there is a wave where the model has one."""
        return np.asarray(logistic(-np.logaddexp.reduce([self.absent, self.elsewhere, self.crowd])))

    @property
    def presence(self) -> Array:
        """That there is a wave, here or at a rival."""
        return np.asarray(logistic(np.logaddexp(0, self.elsewhere) - self.absent))


def grow(posterior: Posterior, models: Models, propose: Propose) -> None:
    """Add waves one at a time, refitting all of them, and keep the best model that is met."""
    slots, best = models.share.shape[1], models.merit
    rows = np.flatnonzero(models.count < slots)
    current = models[rows]
    while len(rows):
        trials, gain = posterior.trials(current.bin, current.residual, propose(current))
        each, count = np.arange(len(rows)), current.count
        current.waves[each, current.share.argmin(axis=1)] = trials[each, gain.argmax(axis=1)]
        grown = posterior.fit(current.bin, current.waves)
        advance = grown.merit - np.maximum(best[rows], -1e300)
        better = advance > 0
        models[rows[better]], best[rows[better]] = grown[better], grown.merit[better]
        unexplained = posterior.noise_variance(grown.misfit) > 1
        hopeful = (advance > -tuning.PATIENCE * unexplained) & (gain.max(axis=1) > -tuning.PATIENCE)
        go_on = hopeful & (count < grown.count) & (grown.count < slots)
        rows, current = rows[go_on], grown[go_on]


def challenge(
    posterior: Posterior, models: Models, aliases: Aliases, propose: Propose | None, rounds: int
) -> Odds:
    """Drop or move waves while that improves a model, and return the odds against the rest."""
    odds, rows = Odds.of_nothing(models.share.shape), np.arange(len(models.bin))
    for remaining in reversed(range(rounds)):
        row, slot = np.nonzero(models.share[rows])
        if not len(row):
            break
        current = models[rows[row]]
        best, odds[rows[row], slot] = _alternatives(posterior, current, slot, aliases, propose)
        if not remaining:
            break
        advance = best.merit - current.merit
        order = np.lexsort((-advance, row))
        winners = order[np.unique(row[order], return_index=True)[1]]
        winners = winners[advance[winners] > tuning.WORTH_MOVING]
        rows = rows[row[winners]]
        models[rows], odds[rows] = best[winners], Odds.of_nothing(best.share[winners].shape)
    return odds


def _alternatives(
    posterior: Posterior, models: Models, slot: Array, aliases: Aliases, propose: Propose | None
) -> tuple[Models, Odds]:
    """Try each model without the wave in one slot, and with that wave in other places.

    Returns the best alternative to each, and the odds against its wave.
    """
    each = np.arange(len(slot))
    k, waves = models.k[each, slot], models.waves.copy()
    waves[each, slot, 2] = 0
    best = posterior.fit(models.bin, waves, tuning.REFIT_STEPS)

    def odds_of(others: Models, rows: Array) -> Array:
        # A model in which some wave has moved into the gap agrees that there is a wave.
        agrees = others.near(k[rows], SAME).any(axis=1)
        return np.where(agrees, -np.inf, others.score - models.score[rows])

    absent = odds_of(best, each)
    moves, elsewhere, rival_k = alias_moves(posterior, models, slot, aliases)
    crowd = _crowd_odds(posterior, models, k, best, np.isfinite(absent))
    if propose:
        moves = moves.with_new(proposed_move(posterior, models, best, slot, propose), slot)
    moves = moves.with_new(mirrored_move(posterior, models, slot), slot)
    moved = posterior.fit(models.bin[moves.row], moves.waves, tuning.REFIT_STEPS)
    rival = moved.waves[np.arange(len(moves.row)), slot[moves.row]]
    odds = np.where(rival[:, 2] > 0, odds_of(moved, moves.row), -np.inf)
    if posterior.shapes.decays:
        # Other bins cannot settle what only the last baselines that a wave reaches would show.
        twins = posterior.shapes.likeness(k[moves.row], rival[:, :2]) > tuning.EFFECTIVE_ALIAS
        twins &= posterior.prior.leads_to(models.bin[moves.row], rival[:, :2])
        fit = posterior.log_likelihood(moved.misfit) - posterior.log_likelihood(
            models.misfit[moves.row]
        )
        odds = np.where(twins & np.isfinite(odds), np.maximum(odds, fit - tuning.TWIN_PRIOR), odds)

    # Where an index repeats the last assignment holds, so these go in rising order.
    order = np.argsort(odds, kind="stable")
    order = order[odds[order] > elsewhere[moves.row[order]] - 1]
    rival_k[moves.row[order]] = rival[order, :2]
    np.logaddexp.at(elsewhere, moves.row, odds)
    merit = moved.merit
    order = np.argsort(merit, kind="stable")
    order = order[merit[order] > best.merit[moves.row[order]]]
    best[moves.row[order]] = moved[order]
    return best, Odds(absent, elsewhere, crowd, rival_k)


def _crowd_odds(
    posterior: Posterior, models: Models, k: Array, without: Models, gap: Array
) -> Array:
    """Return the ln odds that a crowd of unknown waves, and not the wave at k, makes the signal.

    No search can visit every combination of several waves, and among so many, a wrong one often
    fits. So a crowd, which looks like more noise, stands in for those that were not tried: in the
    place of this wave, or of the whole model. Where waves are expected, few were left untried.
    A single wave far beyond the search is as much untried, and is weighed here too.
    """
    total = posterior.observed.total[models.bin]
    for_all = posterior.log_likelihood(total) + posterior.crowding(total)
    for_one = np.where(gap, without.score + posterior.crowding(without.misfit), -np.inf)
    expected = posterior.prior.at(models.bin, k[:, None], np.ones((len(k), 1), bool))[0][:, 0]
    familiarity = np.maximum(expected - np.log(posterior.prior.floor), 0) / 2
    crowd = np.maximum(for_all, for_one) - familiarity
    return np.asarray(np.maximum(crowd, posterior.observed.stray_score[models.bin]) - models.score)
