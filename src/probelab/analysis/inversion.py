"""From the statistics of a scan to its dispersion. Live and offline analysis both end here."""

from collections.abc import Sequence

import numpy as np

from probelab.analysis.branches.estimator import Fit, fit_branches
from probelab.analysis.calibration import calibrated
from probelab.analysis.notes import chain_notes, layout_notes, listed, result_notes, suspects_notes
from probelab.analysis.outcome import FittedCalibration, Inversion
from probelab.analysis.paper import heat_map, paper_peaks
from probelab.analysis.self_calibration import chain_fault, self_calibrated
from probelab.analysis.statistics import Statistics
from probelab.analysis.status import judged_branches, judged_peaks, points_of, rivalries_of
from probelab.analysis.suspects import suspects_of
from probelab.analysis.verdict import verdict_on
from probelab.errors import AnalysisError
from probelab.progress import OnProgress, quietly
from probelab.settings.analysis import AnalysisSettings


def invert(
    statistics: Statistics,
    settings: AnalysisSettings,
    *,
    with_heat_map: bool = True,
    on_progress: OnProgress = quietly,
) -> Inversion:
    """Return the wave vectors of every bin, their statuses and the verdict.

    The result depends on the statistics and the settings alone, so equal ones give equal numbers.
    """
    declared = calibrated(_without(statistics, settings.exclude), settings.calibration)
    statistics, fitted, fit = _fitted(declared, settings, on_progress)
    # An error common to all configurations would be blamed on a few of them.
    fault = chain_fault(fit)
    suspects = () if fault else suspects_of(fit, statistics)
    if suspects and settings.exclude_suspects:
        statistics, fitted, fit = _fitted(_without(declared, suspects), settings, on_progress)

    rows = judged_branches(fit, statistics, fault)
    if settings.estimator == "paper":
        on_progress("Searching the grid", 0)
        rows = judged_peaks(paper_peaks(statistics, settings), rows, statistics)
    elif settings.top:
        rows = rows[rows.rank <= settings.top]
    notes = (
        *layout_notes(fit, statistics, settings),
        *chain_notes(fault, fitted),
        *suspects_notes(suspects, settings.exclude_suspects),
        *result_notes(rows, fit, statistics),
    )
    if with_heat_map:
        on_progress("Drawing the heat map", 0)
    return Inversion(
        settings=settings,
        statistics=statistics,
        points=points_of(rows, statistics),
        verdict=verdict_on(rows, fit, fault, statistics, settings.band_edges_hz),
        heat_map=heat_map(statistics, settings) if with_heat_map else None,
        line=fit.posterior.observed.frame.line,
        rivalries=rivalries_of(rows, statistics),
        fitted_calibration=fitted,
        suspects=suspects,
        notes=notes,
    )


def _fitted(
    statistics: Statistics, settings: AnalysisSettings, on_progress: OnProgress
) -> tuple[Statistics, FittedCalibration | None, Fit]:
    if settings.self_calibrate:
        return self_calibrated(statistics, settings.k_max_rad_m, on_progress)
    return statistics, None, fit_branches(statistics, settings.k_max_rad_m, on_progress)


def _without(statistics: Statistics, numbers: Sequence[int]) -> Statistics:
    kept = ~np.isin(statistics.configurations, numbers)
    if not kept.any():
        raise AnalysisError(
            f"Leaving out configuration {listed([str(number) for number in numbers])} leaves "
            "nothing to analyse. Take some out of analysis.exclude."
        )
    return statistics if kept.all() else statistics.select(kept)
