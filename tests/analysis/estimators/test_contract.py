import sys
from types import SimpleNamespace

import numpy as np

from probelab.analysis import Status, invert
from probelab.analysis.estimators.contract import Solution
from probelab.analysis.quality import Rows
from probelab.settings import AnalysisSettings
from tests.analysis.plane_waves import observe, train


def test_a_third_estimator_brings_its_own_statuses_uncertainties_and_notes(monkeypatch):
    def solve(statistics, settings, judged, on_progress):
        bins, status = np.array([7, 3, 3, 3]), np.full(4, Status.AMBIGUOUS)
        rows = Rows.of(bins, np.full((4, 2), 1000.0), np.full((4, 2), 77.0), status)
        return Solution(rows, statistics.mean_phase, ("I doubt everything.",))

    module = SimpleNamespace(solve=solve)
    monkeypatch.setitem(sys.modules, "probelab.analysis.estimators.doubter", module)
    settings = AnalysisSettings(top=2).model_copy(update={"estimator": "doubter"})
    inversion = invert(observe(train(range(20)), 20), settings, with_heat_map=False)
    points = inversion.points
    assert points.bin[points.rank == 1].tolist() == list(range(20))
    assert points.bin[points.status == Status.AMBIGUOUS].tolist() == [3, 3, 7]
    assert set(points.kz_sigma_rad_m[points.status == Status.AMBIGUOUS]) == {77.0}
    assert "I doubt everything." in inversion.notes
    assert not inversion.verdict.converged
