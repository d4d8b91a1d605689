"""The unfolded spectrum S(k, f)."""

import numpy as np

from probelab.analysis.baselines import common_line
from probelab.analysis.numerics import normal_below
from probelab.analysis.quality.status import Rows
from probelab.analysis.spectra import Statistics
from probelab.analysis.tables import Status, UnfoldedSpectrum
from probelab.common import Array

_CELLS, _FEWEST_COLUMNS, _MOST_COLUMNS = 250_000, 125, 500
_BATCH = 4096


def unfolded_spectrum(rows: Rows, statistics: Statistics, reach_rad_m: float) -> UnfoldedSpectrum:
    """Return the resolved rows' power over cells of k_z and of k_y. No guess adds to it.

    Each row is spread as the transform of its coherence, widened by the uncertainty of its place.
    """
    waves, bins = rows.branches[rows.status == Status.RESOLVED], len(statistics.frequency_hz)
    columns = int(np.clip(_CELLS // bins, _FEWEST_COLUMNS, _MOST_COLUMNS))
    edges = np.linspace(-reach_rad_m, reach_rad_m, columns + 1)
    decay, widths = np.nan_to_num(waves.decay_rad_m), np.nan_to_num(waves.width_rad_m)
    along, across = (widths * (widths - decay[:, None])).clip(0).T
    size = np.maximum(np.linalg.norm(waves.k_rad_m, axis=1), 1e-300)
    power = np.nan_to_num(waves.power_v2_hz) / (edges[1] - edges[0])

    def projected(axis: Array) -> Array:
        k, image = waves.k_rad_m @ axis, np.zeros((bins, columns), dtype=np.float32)
        share = (k / size) ** 2
        variance = (
            along * share + across * (1 - share) + np.nan_to_num(waves.sigma_rad_m) ** 2 @ axis**2
        )
        for part in np.split(np.arange(len(k)), range(_BATCH, len(k), _BATCH)):
            below = _voigt_integral(
                edges - k[part, None], np.sqrt(variance[part, None]), decay[part, None]
            )
            np.add.at(
                image, waves.bin[part], (np.diff(below) * power[part, None]).astype(np.float32)
            )
        return image

    line = common_line(statistics.baselines_m)
    images = map(projected, np.eye(2)[::-1]) if line is None else [projected(line)] * 2
    return UnfoldedSpectrum((edges[:-1] + edges[1:]) / 2, *images)


def _voigt_integral(x: Array, sigma: Array, half_width: Array) -> Array:
    """Return the share of a Voigt profile below x, as a mix of its two limits (pseudo-Voigt)."""
    gauss, lorentz = np.sqrt(2 * np.log(2)) * sigma + 1e-12, half_width
    terms = 1, 2.69269, 2.42843, 4.47163, 0.07842, 1
    width = np.sum([c * gauss ** (5 - n) * lorentz**n for n, c in enumerate(terms)], axis=0) ** 0.2
    mix = np.polyval([0.11116, -0.47719, 1.36603, 0], lorentz / width)
    normal = normal_below(x * np.sqrt(2 * np.log(2)) / width)
    return np.asarray(mix * (0.5 + np.arctan(x / width) / np.pi) + (1 - mix) * normal)
