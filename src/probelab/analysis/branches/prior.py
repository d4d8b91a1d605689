"""The empirical-Bayes prior: where a bin's waves are likely to be, learned from the other bins.

Waves are a Poisson process in the plane. Its intensity is the sum of a floor, which lets a lone
wave be found anywhere; rays, the directions that many bins share; and a patch around each wave
of the neighbouring bins, which follows curves of any shape.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.baselines import SEPARATION
from probelab.analysis.kernels import kernel
from probelab.analysis.spectra import window
from probelab.common import Array

_ADJACENT = 1 - window.NOISE_CORRELATIONS[0]  # What an adjacent bin knows that this one does not.


@dataclass(frozen=True)
class Detections:
    """Waves that earlier passes found, sorted by bin."""

    bin: Array
    k: Array
    sigma: Array
    """Across its own direction."""
    probability: Array


@dataclass(frozen=True)
class Prior:
    """The intensity of waves for each of B bins, in a square of ± `reach`."""

    reach: float
    dimensions: int
    rays: Array
    """(R, 5) unit vector, width, length, and the first bin in which it may lie beyond the range."""
    ray_rates: Array
    """(B, R) waves expected on each ray."""
    patches: Array
    """(W, 5) centre, ray penalty and peak intensity."""
    patch_bins: Array
    """(W,)"""
    neighbours: Array
    """(B, 2) the range of patches that speak for each bin."""
    spans: Array
    """(B,) how many bins those patches are spread over."""

    @classmethod
    def flat(cls, bins: int, reach: float, dimensions: int) -> Self:
        """Return the floor alone."""
        return cls(
            reach,
            dimensions,
            rays=np.zeros((0, 5)),
            ray_rates=np.zeros((bins, 0)),
            patches=np.zeros((0, 5)),
            patch_bins=np.zeros(0, dtype=np.int64),
            neighbours=np.zeros((bins, 2), dtype=np.int64),
            spans=np.ones(bins),
        )

    @property
    def floor(self) -> float:
        """The intensity where nothing is known."""
        return float(tuning.FLOOR / max(2 * self.reach, SEPARATION) ** self.dimensions)

    def at(self, bins: Array, k: Array, wanted: Array) -> tuple[Array, Array]:
        """Return ln(intensity) and the ray penalty of the `wanted` (rows, slots, 2) vectors.

        Near a ray, ln(intensity) falls as (t·k)²/2, and t is the ray penalty; elsewhere it is zero.
        """
        intensity, ray_penalties = self._at(bins, k, wanted, tuning.OUTSIDE)
        return np.log(intensity), ray_penalties

    def leads_to(self, bins: Array, k: Array) -> Array:
        """Return which of (rows, 2) vectors lie in range, or where a curve that left it may be."""
        near = np.abs(k).max(axis=1, keepdims=True) < 2 * self.reach
        return np.asarray((near & (self._at(bins, k[:, None], near, 0.0)[0] > 0))[:, 0])

    def _at(self, bins: Array, k: Array, wanted: Array, outside: float) -> tuple[Array, Array]:
        intensity, ray_penalties = np.ones(k.shape[:2]), np.zeros(k.shape)
        # Kernels are cached, so they get the tuned values as arguments.
        _intensity(
            bins, np.ascontiguousarray(k), wanted, self.floor, self.reach, self.dimensions,
            self.rays, self.ray_rates, self.patches, self.patch_bins, self.neighbours, self.spans,
            (tuning.PATCH_WIDTH, tuning.STEEP, outside), intensity, ray_penalties,
        )  # fmt: skip
        return intensity, ray_penalties

    def expects(self, bins: Array, k: Array) -> Array:
        """Return which of (rows, slots, 2) vectors lie where more is expected than the floor."""
        return np.asarray(
            self.at(bins, k, np.ones(k.shape[:2], bool))[0] > np.log(tuning.EXPECTED * self.floor)
        )

    def without_rays(self) -> Self:
        """Return the floor alone."""
        return self.flat(len(self.spans), self.reach, self.dimensions)

    def with_rays(self, detections: Detections) -> Self:
        """Return this prior with the rays that these waves line up on."""
        bins = len(self.spans)
        rays: list[Array] = []
        rates: list[Array] = []
        free = np.linalg.norm(detections.k, axis=1) > SEPARATION / 2
        while len(rays) < tuning.MOST_RAYS and (found := _best_ray(detections, free)):
            ray, members = found
            rays.append(np.append(ray, self._exit(detections.bin[members], detections.k[members])))
            rates.append(_rate(detections.bin[members], detections.probability[members], bins))
            free &= ~members
        ray_rates = np.ascontiguousarray(np.reshape(rates, (-1, bins)).T)
        return replace(self, rays=np.reshape(rays, (-1, 5)), ray_rates=ray_rates)

    def _exit(self, bins: Array, k: Array) -> float:
        """Return the bin from which a ray's waves may lie beyond the range, if they head there."""
        extent = np.abs(k).max(axis=1)
        outer = extent > tuning.NEAR_EDGE * self.reach
        if not outer.any() or np.median(bins[outer]) <= np.median(bins):
            return np.inf
        return float(bins[outer].min())

    def with_patches(self, detections: Detections) -> Self:
        """Return this prior with a patch around each wave, which its own bin does not see."""
        everywhere = np.ones((len(detections.bin), 1), dtype=bool)
        ray_penalties = self.at(detections.bin, detections.k[:, None], everywhere)[1][:, 0]
        narrowing = np.sqrt(1 + tuning.PATCH_WIDTH**2 * np.sum(ray_penalties**2, axis=1))
        volume = (2 * np.pi * tuning.PATCH_WIDTH**2) ** (self.dimensions / 2) / narrowing
        bins, held = np.arange(len(self.spans)), np.unique(detections.bin)
        padded = np.concatenate([[0] * tuning.NEIGHBOURS, held, [bins[-1]] * tuning.NEIGHBOURS])
        low = padded[np.searchsorted(held, bins)]
        high = padded[np.searchsorted(held, bins, side="right") + 2 * tuning.NEIGHBOURS - 1]
        ends = np.searchsorted(detections.bin, low), np.searchsorted(detections.bin, high, "right")
        return replace(
            self,
            ray_rates=tuning.RAY_SHARE * self.ray_rates,
            patches=np.column_stack([detections.k, ray_penalties, detections.probability / volume]),
            patch_bins=detections.bin,
            neighbours=np.column_stack(ends),
            spans=np.maximum(high - low, 2.0 * tuning.NEIGHBOURS),
        )

    def nearest_patches(self, bins: Array, count: int) -> Array:
        """Return the centres of the patches nearest to each bin, as (bins, ≤ count, 2)."""
        count = min(count, len(self.patches))
        first = np.searchsorted(self.patch_bins, bins) - count // 2
        first = np.clip(first, 0, len(self.patches) - count)
        return np.asarray(self.patches[first[:, None] + np.arange(count), :2])


