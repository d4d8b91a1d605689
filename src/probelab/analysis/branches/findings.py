"""What the fit has found besides the waves: the measuring chain, and where coherence is lost."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.branches.fit import Fit
from probelab.analysis.branches.shapes import DEEPEST
from probelab.analysis.branches.table import Branches
from probelab.analysis.numerics import running_median
from probelab.analysis.spectra import share_of, wrap
from probelab.analysis.tables import MeasuringChain
from probelab.common import Array


@dataclass(frozen=True)
class Losses:
    """The coherence that each bin's strongest wave keeps, or would keep if the bin shows none."""

    at_shortest: Array
    """(B,) over the shortest spacing, along the waves."""
    for_angles: Array
    """(B,) on the layout, as a share of what its spacings would keep along the waves."""
    direction_deg: float
    """Of the main family of waves."""

    @classmethod
    def of(cls, fit: Fit) -> Self:
        """Return them from the shapes that the families share."""
        shapes, models = fit.shared.shapes, fit.models
        every, lead = np.arange(len(models.bin)), models.height.argmax(axis=1)
        sure = np.flatnonzero(fit.sure[every, lead])
        k = np.zeros((len(every), 2))
        if len(sure):
            # A bin with no sure wave takes after the last one below it, at its phase velocity.
            source = sure[np.maximum(np.searchsorted(sure, every, side="right") - 1, 0)]
            k = models.k[source, lead[source]] * ((every + 1) / (source + 1))[:, None]
        a, b, _ = (rate[:, None] for rate in shapes.decay_rates(k))
        spacing = np.linalg.norm(shapes.baselines, axis=1)
        along = np.exp(-np.minimum(a * spacing + b * spacing**2 / 2, DEEPEST))
        kept = np.sum(np.abs(shapes.coherence(k)) ** 2, axis=1) / np.sum(along**2, axis=1)
        y, z = shapes.directions[0] @ fit.posterior.observed.frame.axes
        return cls(along.max(axis=1), np.sqrt(kept), float(np.degrees(np.arctan2(z, y))))


def constants_of(fit: Fit) -> tuple[Array, Array]:
    """Return the constant in each bin's coherences, and its height above the noise."""
    observed = fit.posterior.observed
    constant, height = observed.constants(fit.models.bin, fit.models.residual)
    height = height / np.sqrt(fit.posterior.noise_variance(fit.models.misfit))
    strong = observed.coherences.common * np.sqrt(observed.weight)
    return constant * (observed.slack > 0), np.maximum(height * (observed.slack > 0), strong)


def chain_of(fit: Fit) -> MeasuringChain:
    """Return the measuring chain in physical units."""
    shared, observed = fit.shared, fit.posterior.observed
    millimetres, strong = 1e3 * observed.frame.length_m, observed.coherences.common
    y_mm, z_mm = (millimetres * shared.offset @ observed.frame.axes + 0.0).tolist()
    common = np.abs(constants_of(fit)[0] + strong) / (1 + strong)
    kappa = fit.chain.crosstalk.mean(axis=1) * np.exp(-1j * shared.phase)
    crosstalk = share_of(kappa) * (-1 if kappa.sum().real < -abs(kappa.sum().imag) else 1)
    return MeasuringChain(
        channel_phase_rad=wrap(shared.phase),
        common_share=common.clip(max=1),
        crosstalk=float(np.average(crosstalk, weights=observed.total + 1e-300)),
        inverted=shared.inverted,
        offset_y_mm=y_mm,
        offset_z_mm=z_mm,
        position_scatter_mm=millimetres * shared.scatter,
    )


def pickup_of(fit: Fit, chain: MeasuringChain) -> Branches:
    """Return a row at k = 0 for each common line, and where a common signal is all there is."""
    coherences, height = fit.posterior.observed.coherences, constants_of(fit)[1]
    power = chain.common_share * coherences.power.mean(axis=1) * (1 + coherences.common)
    background = running_median(power, 2 * tuning.COMMON_BINS + 1)
    alone = ~np.any(fit.odds.presence > 0.5, axis=1)
    bins = np.flatnonzero(
        (alone | (power > tuning.LINE_CONTRAST * background))
        & (height > tuning.LINE_SIGMAS)
        & (chain.common_share > tuning.NOTABLE_COMMON)
    )
    return Branches.at(
        bins, power_v2_hz=power[bins], significance=height[bins], presence=np.ones(len(bins))
    )
