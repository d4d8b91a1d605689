"""The curves, cut at their folds into stretches along which the frequency rises."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from probelab.analysis.spectra import window
from probelab.common import Array
from probelab.interpretation.measured import Measured

FEWEST_NODES = 5
_MOST_STEPS = 250  # Finer bins are pooled, since a slope needs a stretch of the curve anyway.
_LINK_SEPARATIONS, _LINK_STEPS = 3, 2
_MOST_LEAN = 2.5  # In blurs.


@dataclass(frozen=True)
class Stretch:
    """One node for each step of frequency, which is the mean of that step's waves."""

    waves: Array
    """The indices of its waves."""
    node: Array
    """The node of each."""
    step: Array
    frequency_hz: Array
    k_rad_m: Array
    sigma_rad_m: Array
    width_rad_m: Array
    ln_power: Array

    def rough_slope(self) -> Array:
        """Return |df/dk| over five nodes."""
        low, high = (np.arange(len(self.step)) + np.array([[-2], [2]])).clip(0, len(self.step) - 1)
        run = np.hypot(self.k_rad_m[high] - self.k_rad_m[low], self.sigma_rad_m)
        return np.asarray((self.frequency_hz[high] - self.frequency_hz[low]) / run)

    def lean_hz(self, blur_hz: float) -> Array:
        """Return how far each node's mean frequency lies from its bin.

        A blur s gathers more from where the wave is stronger: s²·d ln P/df, by Tweedie's formula.
        """
        f = self.frequency_hz
        rise = smoothed(np.gradient(self.ln_power, f), f, blur_hz)
        return np.asarray(blur_hz * (blur_hz * rise).clip(-_MOST_LEAN, _MOST_LEAN))


def smoothed(values: Array, frequency_hz: Array, width_hz: float) -> Array:
    """Return the means under a Gaussian about each frequency."""
    near = np.exp(-(((frequency_hz[:, None] - frequency_hz) / width_hz) ** 2) / 2)
    return np.asarray(near @ values / near.sum(axis=1))


def stretches_of(every: Measured, bin_width_hz: float, separation: float) -> Iterator[Stretch]:
    """Yield the stretches of all curves that are long enough to have a slope."""
    for number in np.unique(every.curve[every.curve > 0]):
        own = np.flatnonzero(every.curve == number)
        waves = every[own]
        f, k = waves.frequency_hz, waves.k_rad_m
        bins = np.rint((f - f.min()) / bin_width_hz).astype(int)
        step = bins // (1 + bins.max() // _MOST_STEPS)
        order = np.lexsort([k, step])
        apart = (np.diff(step[order]) > 0) | (np.diff(k[order]) > separation)
        node = np.empty(len(order), dtype=int)
        node[order] = np.append(0, np.cumsum(apart))
        sigma = np.maximum(waves.sigma_rad_m, 1e-3 * separation)
        columns = step, f, k, sigma, waves.width_rad_m, np.log(np.fmax(waves.power_v2_hz, 1e-300))
        nodes = np.array([np.bincount(node, each) for each in columns]) / np.bincount(node)
        for chain in _chains(nodes[0], nodes[2], _LINK_SEPARATIONS * separation):
            if len(chain) >= FEWEST_NODES:
                on = np.isin(node, chain)
                yield Stretch(own[on], np.searchsorted(chain, node[on]), *nodes[:, chain])


def blur_of(stretches: list[Stretch], bin_width_hz: float) -> float:
    """Return the standard deviation in Hz that the window and the waves' linewidth give a line.

    A blur s makes a row gather the variance (s·dk/df)² of k, which shows best where the curve is
    flat. The narrowest rows have only the width w₀ of their decay, and w(w − w₀) is that variance.
    """
    least = window.FREQUENCY_VARIANCE * bin_width_hz**2
    if not stretches:
        return float(np.sqrt(least))
    slope = np.concatenate([each.rough_slope() for each in stretches])
    width = np.concatenate([each.width_rad_m for each in stretches])
    seen = width * (width - np.quantile(width, 0.05)) * slope**2
    return float(np.sqrt(max(np.median(seen[slope <= np.quantile(slope, 1 / 3)]), least)))


def unblurred(waves: Measured, bin_width_hz: float, separation: float) -> tuple[Measured, float]:
    """Return the waves at their mean frequencies, and the blur that had moved them."""
    stretches = list(stretches_of(waves, bin_width_hz, separation))
    blur_hz, frequency_hz = blur_of(stretches, bin_width_hz), waves.frequency_hz.copy()
    for each in stretches:
        frequency_hz[each.waves] += each.lean_hz(blur_hz)[each.node]
    return replace(waves, frequency_hz=frequency_hz.clip(waves.frequency_hz / 2)), blur_hz


def _chains(step: Array, k: Array, reach: float) -> list[list[int]]:
    """Chain nodes, which are sorted by step, where each is the other's nearest in k."""
    chains: list[list[int]] = []
    for level in np.unique(step):
        nodes = np.flatnonzero(step == level)
        ends = [chain for chain in chains if level - step[chain[-1]] <= _LINK_STEPS]
        apart = np.abs(k[nodes, None] - k[[chain[-1] for chain in ends]])
        for index, each in enumerate(nodes.tolist()):
            end = int(apart[index].argmin()) if ends else None
            if end is not None and apart[index, end] < reach and apart[:, end].argmin() == index:
                ends[end].append(each)
            else:
                chains.append([each])
    return chains
