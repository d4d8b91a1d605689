"""The published estimator."""

from probelab.analysis.baselines import longest_m
from probelab.analysis.estimators.contract import Solution
from probelab.analysis.paper import paper_peaks
from probelab.analysis.quality import Rows, judged_peaks
from probelab.analysis.spectra import Statistics
from probelab.analysis.tables import HeatMap
from probelab.common import OnProgress
from probelab.settings import AnalysisSettings

_COARSEST_STEP_RAD = 0.5  # A peak of the likelihood can fall between the points of a coarser grid.


def solve(
    statistics: Statistics,
    settings: AnalysisSettings,
    judged: Rows,
    on_progress: OnProgress,
    heat_map: HeatMap | None = None,
) -> Solution:
    """Return the peaks of the likelihood of the mean phases, each with its branch's status."""
    on_progress("Searching the grid", 0)
    rows = judged_peaks(paper_peaks(statistics, settings, heat_map), judged, statistics)
    step_rad_m = 2 * settings.k_max_rad_m / (settings.grid_points - 1)
    length_m = longest_m(statistics.baselines_m)
    if step_rad_m * length_m <= _COARSEST_STEP_RAD:
        return Solution(rows, statistics.mean_phase)
    note = (
        f"The grid's step of {step_rad_m:,.3g} rad/m is too coarse for baselines of up to "
        f"{1e3 * length_m:,.4g} mm, and can miss the peak. Lower k_max_rad_m or raise "
        f"grid_points until the step is under {_COARSEST_STEP_RAD / length_m:,.3g} rad/m."
    )
    return Solution(rows, statistics.mean_phase, (note,))
