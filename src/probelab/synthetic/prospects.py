"""The chance that baselines find the expected waves, and what one more baseline would add.

A visit of L segments gives a wave of share ρ the evidence e = 2Lρ²|z|². Over all visits, the wave
stands √Σe standard deviations clear of noise, and √(2Σe(1 − cos Δ·d)) clear of a rival Δ away.
Each of these gives odds against finding it, which fall exponentially. This ranks places; the
chances that are shown to users come from simulated scans.
"""

import numpy as np

from probelab.analysis.baselines import SEPARATION, tolerance_rad_m
from probelab.common import Array
from probelab.synthetic.expected_waves import ExpectedWaves

_SLOPE = 1.0  # Of ln odds, for each standard deviation. Gentle, as the shares are uncertain.
_EVEN_WITH_NOISE, _EVEN_WITH_RIVAL = 4.5, 1.0  # Standard deviations at which the odds are even.
_STEP = 1.25  # Between the rivals along the waves, in radians over the longest baseline.
_MOST_STEPS = 600
_ACROSS = np.array([1.0, 2, 4, 8])  # Rivals across the waves, in tolerances.
# The waves of one bin can be parted only by baselines that differ along them. So a place is worth
# half where this share of the evidence lies already, within so many radians at the largest k.
_CROWDED, _SITE = 0.05, 3.0
_ROOM_ACROSS = 0.15  # More may lie right across the waves, which gives each bin's whole power.
_FAMILY_RAD = np.radians(10)
_MOST_WAVES = 400


class Prospects:
    """Scores baselines by the waves that they would find. Rivals lie along and across each wave."""

    def __init__(self, waves: ExpectedWaves, longest_m: float, k_max_rad_m: float) -> None:
        self._waves = waves = waves[:: 1 + len(waves) // _MOST_WAVES]
        tolerance = tolerance_rad_m(waves.size_rad_m, SEPARATION / longest_m)
        self._across = np.outer(tolerance, _ACROSS)
        self._site_m = _SITE / k_max_rad_m
        step = max(_STEP / longest_m, k_max_rad_m / _MOST_STEPS)
        self._along = np.arange(step, k_max_rad_m + 2 * step, step)
        self._counts = (_STEP / SEPARATION) * (
            self._along > (tolerance + waves.widths_rad_m[:, 0] / 2)[:, None]
        )
        self._families = _families(waves.directions)

    def found(self, baselines_m: Array, segments: Array) -> float:
        """Return the expected share of the waves that these visits find."""
        odds = self._odds(baselines_m, segments)[0]
        return float(np.average(1 / (1 + odds.sum(axis=1)), weights=self._waves.weight))

    def gains(self, baselines_m: Array, segments: Array, candidates_m: Array) -> Array:
        """Return how fast that share grows with the segments at each of (C, 2) other baselines."""
        odds, clearance = self._odds(baselines_m, segments)
        weight = self._waves.weight / self._waves.weight.sum() / (1 + odds.sum(axis=1)) ** 2
        pull = weight[:, None] * odds * _SLOPE / (2 * np.maximum(clearance, 1))
        noise, across, along = np.split(pull, [1, 1 + len(_ACROSS)], axis=1)
        worth = noise + np.einsum("mr,mrc->mc", across, self._parting_across(candidates_m))
        evidence = self._evidence(baselines_m) * segments
        shares = evidence / (evidence.sum(axis=1, keepdims=True) + 1e-300)
        for members, direction in self._families:
            worth[members] += along[members] @ self._parting_along(direction, candidates_m)
            old, new = (np.abs(d @ direction) / self._site_m for d in (baselines_m, candidates_m))
            crowding = shares[members] @ np.exp(-((old[:, None] - new) ** 2) / 2)
            worth[members] /= 1 + crowding / (_CROWDED + _ROOM_ACROSS * np.exp(-(new**2) / 2))
        return np.asarray(np.sum(worth * self._evidence(candidates_m), axis=0))

    def _odds(self, baselines_m: Array, segments: Array) -> tuple[Array, Array]:
        """Return the odds of noise and of each rival, and how far each wave stands clear of it."""
        evidence = self._evidence(baselines_m) * segments
        along = np.empty(self._counts.shape)
        for members, direction in self._families:
            along[members] = evidence[members] @ self._parting_along(direction, baselines_m).T
        across = np.einsum("mn,mrn->mr", evidence, self._parting_across(baselines_m))
        clearance = np.sqrt(np.column_stack([evidence.sum(axis=1), across, along]))
        odds = np.exp(_SLOPE * (_EVEN_WITH_RIVAL - clearance))
        odds[:, 0] *= np.exp(_SLOPE * (_EVEN_WITH_NOISE - _EVEN_WITH_RIVAL))
        odds[:, 1 + len(_ACROSS) :] *= self._counts
        return odds, clearance

    def _evidence(self, baselines_m: Array) -> Array:
        return np.asarray(
            2 * (self._waves.share[:, None] * self._waves.coherence(baselines_m)) ** 2
        )

    def _parting_along(self, direction: Array, baselines_m: Array) -> Array:
        return _parting(np.outer(self._along, baselines_m @ direction))

    def _parting_across(self, baselines_m: Array) -> Array:
        t = (self._waves.directions[:, ::-1] * [-1, 1]) @ baselines_m.T
        return _parting(self._across[..., None] * t[:, None])


def _parting(phase: Array) -> Array:
    """Return |1 − exp(i·phase)|²."""
    return np.asarray(2 - 2 * np.cos(phase.astype(np.float32)))


def _families(directions: Array) -> list[tuple[Array, Array]]:
    """Return the indices of the waves that travel along one line, and that line, for each."""
    families, left = [], np.arange(len(directions))
    while len(left):
        cosines = directions[left] @ directions[left].T
        near = np.abs(cosines) > np.cos(_FAMILY_RAD)
        lead = near.sum(axis=1).argmax()
        line = (near[lead] * np.sign(cosines[lead])) @ directions[left]
        families.append((left[near[lead]], line / np.linalg.norm(line)))
        left = left[~near[lead]]
    return families