def _best_ray(detections: Detections, free: Array) -> tuple[Array, Array] | None:
    """Return the ray that most of the free waves vote for and its members, if it is credible."""
    if free.sum() < tuning.RAY_BINS:
        return None
    k, variance = detections.k, detections.sigma**2 + tuning.RAY_WIDTH**2
    voters = np.flatnonzero(free)
    voters = voters[:: len(voters) // tuning.RAY_VOTERS + 1]
    radius = np.linalg.norm(k[voters], axis=1)
    units = k[voters] / radius[:, None]
    along = np.einsum("ua,va->uv", units, k[voters])
    near = (along > 0) & (radius**2 - along**2 < 2**2 * variance[voters])
    # A long wave vector is unlikely to lie on a ray by chance, so its vote counts for more.
    unit = units[np.argmax(np.sum(near * np.log1p(radius), axis=1))]
    width = tuning.RAY_WIDTH
    for _ in range(tuning.RAY_ROUNDS):
        across = k @ np.array([-unit[1], unit[0]])
        members = free & (k @ unit > 0) & (across**2 < 3**2 * (detections.sigma**2 + width**2))
        weight, along = 1 / variance[members], k[members] @ unit
        turn = np.sum(weight * along * across[members]) / np.sum(weight * along**2)
        unit = (unit + turn * np.array([-unit[1], unit[0]])) / np.hypot(1, turn)
        excess = np.mean((across[members] - turn * along) ** 2 - detections.sigma[members] ** 2)
        width = float(np.sqrt(max(tuning.RAY_VARIANCE * excess, tuning.RAY_WIDTH**2)))
    # One ghost repeats over neighbouring bins too, but it stays in one place.
    places = len(np.unique(np.rint(along / SEPARATION)))
    if len(np.unique(detections.bin[members])) < tuning.RAY_BINS or places < tuning.RAY_PLACES:
        return None
    return np.array([*unit, width, tuning.RAY_LENGTH * along.max()]), members


def _rate(bins: Array, probability: Array, count: int) -> Array:
    """Return waves to a bin: mostly the mean over a fifth of the range, partly over all of it."""
    own = np.bincount(bins, probability, count)
    total = np.concatenate([[0], np.cumsum(own)])
    reach = max(count // 10, tuning.RAY_BINS)
    low, high = (np.clip(np.arange(count) + end, 0, count) for end in (-reach, reach + 1))
    local = tuning.LOCAL_RATE * (total[high] - total[low] - own) / (high - low)
    return np.asarray(local + (1 - tuning.LOCAL_RATE) * own.mean())


@kernel
def _intensity(
    bins: Array, k: Array, wanted: Array, floor: float, reach: float, dimensions: int,
    rays: Array, ray_rates: Array, patches: Array, patch_bins: Array, neighbours: Array,
    spans: Array, tuned: tuple[float, float, float], intensity: Array, ray_penalties: Array,
) -> None:  # fmt: skip
    patch_width, steepness, outside = tuned
    for row in range(len(bins)):
        b = bins[row]
        for slot in range(k.shape[1]):
            if not wanted[row, slot]:
                continue
            first, second = k[row, slot, 0], k[row, slot, 1]
            # Tails are cut at 8 σ and 5 σ, and ∫ dx/(1 + x⁴) is 1/0.9. A ray holds a wave
            # until it adds only a twentieth to the floor.
            total, strongest = floor, floor / 20
            inside, escaped = max(abs(first), abs(second)) <= reach, 0.0
            for r in range(len(rays)):
                u, v, width, length = rays[r, 0], rays[r, 1], rays[r, 2], rays[r, 3]
                along, across = u * first + v * second, (u * second - v * first) / width
                if along < -SEPARATION or abs(across) > 8:
                    continue
                term = 0.9 * ray_rates[b, r] / (length * (1 + (along / length) ** 4))
                if dimensions == 2:
                    term *= np.exp(-(across**2) / 2) / (np.sqrt(2 * np.pi) * width)
                    if term > strongest:
                        strongest = term
                        ray_penalties[row, slot, 0], ray_penalties[row, slot, 1] = (
                            -v / width,
                            u / width,
                        )
                total += term
                # Beyond the range, k may rise by half at once, and then as steeply as f⁴.
                rise = ((b + 1) / (rays[r, 4] + 1)) ** 4
                escaped += term * (rise >= 1 and along < 1.5 * reach * rise)
            for p in range(neighbours[b, 0], neighbours[b, 1]):
                apart = (
                    (first - patches[p, 0]) ** 2 + (second - patches[p, 1]) ** 2
                ) / patch_width**2
                gap = abs(patch_bins[p] - b)
                if gap and apart < 25:
                    across = (patches[p, 2] * first + patches[p, 3] * second) ** 2
                    near = np.exp(-(apart + across) / 2)
                    # Where a curve is steep, its waves stay far closer to each other than that.
                    steep = np.exp(-(apart * steepness**2 + across) / 2) * steepness
                    trust = _ADJACENT if gap == 1 else 1.0
                    total += trust * patches[p, 4] * (near + steep) / 2 / spans[b]
            intensity[row, slot] = total if inside else total * outside + escaped
