"""Learning what all bins share from a sample of them, by turns with finding their waves."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import SEPARATION
from probelab.analysis.branches.chain import Chain
from probelab.analysis.branches.misalignment import search_errors
from probelab.analysis.branches.models import Models, Posterior
from probelab.analysis.branches.observed import Observed
from probelab.analysis.branches.prior import Prior
from probelab.analysis.branches.pursuit import Odds
from probelab.analysis.branches.searching import Search, detections
from probelab.analysis.branches.shapes import DECAYS, TERMS
from probelab.analysis.branches.shared import Shared
from probelab.common import Array

_FAN = DECAYS - 1
# The other decays that a rough lesson tries: none, and exponential or Gaussian ones of two depths.
_KINDS_OF_DECAY = (
    (0, 0, 0, 0, 0),
    (1, 0, 0, 0, 0),
    (3, 0, 0, 0, 0),
    (0, 3, 3, 0, 0),
    (0, 9, 9, 0, 0),
)


@dataclass(frozen=True)
class Knowledge:
    """What is known of the chain, of the waves' shapes, and of where waves are to be expected."""

    chain: Chain
    shared: Shared
    prior: Prior

    @cached_property
    def posterior(self) -> Posterior:
        """Fits and scores bins with this knowledge."""
        return Posterior(self.chain.observed(self.shared.phase), self.shared.shapes, self.prior)

    def with_rays(self, models: Models, odds: Odds) -> Self:
        """Return a copy with the rays, and the families, that these waves line up on."""
        found = detections(self.posterior, models, odds, tuning.SURE)
        prior = self.prior.with_rays(found)
        directions = prior.rays[:, :2]
        if not len(directions) and len(found.k):
            size = np.linalg.norm(found.k, axis=1, keepdims=True) + SEPARATION
            mean = np.sum((found.k / size)[size[:, 0] <= np.median(size)], axis=0, keepdims=True)
            directions = mean / np.linalg.norm(mean) if mean.any() else directions
        return replace(self, prior=prior, shared=self.shared.along(directions))

    def with_patches(self, models: Models, odds: Odds) -> Posterior:
        """Return a posterior that also expects waves near those of each bin's neighbours."""
        likely = detections(self.posterior, models, odds, tuning.LIKELY)
        return replace(self.posterior, prior=self.prior.with_patches(likely))

    def taught(self, models: Models, odds: Odds, rough: float = 0) -> tuple[Self, bool]:
        """Return what the bins with a sure wave teach, and whether that is worth a new search.

        Several plane waves can mimic one that is broad or bent. A `rough` lesson therefore takes
        only each bin's strongest wave, and only this share of those: the longest, since ghosts lie
        anywhere in the plane and so mostly far out.
        """
        lead = np.arange(len(models.bin)), models.height.argmax(axis=1)
        rows = np.flatnonzero((odds.elsewhere[lead] < -1) & (odds.presence[lead] > tuning.SURE))
        if len(rows) < tuning.FEWEST_TEACHERS:
            return self, False
        known, waves = self._with_drift(models), models.waves[rows]
        if rough:
            by_size = np.argsort(np.linalg.norm(models.k[lead][rows], axis=1), kind="stable")
            rows = np.sort(rows[by_size[: max(int(rough * len(rows)), tuning.RAY_BINS)]])
            known, waves = known._roughly_shaped(models.bin[rows], models.waves[lead][rows, None])
        bins, changed = models.bin[rows], False
        for _ in range(tuning.LEARNING_STEPS):
            # An offset turns the waves' direction, so the rays that it has bent must not hold them.
            free = replace(known.posterior, prior=self.prior.without_rays())
            shared, fall = known.shared.refined(free, free.fit(bins, waves), bool(rough))
            known = replace(known, shared=shared)
            if fall < tuning.LEARNED * len(bins):
                break
            changed = True
        changed = (changed or bool(rough)) and not (shared.is_ideal and self.shared.is_ideal)
        if not rough:
            fitted = known.posterior.fit(bins, waves)
            strong = fitted.waves[..., 3][fitted.height > tuning.STRONG]
            shared = replace(shared, shapes=shared.shapes.expecting(strong))
            known = replace(known, shared=shared)
        refitted = known.posterior.fit(models.bin, models.waves.copy())
        chain = known.chain.refined(known.posterior, refitted, shared.phase)
        return replace(known, chain=chain), changed or chain.differs_from(self.chain)

    def _with_drift(self, models: Models) -> Self:
        """Drift looks like the same false waves in every bin, so only rays' waves may stay."""
        if not self.chain.common.any():
            return self
        known, waves = self, models.waves.copy()
        if len(self.prior.rays):
            waves[~self.prior.expects(models.bin, models.k), 2] = 0
        for _ in range(tuning.DRIFT_ROUNDS):
            chain = known.chain.drifted(known.posterior, known.posterior.fit(models.bin, waves))
            if chain is known.chain:
                break
            known = replace(known, chain=chain)
        return known

    def _roughly_shaped(self, bins: Array, waves: Array) -> tuple[Self, Array]:
        """Try the usual decays at a few depths, since small steps from none would creep."""
        shapes, posterior = self.shared.shapes, self.posterior
        waves[..., 3] = 0
        typical = np.median(-shapes.by_terms(waves[:, 0, :2]).real.mean(axis=2), axis=0)
        best, chosen = posterior.fit(bins, waves.copy()), shapes
        highest = posterior.log_likelihood(best.misfit).sum() + tuning.PROOF
        for kind, fan in product(_KINDS_OF_DECAY, (0, *tuning.TRIAL_DEPTHS)):
            terms = shapes.terms * (np.arange(TERMS) >= DECAYS)
            terms[:, :_FAN], terms[:, _FAN] = (
                kind,
                fan / typical[_FAN] if typical[_FAN] > 1e-9 else 0,
            )
            trial = replace(shapes, terms=terms)
            models = replace(posterior, shapes=trial).fit(bins, waves.copy(), 2 * tuning.FIT_STEPS)
            if (likelihood := posterior.log_likelihood(models.misfit).sum()) > highest:
                best, chosen, highest = models, trial, likelihood
        if chosen is shapes:
            return self, best.waves
        return replace(self, shared=replace(self.shared, shapes=chosen)), best.waves


