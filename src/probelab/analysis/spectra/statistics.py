"""What the estimators know about a scan."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from probelab.common import Array


def wrap(angle: Array) -> Array:
    """Return the same angle in (−π, π]."""
    return np.asarray(np.pi - (np.pi - angle) % (2 * np.pi))


@dataclass(frozen=True)
class Statistics:
    """Averages over the segments of N configurations, in B bins that start one step above 0 Hz.

    The cross spectrum is S₂·conj(S₁), so a wave k gives it the phase −k·d.
    """

    frequency_hz: Array
    """(B,)"""
    configurations: Array
    """(N,) numbers in the layout."""
    baselines_m: Array
    """(N, 2) reached positions (y, z)."""
    segments: Array
    """(N,) the paper's L."""
    cross: Array
    """(N, B) mean complex cross spectrum, one-sided, V²/Hz."""
    power: Array
    """(N, 2, B) mean power spectrum of each probe, one-sided, V²/Hz."""
    mean_phase: Array
    """(N, B) circular mean of the segments' cross phases."""
    phase_variance: Array
    """(N, B) variance of those phases, wrapped about their mean, plus 1e-12."""
    redundancy: float = 1.0
    """Configurations for each independent one. Above 1 where pairs share their probes' samples."""

    @classmethod
    def join(cls, parts: Sequence["Statistics"]) -> Self:
        """Return the configurations of several parts, which share their bins, as one."""
        columns = {name: np.concatenate([getattr(p, name) for p in parts]) for name in _ROWS}
        return cls(parts[0].frequency_hz, **columns, redundancy=max(p.redundancy for p in parts))

    def select(self, rows: Array | slice) -> Self:
        """Return some of the configurations, chosen by index, slice or mask."""
        return replace(self, **{name: getattr(self, name)[rows] for name in _ROWS})

    @property
    def bin_width_hz(self) -> float:
        """The paper's δf."""
        return float(self.frequency_hz[0])

    @cached_property
    def complex_coherence(self) -> Array:
        """(N, B) C/√(P₁P₂); zero where a probe is silent."""
        amplitude = np.sqrt(self.power[:, 0]) * np.sqrt(self.power[:, 1])
        return np.asarray(self.cross / np.where(amplitude > 0, amplitude, np.inf))

    @property
    def coherence(self) -> Array:
        """(N, B) magnitude-squared coherence |C|²/(P₁P₂); zero where a probe is silent."""
        product = self.power[:, 0] * self.power[:, 1]
        return np.asarray(np.abs(self.cross) ** 2 / np.where(product > 0, product, np.inf))


_ROWS = [
    field.name for field in fields(Statistics) if field.name not in ("frequency_hz", "redundancy")
]
