"""The passes of the estimator: some bins alone, then all with what the others have taught."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.branches.aliases import Aliases
from probelab.analysis.branches.matched_filter import Grid
from probelab.analysis.branches.models import Models, Posterior
from probelab.analysis.branches.moves import to_plainest_aliases
from probelab.analysis.branches.observed import Observed
from probelab.analysis.branches.prior import Detections, Prior
from probelab.analysis.branches.proposals import anywhere, where_expected
from probelab.analysis.branches.pursuit import Odds, challenge, grow
from probelab.analysis.kernels import THREADS, in_parallel
from probelab.analysis.spectra import Statistics
from probelab.common import Array, OnProgress, quietly

_WIDEST_REACH = {1: 20_000.0, 2: 600.0}  # By dimensions: 33,000 grid points, or a million.
_CHUNK = 512

_Pass = Callable[[Array], tuple[Models, Odds]]


@dataclass(frozen=True)
class Fit:
    """The most probable model of every bin, and the odds against each of its waves."""

    posterior: Posterior
    grid: Grid
    aliases: Aliases
    models: Models
    odds: Odds

    @property
    def reach_rad_m(self) -> float:
        """The half-width of the range that was searched."""
        return self.posterior.prior.reach / self.posterior.observed.frame.length_m

    @property
    def sure(self) -> Array:
        """(B, slots) which waves are beyond reasonable doubt."""
        return np.asarray(self.odds.probability >= tuning.SURE)

    @property
    def beyond_range(self) -> Array:
        """(B,) whether a bin seems to hold a wave outside the range that was searched."""
        outside = np.abs(self.models.k).max(axis=2) > self.posterior.prior.reach
        observed = self.posterior.observed
        rival = np.maximum(self.models.score, self.posterior.log_likelihood(observed.total))
        found = (outside & (self.odds.presence > 0.5)).any(axis=1)
        return np.asarray(found | (observed.stray_score > rival))


def search_reach(observed: Observed, k_max_rad_m: float) -> float:
    """Return the half-width of the search in the frame of the baselines."""
    return min(k_max_rad_m * observed.frame.length_m, _WIDEST_REACH[observed.dimensions])


def fit_branches(
    statistics: Statistics, k_max_rad_m: float, on_progress: OnProgress = quietly
) -> Fit:
    """Explain each bin as a sum of plane waves.

    Each pass learns its prior from the pass before, and only the last one listens to neighbouring
    bins. So a bin's own answer never comes back to it by way of a neighbour.
    """
    observed = Observed.of(statistics)
    count, reach = len(observed.value), search_reach(observed, k_max_rad_m)
    grid = Grid(observed.baselines, reach)
    aliases = Aliases.of(observed.baselines, statistics.segments, reach)
    flat = Prior.flat(count, reach, observed.dimensions)
    # A wave takes three of a bin's 2N numbers, and a quarter of them is kept to test the fit.
    slots = int(np.clip((2 * len(observed.baselines) - 1) // 4, 1, tuning.MOST_WAVES))

    on_progress("Finding the branches", 0)
    first_bins = strong_bins(observed, max(tuning.FIRST_BINS, count // tuning.FIRST_STRIDE))
    posterior = Posterior(observed, flat)
    models = posterior.fit(
        first_bins, np.zeros((len(first_bins), min(slots, tuning.FIRST_WAVES), 3))
    )
    grow(posterior, models, anywhere(posterior, grid))
    odds = challenge(posterior, models, aliases, None, tuning.ROUNDS[0])

    posterior = Posterior(
        observed, flat.with_rays(_detections(observed, models, odds, tuning.SURE))
    )
    search = partial(_search, posterior, aliases, grid, slots)
    models, odds = _in_chunks(search, count, "Finding the branches", on_progress)

    prior = flat.with_rays(_detections(observed, models, odds, tuning.SURE))
    prior = prior.with_patches(_detections(observed, models, odds, tuning.LIKELY))
    posterior = Posterior(observed.following_drift(statistics, models.share.sum(axis=1)), prior)
    review = partial(_review, posterior, aliases, models.waves)
    models, odds = _in_chunks(review, count, "Weighing the rivals", on_progress)
    return Fit(posterior, grid, aliases, models, odds)


def strong_bins(observed: Observed, most: int) -> Array:
    """Return bins that clearly hold more than noise, spread evenly over all such bins."""
    numbers = 2 * len(observed.baselines)
    excess = (observed.total - numbers) / np.sqrt(2 * numbers)
    strong = np.flatnonzero(
        excess > np.clip(np.sort(excess)[-min(2 * most, len(excess))], *tuning.STRONG_BIN)
    )
    chosen = np.linspace(0, len(strong) - 1, min(most, len(strong)))
    return np.asarray(strong[chosen.astype(int)])


def _search(
    posterior: Posterior, aliases: Aliases, grid: Grid, slots: int, bins: Array
) -> tuple[Models, Odds]:
    expected = where_expected(posterior)
    models = posterior.fit(bins, np.zeros((len(bins), slots, 3)))
    if len(posterior.prior.rays):
        grow(posterior, models, expected)
    # The whole plane is the dearest search, and a residual this small cannot hold a lone wave.
    numbers = 2 * len(posterior.observed.baselines)
    room = models.misfit + 2 * models.count - numbers + 2 * np.sqrt(2 * numbers)
    rows = np.flatnonzero((room > tuning.LONE_WAVE) | (models.count == 0))
    searched = models[rows]
    grow(posterior, searched, anywhere(posterior, grid))
    models[rows] = searched
    return models, challenge(posterior, models, aliases, expected, tuning.ROUNDS[1])


def _review(
    posterior: Posterior, aliases: Aliases, waves: Array, bins: Array
) -> tuple[Models, Odds]:
    expected = where_expected(posterior)
    models = posterior.fit(bins, waves[bins])
    grow(posterior, models, expected)
    odds = challenge(posterior, models, aliases, expected, tuning.ROUNDS[2])
    if len(aliases.exact):
        models = to_plainest_aliases(posterior, models, aliases)
        odds = challenge(posterior, models, aliases, expected, rounds=1)
    return models, odds


def _in_chunks(work: _Pass, count: int, doing: str, on_progress: OnProgress) -> tuple[Models, Odds]:
    """Work through the bins on every core. No bin's result depends on how they are divided."""
    parts: list[tuple[Models, Odds]] = []
    for bins in np.split(np.arange(count), range(THREADS * _CHUNK, count, THREADS * _CHUNK)):
        parts += in_parallel(partial(_on_part, work, bins), len(bins), _CHUNK)
        on_progress(doing, (bins[-1] + 1) / count)
    models, odds = zip(*parts, strict=True)
    return Models.join(models), Odds.join(odds)


def _on_part(work: _Pass, bins: Array, part: slice) -> tuple[Models, Odds]:
    return work(bins[part])


def _detections(observed: Observed, models: Models, odds: Odds, least: float) -> Detections:
    """Return the waves that are this probable. One with a close rival would vouch for a ghost."""
    probability = odds.probability
    row, slot = np.nonzero((probability > least) & (odds.elsewhere < -1))
    bins = models.bin[row]
    # Baselines reach about 1/2.2 of the longest along any one direction.
    sigma = 2.2 / (models.share[row, slot] * np.sqrt(observed.weight[bins]))
    return Detections(bins, models.k[row, slot], sigma, probability[row, slot])
