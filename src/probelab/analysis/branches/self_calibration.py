"""Taking the offset and skew that the fit has found out of the statistics themselves."""

import numpy as np

from probelab.analysis import tuning
from probelab.analysis.branches.fit import Fit
from probelab.analysis.branches.misalignment import LARGEST
from probelab.analysis.branches.passes import fit_branches
from probelab.analysis.spectra import Statistics, calibrated
from probelab.analysis.tables import FittedCalibration
from probelab.common import OnProgress
from probelab.settings import Calibration


def self_calibrated(
    statistics: Statistics, k_max_rad_m: float, on_progress: OnProgress
) -> tuple[Statistics, FittedCalibration, Fit]:
    """Return the statistics with the fitted errors taken out, those errors, and the final fit."""
    fit = fit_branches(statistics, k_max_rad_m, on_progress)
    shared, frame = fit.shared, fit.posterior.observed.frame
    sure = np.flatnonzero(fit.sure.any(axis=1))
    if len(sure) < tuning.FEWEST_FOR_ERRORS:
        return (
            statistics,
            FittedCalibration(np.nan, np.nan, np.nan, np.nan, np.nan, np.nan, np.nan),
            fit,
        )
    sample = sure[:: len(sure) // tuning.ALIGNMENT_BINS + 1]
    errors, covariance = shared.alignment(fit.posterior, fit.models[sample])
    millimetres, seconds = 1e3 * frame.length_m, 1 / (2 * np.pi * statistics.frequency_hz[-1])
    y_mm, z_mm = millimetres * errors[:-1] @ shared.axes @ frame.axes
    # The limits on what a user may declare do not bind a fit.
    calibration = Calibration.model_construct(
        skew_s=seconds * errors[-1], offset_y_mm=y_mm, offset_z_mm=z_mm, inverted=shared.inverted
    )
    statistics = calibrated(statistics, calibration)

    # An error that the waves hardly narrowed is reported as unknown.
    value, sigma = np.full((2, 3), np.nan)
    fitted = [0, 1, 2] if len(errors) == len(LARGEST) else [0, 2]
    value[fitted], sigma[fitted] = errors, np.sqrt(np.diag(covariance))
    known = sigma < LARGEST / tuning.NARROWED
    if abs(covariance[0, -1]) > tuning.ENTANGLED * sigma[0] * sigma[2]:
        known[[0, 2]] = known[0] and known[2]
    scale = np.where(known, [millimetres, millimetres, seconds], np.nan)
    (offset, cross, skew), sigmas = (value * scale).tolist(), (sigma * scale).tolist()
    y, z = shared.axes[0] @ frame.axes
    direction_deg = float(np.degrees(np.arctan2(z, y)))
    report = FittedCalibration(
        offset, sigmas[0], direction_deg, cross, sigmas[1], skew, sigmas[2], shared.inverted
    )
    return statistics, report, fit_branches(statistics, k_max_rad_m, on_progress)
