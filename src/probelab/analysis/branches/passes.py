"""The passes of the estimator: a sample of the bins, then all, then all with their neighbours."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.branches.aliases import Aliases
from probelab.analysis.branches.chain import Chain
from probelab.analysis.branches.doubts import doubts_of
from probelab.analysis.branches.fit import Fit
from probelab.analysis.branches.learning import learn, strong_bins
from probelab.analysis.branches.lines import are_lines, forgiving, possible_lines
from probelab.analysis.branches.matched_filter import Grid
from probelab.analysis.branches.models import Models
from probelab.analysis.branches.observed import Frame
from probelab.analysis.branches.prior import Prior
from probelab.analysis.branches.pursuit import Odds
from probelab.analysis.branches.searching import Search
from probelab.analysis.kernels import THREADS, in_parallel
from probelab.analysis.spectra import Statistics
from probelab.common import Array, OnProgress, quietly

_WIDEST_IN_PLANE, _WIDEST_ON_LINE = 600.0, 20_000.0  # A million grid points, or 33,000.
_CHUNK = 512

_Pass = Callable[[Array], tuple[Models, Odds]]


def search_reach(frame: Frame, k_max_rad_m: float) -> float:
    """Return the half-width of the search in the frame of the baselines."""
    widest = _WIDEST_IN_PLANE if frame.line is None else _WIDEST_ON_LINE
    return min(k_max_rad_m * frame.length_m, widest)


def fit_branches(
    statistics: Statistics, k_max_rad_m: float, on_progress: OnProgress = quietly
) -> Fit:
    """Explain each bin as a sum of waves.

    Each pass learns from the pass before. The waves that vouch for their neighbours were found
    without them, so a ghost cannot confirm itself.
    """
    frame, count = Frame.of(statistics.baselines_m), len(statistics.frequency_hz)
    baselines, reach = frame.baselines(statistics.baselines_m), search_reach(frame, k_max_rad_m)
    search = Search(Grid(baselines, reach), Aliases.of(baselines, statistics.segments, reach))
    # A wave takes three of a bin's 2N numbers, and a quarter of them is kept to test the fit.
    slots = int(np.clip((2 * len(baselines) - 1) // 4, 1, tuning.MOST_WAVES))

    on_progress("Learning the waves' shapes", 0)
    flat = Prior.flat(count, reach, 2 if frame.line is None else 1)
    known = learn(Chain.of(statistics), baselines, flat, search, slots)
    every = np.arange(count)

    def searched(work: _Pass, doing: str, bins: Array = every) -> tuple[Models, Odds]:
        return _in_chunks(work, bins, doing, on_progress)

    models, odds = searched(partial(search.afresh, known.posterior, slots), "Finding the branches")
    if len(lines := possible_lines(known.posterior, models)):
        afresh = partial(search.afresh, forgiving(known.posterior, lines), slots)
        others, other_odds = searched(afresh, "Looking for pickup", lines)
        found = are_lines(known.posterior, (models[lines], odds[lines]), (others, other_odds))
        lines = lines[found]
        models[lines], odds[lines] = others[found], other_odds[found]
    sample = np.setdiff1d(strong_bins(known.posterior.observed, tuning.LAST_SAMPLE_BINS), lines)
    known = known.with_rays(models, odds).taught(models[sample], odds[sample])[0]

    # Waves too faint to be kept at first become hints, where their neighbours expect them.
    hinted = partial(search.hinted, known.with_patches(models, odds), models, odds)
    posterior = forgiving(known.with_patches(*searched(hinted, "Following the curves")), lines)
    observed = posterior.observed.following_drift(statistics.segments, models.share.sum(axis=1))
    posterior = replace(posterior, observed=observed)
    models, odds = searched(partial(search.again, posterior, models.waves), "Weighing the rivals")
    doubts = doubts_of(posterior, known.chain, models, odds.probability)
    odds = replace(odds, crowd=np.maximum(odds.crowd, doubts))
    return Fit(posterior, known.chain, known.shared, search.aliases, models, odds)


def _in_chunks(
    work: _Pass, bins: Array, doing: str, on_progress: OnProgress
) -> tuple[Models, Odds]:
    """Work through the bins on every core. No bin's result depends on how they are divided."""
    parts: list[tuple[Models, Odds]] = []
    for batch in np.split(bins, range(THREADS * _CHUNK, len(bins), THREADS * _CHUNK)):
        parts += in_parallel(partial(_on_part, work, batch), len(batch), _CHUNK)
        on_progress(doing, (batch[-1] + 1) / (bins[-1] + 1))
    models, odds = zip(*parts, strict=True)
    return Models.join(models), Odds.join(odds)


def _on_part(work: _Pass, bins: Array, part: slice) -> tuple[Models, Odds]:
    return work(bins[part])
