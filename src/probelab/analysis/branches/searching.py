"""The search of some bins for their waves, and what the waves found may teach other bins."""

from dataclasses import dataclass

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import SEPARATION
from probelab.analysis.branches.aliases import Aliases
from probelab.analysis.branches.matched_filter import Grid
from probelab.analysis.branches.models import Models, Posterior
from probelab.analysis.branches.moves import to_plainest_aliases
from probelab.analysis.branches.prior import Detections
from probelab.analysis.branches.proposals import anywhere, where_expected
from probelab.analysis.branches.pursuit import Odds, challenge, grow
from probelab.analysis.spectra import window
from probelab.common import Array


@dataclass(frozen=True)
class Search:
    """The range that is searched, and the aliases of the baselines in it."""

    grid: Grid
    aliases: Aliases

    def afresh(self, posterior: Posterior, slots: int, bins: Array) -> tuple[Models, Odds]:
        """Find up to `slots` waves in each bin: first where they are expected, then anywhere."""
        models = posterior.empty(bins, slots)
        expected = (
            where_expected(posterior, self.aliases)
            if len(posterior.prior.rays) or posterior.shapes.decays
            else None
        )
        if expected:
            grow(posterior, models, expected)
        # The whole plane is the dearest search, and a residual this small cannot hold a lone wave.
        numbers = posterior.observed.numbers
        room = models.misfit + 2 * models.count - numbers + 2 * np.sqrt(2 * numbers)
        rows = np.flatnonzero((room > tuning.LONE_WAVE) | (models.count == 0))
        searched = models[rows]
        grow(posterior, searched, anywhere(posterior, self.grid))
        models[rows] = searched
        return models, challenge(posterior, models, self.aliases, expected, tuning.SEARCH_ROUNDS)

    def again(self, posterior: Posterior, waves: Array, bins: Array) -> tuple[Models, Odds]:
        """Review the (B, slots, 4) waves of an earlier search, with a prior that knows more.

        No move of one wave leads out of a wrong combination. So the waves of a bin on either side
        are tried as a whole, and count as rivals if they lose.
        """
        expected = where_expected(posterior, self.aliases)
        gap = window.REACH_BINS
        sources = (np.clip(bins + step, 0, len(waves) - 1) for step in (0, -gap, gap))
        starts = [posterior.fit(bins, waves[source]) for source in sources]
        choice = np.argmax([start.merit for start in starts], axis=0)
        models = Models.join(starts)[choice * len(bins) + np.arange(len(bins))]
        grow(posterior, models, expected)
        odds = challenge(posterior, models, self.aliases, expected, tuning.REVIEW_ROUNDS)
        if len(self.aliases.exact):
            models = to_plainest_aliases(posterior, models, self.aliases)
            odds = challenge(posterior, models, self.aliases, expected, rounds=1)
        for start in starts:
            odds.add_rival(models, start)
        return models, odds

    def hinted(
        self, posterior: Posterior, earlier: Models, odds: Odds, bins: Array
    ) -> tuple[Models, Odds]:
        """Add to each earlier model the best further wave, with the odds that its trial gives."""
        models, odds = earlier[bins], odds[bins]
        trials, gain = posterior.trials(
            bins, models.residual, where_expected(posterior, self.aliases)(models)
        )
        each, slot, best = np.arange(len(bins)), models.share.argmin(axis=1), gain.argmax(axis=1)
        new = ~models.near(trials[each, best, :2], SEPARATION).any(axis=1)
        row = np.flatnonzero(new & (models.share[each, slot] == 0))
        at = row, slot[row]
        models.waves[at], odds.absent[at] = trials[row, best[row]], -gain[row, best[row]]
        models.height[at] = tuning.HINT_HEIGHT
        return models, odds


def detections(posterior: Posterior, models: Models, odds: Odds, least: float) -> Detections:
    """Return the waves that are this probable. One with a close rival would vouch for a ghost."""
    probability = odds.probability
    row, slot = np.nonzero((probability > least) & (odds.elsewhere < -1))
    k, baselines = models.k[row, slot], posterior.shapes.baselines
    weight = np.abs(posterior.shapes.coherence(k)) ** 2
    unit = k / (np.linalg.norm(k, axis=1, keepdims=True) + 1e-300)
    along, across = unit @ baselines.T, unit[:, ::-1] * [-1, 1] @ baselines.T
    ss, st, tt = (
        np.average(part, axis=1, weights=weight) for part in (along**2, along * across, across**2)
    )
    # The lever across the wave that is left once its wavenumber is free, and that of a fan's decay.
    lever = np.sqrt(tt - st**2 / (ss + 1e-12) + tuning.LEAST_LEVER**2)
    if posterior.observed.dimensions == 1:
        lever = np.sqrt(ss + tuning.LEAST_LEVER**2)
    sigma = 1 / (models.height[row, slot] * lever)
    return Detections(models.bin[row], k, sigma, probability[row, slot])
