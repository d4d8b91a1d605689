"""From the statistics of a scan to its dispersion. Live and offline analysis both end here."""

from collections.abc import Sequence
from contextlib import nullcontext

import numpy as np

from probelab.analysis.baselines import common_line
from probelab.analysis.branches import Evidence
from probelab.analysis.estimators import solver_of
from probelab.analysis.paper import heat_map, heat_map_begun
from probelab.analysis.quality import (
    chain_notes,
    judged_branches,
    layout_notes,
    points_of,
    result_notes,
    rivalries_of,
    suspects_notes,
    suspects_of,
    unfolded_spectrum,
    verdict_on,
)
from probelab.analysis.spectra import Statistics, calibrated
from probelab.analysis.tables import Inversion
from probelab.common import AnalysisError, OnProgress, listed, quietly
from probelab.settings import AnalysisSettings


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
    # Much of the fit runs on one core, so the heat map gets the others.
    with heat_map_begun(declared, settings) if with_heat_map else nullcontext() as drawn:
        evidence = Evidence.of(declared, settings, on_progress)
        suspects = suspects_of(evidence)
        if suspects and settings.exclude_suspects:
            evidence = Evidence.of(_without(declared, suspects), settings, on_progress)
        statistics, likelihood = evidence.statistics, None
        if drawn:
            on_progress("Drawing the heat map", 0)
            likelihood = drawn() if statistics is declared else heat_map(statistics, settings)

    solve = solver_of(settings.estimator, likelihood)
    solution = solve(statistics, settings, judged_branches(evidence), on_progress)
    rows = solution.rows.in_every_bin(len(statistics.frequency_hz))
    rows = rows[rows.rank <= settings.top] if settings.top else rows
    own_phase = solution.measured_phase
    notes = (
        *layout_notes(evidence, settings),
        *solution.notes,
        *chain_notes(evidence),
        *suspects_notes(suspects, settings.exclude_suspects),
        *result_notes(rows, evidence),
    )
    return Inversion(
        settings=settings,
        statistics=statistics,
        points=points_of(rows, statistics),
        verdict=verdict_on(rows, evidence, settings),
        heat_map=likelihood,
        line=common_line(statistics.baselines_m),
        rivalries=rivalries_of(rows, statistics),
        measured_phase=evidence.measured_phase if own_phase is None else own_phase,
        fitted_phase=evidence.fitted_phase if own_phase is None else None,
        spectrum=unfolded_spectrum(rows, statistics, evidence.reach_rad_m)
        if with_heat_map
        else None,
        fitted_calibration=evidence.fitted_calibration,
        suspects=suspects,
        notes=notes,
        chain=evidence.chain,
    )


def _without(statistics: Statistics, numbers: Sequence[int]) -> Statistics:
    kept = ~np.isin(statistics.configurations, numbers)
    if not kept.any():
        raise AnalysisError(
            f"Leaving out configuration {listed([str(number) for number in numbers])} leaves "
            "nothing to analyse. Take some out of analysis.exclude."
        )
    return statistics if kept.all() else statistics.select(kept)
