"""From the statistics of a scan to its dispersion. Live and offline analysis both end here."""

from collections.abc import Sequence

import numpy as np

from probelab.analysis.branches.estimator import fit_branches
from probelab.analysis.calibration import calibrated
from probelab.analysis.notes import layout_notes, listed, result_notes, suspects_note
from probelab.analysis.outcome import Inversion
from probelab.analysis.paper import heat_map, paper_peaks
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
    statistics = calibrated(_without(statistics, settings.exclude), settings.calibration)
    notes: list[str] = []
    fit = fit_branches(statistics, settings.k_max_rad_m, on_progress)
    if suspects := suspects_of(fit, statistics):
        notes.append(suspects_note(suspects, settings.exclude_suspects))
        if settings.exclude_suspects:
            statistics = _without(statistics, suspects)
            fit = fit_branches(statistics, settings.k_max_rad_m, on_progress)

    rows = judged_branches(fit, statistics)
    if settings.estimator == "paper":
        on_progress("Searching the grid", 0)
        rows = judged_peaks(paper_peaks(statistics, settings), rows, statistics)
    elif settings.top:
        rows = rows[rows.rank <= settings.top]
    notes += [*layout_notes(fit, statistics, settings), *result_notes(rows, statistics)]
    if with_heat_map:
        on_progress("Drawing the heat map", 0)
    return Inversion(
        settings=settings,
        statistics=statistics,
        points=points_of(rows, statistics),
        verdict=verdict_on(rows, fit, statistics, settings.band_edges_hz),
        heat_map=heat_map(statistics, settings) if with_heat_map else None,
        line=fit.posterior.observed.frame.line,
        rivalries=rivalries_of(rows, statistics),
        suspects=suspects,
        notes=tuple(notes),
    )


def _without(statistics: Statistics, numbers: Sequence[int]) -> Statistics:
    kept = ~np.isin(statistics.configurations, numbers)
    if not kept.any():
        raise AnalysisError(
            f"Leaving out configuration {listed([str(number) for number in numbers])} leaves "
            "nothing to analyse. Take some out of analysis.exclude."
        )
    return statistics if kept.all() else statistics.select(kept)