def learn(chain: Chain, baselines: Array, flat: Prior, search: Search, slots: int) -> Knowledge:
    """Return what a sample of the strong bins teaches."""
    count = len(chain.common)
    sample = strong_bins(chain.observed(np.zeros(count)), tuning.SAMPLE_BINS)
    ideal = Knowledge(chain, Shared.ideal(baselines, count, sample), flat)
    if not len(sample):
        return ideal
    known, models, odds = _best_start(ideal, search, min(slots, tuning.FIRST_WAVES), sample)
    for turn in range(tuning.LEARNING_ROUNDS):
        broad = np.any(np.abs(known.shared.shapes.coherence(models.k[:, 0])).mean() < tuning.BROAD)
        rough = (0.5, 1.0 * broad, 0)[min(turn, 2)]
        known, changed = known.with_rays(models, odds).taught(models, odds, rough)
        if not changed:
            break
        models, odds = search.afresh(known.posterior, min(slots, tuning.LEARNING_WAVES), sample)
    return known


def strong_bins(observed: Observed, most: int) -> Array:
    """Return bins that clearly hold more than noise, spread evenly over all such bins."""
    excess = (observed.total - observed.numbers) / np.sqrt(2 * observed.numbers)
    typical = np.sort(excess)[-min(2 * most, len(excess))]
    strong = np.flatnonzero(excess > np.clip(typical, tuning.FAINTEST_SAMPLE, tuning.STRONG_SAMPLE))
    return np.asarray(strong[np.linspace(0, len(strong) - 1, min(most, len(strong))).astype(int)])


def _best_start(
    ideal: Knowledge, search: Search, slots: int, sample: Array
) -> tuple[Knowledge, Models, Odds]:
    """Search the sample with channels that are alike, and with any phase that the data suggest."""

    def tried(shared: Shared) -> tuple[Knowledge, Models, Odds]:
        known = replace(ideal, shared=shared)
        return known, *search.afresh(known.posterior, slots, sample)

    best, common, others = tried(ideal.shared), ideal.chain.common, []
    if np.count_nonzero(common) >= tuning.COMMON_BINS:
        others.append((ideal.shared.following(common), 0.0))
    observed = ideal.posterior.observed
    left = (best[1].misfit - observed.numbers) / (observed.total[sample] - observed.numbers)
    if np.median(left) > tuning.POOR_START:
        plain = sample[common[sample] == 0]
        if found := search_errors(observed, ideal.shared.nominal, plain, search.grid):
            # With few baselines a free phase fits anything, so the find must prove itself.
            others.append((ideal.shared.misaligned(*found), tuning.PROOF))
    for shared, proof in others:
        other = tried(shared)
        best = other if other[1].score.sum() > best[1].score.sum() + proof else best
    return best
