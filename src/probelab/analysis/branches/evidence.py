"""All that the rest of the analysis may know of a fit, as plain arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.branches.doubts import unexplained
from probelab.analysis.branches.faint import pooled_height
from probelab.analysis.branches.findings import Losses, chain_of, constants_of, pickup_of
from probelab.analysis.branches.passes import fit_branches
from probelab.analysis.branches.self_calibration import self_calibrated
from probelab.analysis.branches.table import Branches, branches_of, time_averaged
from probelab.analysis.numerics import chi_square_limit
from probelab.analysis.spectra import Statistics, wrap
from probelab.analysis.tables import FittedCalibration, MeasuringChain
from probelab.common import Array, OnProgress
from probelab.settings import AnalysisSettings


@dataclass(frozen=True)
class Evidence:
    """What the fit found in B bins of N configurations. Flags and heights have shape (B,)."""

    statistics: Statistics
    """As they were fitted: after self-calibration, if that was asked for."""
    fitted_calibration: FittedCalibration | None
    chain: MeasuringChain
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
    pickup: Branches
    """A row at k = 0 for each common line, and where a common signal is all there is."""
    measured_phase: Array
    """(N, B) the cross phases that the branches follow: without what the chain has added."""
    fitted_phase: Array
    """(N, B) the phases that they give."""
    losses: Losses
    power_v2_hz: Array
    """Of the bin, without a strong common signal."""
    above_floor_v2_hz: Array
    """The part of that which waves could hold."""
    incoherent_v2_hz: Array
    """The part that is neither noise nor a wave that the probes can see."""
    unexplained: Array
    """The share of the bin's signal that is neither noise nor a wave."""
    surplus: Array
    """The mean of L·|γ|² − 1 over the configurations, which noise alone leaves at 0."""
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
        numbers = observed.numbers
        # A signal that no wave fits is at least as high as what is left after three σ of noise.
        unfitted = observed.total - numbers - 3 * np.sqrt(2 * numbers)
        strongest = np.max(models.height, axis=1) * np.sqrt(
            fit.posterior.noise_variance(models.misfit)
        )
        exact = np.abs(fit.aliases.exact).max(axis=1) / observed.frame.length_m
        chain, power = chain_of(fit), observed.coherences.power.mean(axis=1)
        branches, measured_turn, fitted_turn = time_averaged(
            branches_of(fit), statistics, power * (1 + observed.coherences.common)
        )
        waves_alone = observed.coherences.value - constants_of(fit)[0][:, None]
        coherence = np.mean(
            np.abs(statistics.complex_coherence) ** 2 * statistics.segments[:, None], axis=0
        )
        return cls(
            statistics,
            calibration,
            chain,
            branches,
            fit.reach_rad_m,
            shortest_alias_rad_m=float(exact.min(initial=np.inf)),
            signal=observed.value - models.residual,
            residual=models.residual,
            height=np.maximum(strongest, np.sqrt(unfitted.clip(0))),
            coherent=observed.total > chi_square_limit(numbers, tuning.FALSE_ALARM),
            sure=np.asarray(fit.sure.any(axis=1)),
            contested=fit.odds.elsewhere.max(axis=1) >= 1,
            crowded=fit.posterior.noise_variance(models.misfit) > 2,
            beyond_range=fit.beyond_range,
            pickup=pickup_of(fit, chain),
            measured_phase=wrap(np.angle(waves_alone) - observed.phase[:, None] + measured_turn).T,
            fitted_phase=wrap(
                np.angle(fit.posterior.coherence(models.waves.copy())) + fitted_turn
            ).T,
            losses=Losses.of(fit),
            power_v2_hz=power,
            above_floor_v2_hz=fit.above_floor,
            incoherent_v2_hz=fit.incoherent,
            unexplained=unexplained(fit.posterior, models)
            / np.maximum(observed.total - numbers, 1),
            surplus=np.where(
                observed.slack > 0, observed.total / numbers, coherence / statistics.redundancy
            )
            - 1,
            pooled_height=partial(pooled_height, fit.posterior),
        )
