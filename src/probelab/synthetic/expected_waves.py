"""The waves that a scan expects: where they are, how strong, and how far they stay coherent."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from probelab.analysis import Band, Inversion, Status
from probelab.analysis.baselines import longest_m, peak_separation_rad_m
from probelab.common import Array

_HIDDEN_HEIGHT = 3.5  # A wave that has not shown is taken to be just too faint to.
_BESIDE_A_WAVE = 0.3  # The chance of one in a bin that already has a resolved wave.
_LEAST_FAN_RAD = np.radians(3)  # Assumed for hidden waves where the others decay.
_BLIND_FAN_RAD = np.radians(6)
_BLIND_DIRECTIONS = 18
_GOLDEN = (np.sqrt(5) - 1) / 2
_NOTABLE_LENGTHS = 20  # Coherence that lasts more of the longest baselines hardly decays.


@dataclass(frozen=True)
class ExpectedWaves:
    """M waves. With s and t the parts of a baseline d along and across one, it keeps

    |z| = exp(−a|d| − b s²/2 − c t²/2)
    """

    frequency_hz: Array
    k_rad_m: Array
    """(M, 2)"""
    share: Array
    """Of its bin's power."""
    decay: Array
    """(M, 3) a, b and c, in SI units."""
    weight: Array
    """How much it counts to find this one."""

    def __len__(self) -> int:
        return len(self.share)

    def __getitem__(self, rows: Array | slice) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def __add__(self, other: Self) -> Self:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*map(np.concatenate, pairs))

    @classmethod
    def in_rows(cls, inversion: Inversion) -> Self:
        """Return one wave for each row of a result, whatever its status."""
        points, power = inversion.points, inversion.statistics.power.mean(axis=0)
        share = np.nan_to_num(points.power_v2_hz / np.sqrt(power.prod(axis=0))[points.bin])
        # A width w is a/2 + √(a²/4 + b), so b = w(w − a).
        along, steady = np.nan_to_num([points.width_along_rad_m, 1e3 / points.coherence_length_mm])
        across = np.where(np.isnan(points.width_across_rad_m), steady, points.width_across_rad_m)
        a = np.min([along, across, steady], axis=0)
        decay = np.column_stack([a, along * (along - a), across * (across - a)])
        k_rad_m = np.nan_to_num(inversion.k_rad_m)
        return cls(points.frequency_hz, k_rad_m, share.clip(0, 1), decay, np.ones(len(a)))

    @classmethod
    def resolved_in(cls, inversion: Inversion) -> Self:
        """Return the waves that a result has measured."""
        return cls.in_rows(inversion)[inversion.points.status == Status.RESOLVED]

    @classmethod
    def after(cls, inversion: Inversion, open_bins: Array) -> Self:
        """Return what is left to find in some bins: their rows, and a hidden wave in each."""
        points, statistics = inversion.points, inversion.statistics
        known, rows = cls.resolved_in(inversion), cls.in_rows(inversion)
        hidden = known._hidden_at(statistics.frequency_hz, inversion.settings.k_max_rad_m)
        if len(known) and not known.fades_within(longest_m(statistics.baselines_m)):
            # What hides among coherent waves is a bin's power spread over many wavenumbers.
            spread = peak_separation_rad_m(statistics.baselines_m) ** 2
            hidden = replace(hidden, decay=np.maximum(hidden.decay, [0, spread, 0]))
        unit_height = np.sqrt(
            hidden.coherence(statistics.baselines_m) ** 2 @ (2 * statistics.segments)
        )
        found = np.isin(hidden.frequency_hz, known.frequency_hz)
        hidden = replace(
            hidden,
            share=_HIDDEN_HEIGHT / np.maximum(unit_height, _HIDDEN_HEIGHT),
            weight=np.where(found, _BESIDE_A_WAVE, 1),
        )
        # The place of an ambiguous row is a guess, and would send the probe after it.
        return rows[(points.status == Status.RESOLVED) & open_bins[points.bin]] + hidden[open_bins]

    @property
    def size_rad_m(self) -> Array:
        """(M,) the length of each wave vector."""
        return np.asarray(np.linalg.norm(self.k_rad_m, axis=1))

    @property
    def directions(self) -> Array:
        """(M, 2) unit vectors."""
        angle = np.arctan2(self.k_rad_m[:, 1], self.k_rad_m[:, 0])
        return np.column_stack([np.cos(angle), np.sin(angle)])

    @property
    def widths_rad_m(self) -> Array:
        """(M, 2) one over the distance at which each fades, along it and across it."""
        a, gaussian = self.decay[:, :1], self.decay[:, 1:]
        return np.asarray(a / 2 + np.sqrt(a**2 / 4 + gaussian / 2))

    @property
    def direction_deg(self) -> float:
        """The direction of the wave that most others travel with."""
        some = self.directions[:: 1 + len(self) // 300]
        company = (some @ some.T > np.cos(np.radians(10))).astype(float)
        y, z = company[company.sum(axis=1).argmax()] @ some
        return float(np.degrees(np.arctan2(z, y)))

    def coherence(self, baselines_m: Array) -> Array:
        """Return |z|, of shape (M, N)."""
        squared, along = np.sum(baselines_m**2, axis=1), (self.directions @ baselines_m.T) ** 2
        a, b, c = self.decay.T[..., None]
        return np.asarray(np.exp(-a * np.sqrt(squared) - (b * along + c * (squared - along)) / 2))

    def reach_m(self, directions: Array) -> Array:
        """Return how far the median wave stays coherent to 1/e, along each of (D, 2) directions."""
        along = (self.directions @ directions.T) ** 2
        a, b, c = self.decay.T[..., None]
        rate = a / 2 + np.sqrt(a**2 / 4 + (b * along + c * (1 - along).clip(0)) / 2)
        return np.asarray(1 / np.maximum(np.median(rate, axis=0), 1e-9))

    def fades_within(self, length_m: float) -> bool:
        """Return whether the waves lose coherence that matters, on baselines of this length."""
        return bool(
            len(self) and np.median(self.widths_rad_m[:, 1]) * _NOTABLE_LENGTHS * length_m > 1
        )

    def decay_like(self, k_rad_m: Array) -> Array:
        """Return the decay of other waves: that of the nearest one here, with its angle of fan."""
        some = self[:: 1 + len(self) // 500]
        nearest = some[np.linalg.norm(k_rad_m[:, None] - some.k_rad_m, axis=2).argmin(axis=1)]
        growth = np.linalg.norm(k_rad_m, axis=1) / np.maximum(nearest.size_rad_m, 1e-9)
        return np.asarray(nearest.decay * np.clip(growth, 1, 10)[:, None] ** [0, 0, 2])

    def _hidden_at(self, frequency_hz: Array, k_max_rad_m: float) -> Self:
        """Return a wave for each frequency, of any length, that travels with one of these."""
        count = len(frequency_hz)
        size = k_max_rad_m * (0.1 + 0.7 * (np.arange(count) * _GOLDEN % 1))
        if len(self):
            # Short waves show their direction best.
            sharp = self[self.size_rad_m >= np.median(self.size_rad_m)]
            k_rad_m = size[:, None] * sharp.directions[np.arange(count) * 7919 % len(sharp)]
            decay = self.decay_like(k_rad_m)
            least = (_LEAST_FAN_RAD * size) ** 2 * decay[:, [0, 2]].any(axis=1)
            decay[:, 2] = np.maximum(decay[:, 2], least)
        else:
            angle = np.arange(count) * np.pi / _BLIND_DIRECTIONS
            k_rad_m = size[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]) / 2
            fan = _BLIND_FAN_RAD * size / 2
            decay = np.column_stack([fan / 2, 0 * fan, fan**2])
        return type(self)(frequency_hz, k_rad_m, np.ones(count), decay, np.ones(count))


def bins_in(bands: Iterable[Band], frequency_hz: Array) -> Array:
    """Return which frequencies lie in some bands."""
    edges = np.reshape([(band.low_hz, band.high_hz) for band in bands], (-1, 2))
    return np.asarray(
        np.any((edges[:, :1] <= frequency_hz) & (frequency_hz <= edges[:, 1:]), axis=0)
    )
