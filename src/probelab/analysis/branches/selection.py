"""The search for each bin's most probable model, and the odds of each wave in it."""

from dataclasses import dataclass

import numpy as np

from probelab.analysis.branches.aliases import EXACT, Aliases
from probelab.analysis.branches.models import Models, Posterior
from probelab.analysis.branches.observed import SEPARATION
from probelab.analysis.branches.proposals import Propose
from probelab.analysis.branches.search import highest
from probelab.arrays import Array

_HINT = 1.5  # A wave that costs less than this stays on as a hint to the neighbouring bins.
_PATIENCE = 6.0  # One of several equal waves explains little until the others have joined it.
_ROUNDS = 6
_SAME = 0.8 * SEPARATION


@dataclass(frozen=True)
class Odds:
    """What speaks against each wave of P models, as ln odds of shape (P, slots)."""

    absent: Array
    """That nothing takes its place."""
    elsewhere: Array
    """That any rival does."""
    rival_k: Array
    """(P, slots, 2) the strongest rival."""

    @property
    def probability(self) -> Array:
        """That there is a wave where the model has one."""
        return np.asarray(np.exp(-np.logaddexp(0, np.logaddexp(self.absent, self.elsewhere))))

    @property
    def presence(self) -> Array:
        """That there is a wave, here or at a rival."""
        return np.asarray(np.exp(-np.logaddexp(0, self.absent - np.logaddexp(0, self.elsewhere))))


def grow(posterior: Posterior, models: Models, propose: Propose) -> Array:
    """Add waves one at a time, refitting all, and keep the best model met. Return what changed."""
    changed = np.zeros(len(models.bin), dtype=bool)
    rows = np.flatnonzero((models.share == 0).any(axis=1))
    current = models[rows]
    while len(rows):
        trials, gain = posterior.trials(current.bin, current.residual, propose(current))
        each = np.arange(len(rows))
        waves = current.waves.copy()
        waves[each, current.share.argmin(axis=1)] = trials[each, gain.argmax(axis=1)]
        grown = posterior.fit(current.bin, waves)
        count = np.count_nonzero(grown.share, axis=1)
        better = _merit(grown) > _merit(models[rows])
        models[rows[better]] = grown[better]
        changed[rows[better]] = True
        unexplained = posterior.noise_variance(grown.misfit) > 1
        hopeful = better | unexplained & (_merit(grown) > _merit(models[rows]) - _PATIENCE)
        go_on = (
            hopeful & (count > np.count_nonzero(current.share, axis=1)) & (count < waves.shape[1])
        )
        rows, current = rows[go_on], grown[go_on]
    return changed


def _merit(models: Models) -> Array:
    """Return the score with an allowance for hints. Any guess is better than none."""
    count = np.count_nonzero(models.share, axis=1)
    return np.where(count > 0, models.score + _HINT * count, -np.inf)


def keep_better(models: Models, others: Models) -> None:
    """Replace each model by the other one for its bin, where that is the more probable."""
    better = _merit(others) > _merit(models)
    models[better] = others[better]


def challenge(
    posterior: Posterior, models: Models, aliases: Aliases, propose: Propose | None
) -> Odds:
    """Drop or move waves while that improves a model, and return the odds against the rest."""
    shape = models.share.shape
    odds = Odds(np.full(shape, np.inf), np.full(shape, -np.inf), np.full((*shape, 2), np.nan))
    rows = np.arange(shape[0])
    for remaining in reversed(range(_ROUNDS)):
        current = models[rows]
        row, slot = np.nonzero(current.share)
        if not len(row):
            break
        best, *against = _alternatives(posterior, current[row], slot, aliases, propose)
        for whole, part, empty in zip(
            vars(odds).values(), against, (np.inf, -np.inf, np.nan), strict=True
        ):
            whole[rows] = empty
            whole[rows[row], slot] = part
        advance = _merit(best) - _merit(current)[row]
        order = np.lexsort((-advance, row))
        winners = order[np.unique(row[order], return_index=True)[1]]
        winners = winners[advance[winners] > 0.3]
        if not remaining or not len(winners):
            break
        rows = rows[row[winners]]
        models[rows] = best[winners]
    return odds


