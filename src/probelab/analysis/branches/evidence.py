"""All that the rest of the analysis may know of a fit, as plain arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy.special import chdtri

from probelab.analysis import tuning
from probelab.analysis.branches.faint import pooled_height
from probelab.analysis.branches.matched_filter import Grid
from probelab.analysis.branches.models import Posterior
from probelab.analysis.branches.observed import Observed
from probelab.analysis.branches.passes import Fit, fit_branches, search_reach
from probelab.analysis.branches.prior import Prior
from probelab.analysis.branches.self_calibration import ChainFault, chain_fault, self_calibrated
from probelab.analysis.branches.table import Branches, branches_of, time_averaged
from probelab.analysis.spectra import Statistics
from probelab.analysis.tables import FittedCalibration
from probelab.common import Array, OnProgress
from probelab.settings import AnalysisSettings


@dataclass(frozen=True)
class Evidence:
    """What the fit found in B bins of N configurations. Flags and heights have shape (B,)."""

    statistics: Statistics
    """As they were fitted: after self-calibration, if that was asked for."""
    fitted_calibration: FittedCalibration | None
    fault: ChainFault | None
    branches: Branches
    reach_rad_m: float
    """The half-width of the range that was searched."""
    shortest_alias_rad_m: float
    """The shortest shift that no dwell can detect, or infinity."""
    signal: Array
    residual: Array
    """(B, N) what the waves explain and what they leave, in units of the noise."""
    height: Array
    """Of the bin's signal above the noise, in standard deviations."""
    coherent: Array
    """There is more coherence than noise can give."""
    sure: Array
    """Some wave is beyond reasonable doubt."""
    contested: Array
    """Some wave has a rival that is likelier than itself."""
    crowded: Array
    """The waves leave far more than noise unexplained."""
    beyond_range: Array
    steady_lag: Array
    pooled_height: Callable[[Array], float]
    """Returns the height of the faint waves that some bins show together."""

    @classmethod
    def of(
        cls, statistics: Statistics, settings: AnalysisSettings, on_progress: OnProgress
    ) -> Self:
        """Fit the statistics."""
        k_max_rad_m, calibration = settings.k_max_rad_m, None
        if settings.self_calibrate:
            statistics, calibration, fit = self_calibrated(statistics, k_max_rad_m, on_progress)
        else:
            fit = fit_branches(statistics, k_max_rad_m, on_progress)
        observed, models = fit.posterior.observed, fit.models
        numbers = 2 * len(observed.baselines)
        # A signal that no wave fits is at least as high as what is left after three σ of noise.
        unfitted = observed.total - numbers - 3 * np.sqrt(2 * numbers)
        strongest = models.share.max(axis=1) * np.sqrt(observed.weight)
        exact = np.abs(fit.aliases.exact).max(axis=1) / observed.frame.length_m
        return cls(
            statistics,
            calibration,
            chain_fault(fit),
            time_averaged(branches_of(fit), statistics),
            fit.reach_rad_m,
            shortest_alias_rad_m=float(exact.min(initial=np.inf)),
            signal=observed.value - models.residual,
            residual=models.residual,
            height=np.maximum(strongest, np.sqrt(unfitted.clip(0))),
            coherent=observed.total > chdtri(numbers, tuning.FALSE_ALARM),
            sure=np.asarray(fit.sure.any(axis=1)),
            contested=fit.odds.elsewhere.max(axis=1) >= 1,
            crowded=fit.posterior.noise_variance(models.misfit) > 2,
            beyond_range=fit.beyond_range,
            steady_lag=_has_steady_lag(fit),
            pooled_height=partial(pooled_height, fit.posterior),
        )


def peaks_of_bin(
    statistics: Statistics, index: int, k_max_rad_m: float, count: int
) -> tuple[Array, Array, Array]:
    """Return a bin's highest peaks in rad/m, highest first, and its values and gains."""
    observed = Observed.of(statistics)
    reach = search_reach(observed, k_max_rad_m)
    value, gain = observed.value[[index]], observed.gain[[index]]
    starts = Grid(observed.baselines, reach).peaks(gain * value, 3 * count)
    posterior = Posterior(observed, Prior.flat(len(observed.value), reach, observed.dimensions))
    waves = posterior.trials(np.array([index]), value, starts)[0][0]
    peaks = observed.frame.k_rad_m(waves[np.argsort(-waves[:, 2], kind="stable"), :2])
    return peaks, value[0], gain[0]


def _has_steady_lag(fit: Fit) -> Array:
    """Return which bins one constant phase, other than 0, explains better than any one wave.

    Pickup that reaches the channels by different paths is such. Waves fitted to it are ghosts.
    """
    observed, models = fit.posterior.observed, fit.models
    weights = observed.gain * observed.value / np.sqrt(observed.weight)[:, None]
    steady = weights.sum(axis=1)
    sigmas, lead, share = tuning.STEADY_LAG
    bins = np.flatnonzero(np.abs(steady) ** 2 - np.maximum(steady.real, 0) ** 2 > sigmas**2)
    turns = np.exp(1j * (models.k[bins] @ observed.baselines.T))
    wave = np.real(np.sum(weights[bins, None] * turns, axis=2)).max(axis=1)
    explained, found = np.abs(steady[bins]) ** 2, np.zeros(len(steady), dtype=bool)
    found[bins] = (explained > wave**2 + lead**2) & (
        explained > share * (observed.total - models.misfit)[bins]
    )
    return found
