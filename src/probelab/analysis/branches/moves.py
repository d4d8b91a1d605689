"""Other places in which a wave might be: the rivals that it has to beat."""

from dataclasses import dataclass

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import EXACT, SEPARATION
from probelab.analysis.branches.aliases import Aliases
from probelab.analysis.branches.models import Models, Posterior
from probelab.analysis.branches.proposals import Propose
from probelab.common import Array

SAME = tuning.SAME * SEPARATION
"""Two answers this close to each other are the same answer."""


@dataclass(frozen=True)
class Moves:
    """Starting waves for a fit, each a variant of one row of some models."""

    row: Array
    waves: Array

    def with_new(self, others: "Moves", slot: Array) -> "Moves":
        """Add the others, at most one for each row, unless they repeat one of these."""
        place = np.full((len(slot), 2), np.nan)
        place[others.row] = others.waves[np.arange(len(others.row)), slot[others.row], :2]
        own = self.waves[np.arange(len(self.row)), slot[self.row], :2]
        repeats = self.row[np.linalg.norm(own - place[self.row], axis=1) < SAME]
        new = ~np.isin(others.row, repeats)
        return Moves(
            np.concatenate([self.row, others.row[new]]),
            np.concatenate([self.waves, others.waves[new]]),
        )


def alias_moves(
    posterior: Posterior, models: Models, slot: Array, aliases: Aliases
) -> tuple[Moves, Array, Array]:
    """Shift one wave of each model, with those that share its branch, by the layout's aliases.

    Returns the shifts that deserve a fit, and of the others their joint ln odds and the best k.
    """
    each, prior = np.arange(len(slot)), posterior.prior
    k = models.k[each, slot]
    together = models.near(k, 2 * SEPARATION)[..., None]
    coherence = posterior.coherence(models.waves * together)
    signal = posterior.observed.weigh(models.bin, coherence)
    freed = models.residual + signal
    weights = posterior.observed.filter_weights(models.bin, freed) * coherence.conj()
    weights /= np.linalg.norm(signal, axis=1, keepdims=True) + 1e-300
    index, height = aliases.shifts.best_shifts(weights, k, prior.reach, tuning.WEIGHED_ALIASES)
    found, shift = np.isfinite(height), aliases.signed_shifts[index]

    misfit = np.linalg.norm(freed, axis=1, keepdims=True) ** 2 - np.maximum(height, 0) ** 2
    # A shifted wave is not quite the same size, so this can promise more than there is.
    misfit = np.maximum(misfit, 0)
    fit = posterior.log_likelihood(misfit) - posterior.log_likelihood(models.misfit)[:, None]
    places = np.concatenate([k[:, None], k[:, None] + shift], axis=1)
    expected = prior.at(models.bin, places, np.column_stack([np.ones(len(k), bool), found]))[0]
    odds = np.where(found, fit + expected[:, 1:] - expected[:, :1], -np.inf)

    # Baselines that were fitted to the waves would favour the alias that they were fitted to.
    exact = found & (aliases.signed_heights[index] >= EXACT)
    if moved := posterior.shapes.displaces(aliases.baselines):
        odds, fit = np.where(exact, odds - fit, odds), np.where(exact, 0, fit)
    refitted = np.where(exact & moved, -np.inf, odds)
    leaders = np.argsort(-refitted, axis=1, kind="stable")[:, : tuning.REFITTED_ALIASES]
    row, place = np.nonzero(refitted[each[:, None], leaders] > tuning.HOPELESS)
    column = leaders[row, place]
    waves = models.waves[row]
    waves[..., :2] += together[row] * shift[row, column, None]
    odds[row, column] = -np.inf
    # Other bins cannot settle what the layout cannot see, since they have the same aliases.
    blind = exact.copy()
    blind[:, -1] &= prior.leads_to(models.bin, places[:, -1])
    odds = np.where(blind, np.maximum(odds, np.minimum(fit, 0)), odds)
    strongest = np.where(
        found.any(axis=1, keepdims=True), k + shift[each, odds.argmax(axis=1)], np.nan
    )
    return Moves(row, waves), np.logaddexp.reduce(odds, axis=1), strongest


def proposed_move(
    posterior: Posterior, models: Models, without: Models, slot: Array, propose: Propose
) -> Moves:
    """Fill the emptied slot of each model with the best proposal that is not its old wave."""
    each = np.arange(len(slot))
    trials, gain = posterior.trials(without.bin, without.residual, propose(without))
    gain[np.linalg.norm(trials[..., :2] - models.k[each, slot, None], axis=2) < SAME] = -np.inf
    waves = without.waves.copy()
    waves[each, slot] = trials[each, gain.argmax(axis=1)]
    row = np.flatnonzero(without.score + gain.max(axis=1) - models.score > tuning.HOPELESS)
    return Moves(row, waves[row])


def mirrored_move(posterior: Posterior, models: Models, slot: Array) -> Moves:
    """Reverse one wave of each model in which a common signal has blurred its sign."""
    row = np.flatnonzero(posterior.observed.coherences.common[models.bin])
    waves = models.waves[row]
    waves[np.arange(len(row)), slot[row], :2] *= -1
    return Moves(row, waves)


def to_plainest_aliases(posterior: Posterior, models: Models, aliases: Aliases) -> Models:
    """Among wave vectors that fit alike and are expected alike, move each wave to the shortest."""
    twins = aliases.signed_shifts[aliases.signed_heights > tuning.TWIN]
    twins = twins[np.argsort(np.linalg.norm(twins, axis=1), kind="stable")[: tuning.MOST_TWINS]]
    if not len(twins):
        return models
    waves, steps = models.waves.copy(), np.concatenate([np.zeros((1, 2)), twins])
    row, slot = np.nonzero(models.share)
    while len(row):
        places = waves[row, slot, None, :2] + steps
        expected = posterior.prior.at(models.bin[row], places, np.ones(places.shape[:2], bool))[0]
        choice = np.argmax(expected - 1e-4 * np.linalg.norm(places, axis=2), axis=1)
        waves[row, slot, :2] += steps[choice]
        row, slot = row[choice > 0], slot[choice > 0]
    return posterior.fit(models.bin, waves)
