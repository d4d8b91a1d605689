"""The default estimator: every branch that the fit finds."""

from probelab.analysis.estimators.contract import Solution
from probelab.analysis.quality import Rows
from probelab.analysis.spectra import Statistics
from probelab.common import OnProgress
from probelab.settings import AnalysisSettings


def solve(
    statistics: Statistics, settings: AnalysisSettings, judged: Rows, on_progress: OnProgress
) -> Solution:
    """Return the judged rows as they are."""
    return Solution(judged)
