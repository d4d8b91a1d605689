"""The passes of the estimator: each bin alone, then with what the other bins have taught."""

from dataclasses import dataclass

import numpy as np

from probelab.analysis.branches.aliases import Aliases
from probelab.analysis.branches.models import Models, Posterior
from probelab.analysis.branches.observed import Observed
from probelab.analysis.branches.prior import Prior, Witnesses
from probelab.analysis.branches.proposals import anywhere, where_expected
from probelab.analysis.branches.search import Grid
from probelab.analysis.branches.selection import Odds, challenge, grow, keep_better
from probelab.analysis.statistics import Statistics
from probelab.progress import OnProgress, quietly

_MOST_WAVES = 12
_WIDEST_REACH = {1: 20_000.0, 2: 600.0}


@dataclass(frozen=True)
class Fit:
    """The most probable model of every bin, and the odds against each of its waves."""

    posterior: Posterior
    aliases: Aliases
    models: Models
    odds: Odds

    @property
    def reach_rad_m(self) -> float:
        """The half-width of the range that was searched."""
        return self.posterior.prior.reach / self.posterior.observed.frame.length_m


def search_reach(observed: Observed, k_max_rad_m: float) -> float:
    """Return the half-width of the search in the frame of the baselines."""
    return min(k_max_rad_m * observed.frame.length_m, _WIDEST_REACH[observed.dimensions])


def fit_branches(
    statistics: Statistics, k_max_rad_m: float, on_progress: OnProgress = quietly
) -> Fit:
    """Explain each bin as a sum of plane waves."""
    observed = Observed.of(statistics)
    bins = np.arange(len(observed.value))
    reach = search_reach(observed, k_max_rad_m)
    grid = Grid(observed.baselines, reach)
    aliases = Aliases.of(observed.baselines, statistics.segments.astype(float), reach)
    slots = int(np.clip((2 * len(observed.baselines) - 1) // 4, 1, _MOST_WAVES))

    flat = Prior.flat(len(bins), reach, observed.dimensions)
    posterior = Posterior(observed, flat)
    models = posterior.fit(bins, np.zeros((len(bins), slots, 3)))
    grow(posterior, models, anywhere(posterior, grid))
    odds = challenge(posterior, models, aliases, None)

    observed = observed.following_drift(statistics, models.share.sum(axis=1))
    posterior = Posterior(observed, flat.with_rays(_witnesses(observed, models, odds, 0.9)))
    expected = where_expected(posterior)
    models = posterior.fit(bins, models.waves)
    grow(posterior, models, expected)
    fresh = posterior.fit(bins, np.zeros_like(models.waves))
    grow(posterior, fresh, expected)
    keep_better(models, fresh)
    odds = challenge(posterior, models, aliases, expected)

    for _ in range(PASSES):
        prior = flat.with_rays(_witnesses(observed, models, odds, 0.9))
        posterior = Posterior(observed, prior.with_patches(_witnesses(observed, models, odds, 0.3)))
        expected = where_expected(posterior)
        models = posterior.fit(bins, models.waves)
        grow(posterior, models, expected)
        grow(posterior, models, anywhere(posterior, grid))
        odds = challenge(posterior, models, aliases, expected)
    return Fit(posterior, aliases, models, odds)


PASSES = 1


def _witnesses(observed: Observed, models: Models, odds: Odds, least: float) -> Witnesses:
    probability = odds.probability
    row, slot = np.nonzero((probability > least) & (odds.elsewhere < -1))
    height = models.share[row, slot] * np.sqrt(observed.weight[row])
    return Witnesses(row, models.k[row, slot], 2.2 / height, probability[row, slot])
