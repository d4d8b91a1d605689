import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from probelab.analysis import Status, invert
from probelab.analysis.estimators.contract import Solution
from probelab.settings import AnalysisSettings
from tests.analysis.plane_waves import observe, train


def test_a_third_estimator_brings_its_own_statuses_uncertainties_and_notes(monkeypatch):
    def solve(statistics, settings, judged, on_progress):
        wide = replace(judged.branches, sigma_rad_m=np.full_like(judged.branches.k_rad_m, 77.0))
        rows = replace(judged, branches=wide, status=np.minimum(judged.status, Status.AMBIGUOUS))
        return Solution(rows, statistics.mean_phase, ("I doubt everything.",))

    module = SimpleNamespace(solve=solve)
    monkeypatch.setitem(sys.modules, "probelab.analysis.estimators.doubter", module)
    settings = AnalysisSettings().model_copy(update={"estimator": "doubter"})
    inversion = invert(observe(train(range(20)), 20), settings, with_heat_map=False)
    assert set(inversion.points.status) == {Status.AMBIGUOUS}
    assert set(inversion.points.kz_sigma_rad_m) == {77.0}
    assert "I doubt everything." in inversion.notes
    assert not inversion.verdict.converged