def _alternatives(
    posterior: Posterior, models: Models, slot: Array, aliases: Aliases, propose: Propose | None
) -> tuple[Models, Array, Array, Array]:
    """Try each model without the wave in one slot, and with that wave in other places.

    Returns the best alternative, and the three columns of `Odds`.
    """
    each = np.arange(len(slot))
    k = models.k[each, slot]
    waves = models.waves.copy()
    waves[each, slot, 2] = 0
    without = posterior.fit(models.bin, waves, 3)

    def odds_of(others: Models, rows: Array) -> Array:
        # A model in which some wave has moved into the gap agrees that there is a wave.
        agrees = (_within(others, k[rows], _SAME)).any(axis=1)
        return np.where(agrees, -np.inf, others.score - models.score[rows])

    absent = odds_of(without, each)
    best = without.copy()
    starts, elsewhere = _alias_moves(posterior, models, slot, aliases)
    if propose:
        trials, gain = posterior.trials(without.bin, without.residual, propose(without))
        gain[np.linalg.norm(trials[..., :2] - k[:, None], axis=2) < _SAME] = -np.inf
        waves = without.waves.copy()
        waves[each, slot] = trials[each, gain.argmax(axis=1)]
        starts.append((np.isfinite(gain.max(axis=1)), waves))
    strongest, rival_k = np.full(len(slot), -np.inf), np.full((len(slot), 2), np.nan)
    tried = np.full((len(slot), 0, 2), np.nan)
    for worthwhile, waves in starts:
        start = waves[each, slot, :2]
        worthwhile &= ~(np.linalg.norm(tried - start[:, None], axis=2) < _SAME).any(axis=1)
        tried = np.concatenate(
            [tried, np.where(worthwhile[:, None], start, np.nan)[:, None]], axis=1
        )
        rows = np.flatnonzero(worthwhile)
        moved = posterior.fit(models.bin[rows], waves[rows], 4)
        odds = np.where(
            moved.share[np.arange(len(rows)), slot[rows]] > 0, odds_of(moved, rows), -np.inf
        )
        elsewhere[rows] = np.logaddexp(elsewhere[rows], odds)
        leads = odds > strongest[rows]
        strongest[rows[leads]], rival_k[rows[leads]] = (
            odds[leads],
            moved.k[leads, slot[rows[leads]]],
        )
        better = _merit(moved) > _merit(best[rows])
        best[rows[better]] = moved[better]
    return best, absent, elsewhere, rival_k


def _within(models: Models, k: Array, distance: float) -> Array:
    """Return which slots hold a wave near each model's k."""
    apart = models.k - k[:, None]
    return np.asarray((models.share > 0) & (apart[..., 0] ** 2 + apart[..., 1] ** 2 < distance**2))


def _alias_moves(
    posterior: Posterior, models: Models, slot: Array, aliases: Aliases
) -> tuple[list[tuple[Array, Array]], Array]:
    """Shift a wave, with those that share its branch, by every alias of the layout.

    Returns the best shifts as starts for a fit, each with a mask of where it has a chance, and
    the ln odds of all the other shifts together.
    """
    observed, prior, each = posterior.observed, posterior.prior, np.arange(len(slot))
    if not len(aliases.heights):
        return [], np.full(len(slot), -np.inf)
    k = models.k[each, slot]
    together = _within(models, k, 2 * SEPARATION)
    branch = models.waves * together[..., None]
    signal = observed.value[models.bin] - posterior.fit(models.bin, branch, 0).residual
    freed = models.residual + signal
    size = np.linalg.norm(signal, axis=1, keepdims=True) + 1e-300
    heights = aliases.shifts.heights(freed * signal.conj() / size).reshape(len(slot), -1)
    shifts = np.concatenate([aliases.shifts.k, -aliases.shifts.k])
    outside = np.abs(k[:, :1] + shifts[:, 0]) > prior.reach
    outside |= np.abs(k[:, 1:] + shifts[:, 1]) > prior.reach
    misfit = np.sum(np.abs(freed) ** 2, axis=1, keepdims=True) - np.maximum(heights, 0) ** 2
    odds = posterior.log_likelihood(misfit) - posterior.log_likelihood(models.misfit)[:, None]
    inside_odds = np.where(outside, -np.inf, odds)
    # Other bins cannot settle what this layout cannot see: they have the same aliases.
    blind = inside_odds[:, np.tile(aliases.heights >= EXACT, 2)].max(axis=1, initial=-np.inf)
    chosen = np.column_stack(
        [highest(inside_odds, 2), np.where(outside, odds, -np.inf).argmax(axis=1)]
    )
    starts = []
    for column in chosen.T:
        waves = models.waves.copy()
        waves[..., :2] += together[..., None] * shifts[column, None]
        starts.append((odds[each, column] > -25, waves))
    own = prior.at(models.bin, k[:, None], np.ones((len(slot), 1), dtype=bool))[0][:, 0]
    rest = np.log(np.exp(np.minimum(inside_odds, 50)).sum(axis=1) + 1e-300)
    return starts, np.logaddexp(rest + np.log(prior.floor) - own, blind)
