"""Whole simulated scans through the engine, and the paper's criterion for them."""

import tempfile
from pathlib import Path

from probelab import Run, run_scan
from probelab.physics import true_modes
from probelab.synthetic import band_errors, is_accurate


def meets_paper_criterion(points, settings):
    """Return whether the median error of k_z is under 10 % in each of the paper's five bands."""
    return bool(is_accurate(band_errors(points, true_modes(settings.simulation))).all())


def engine_scan(settings):
    """Scan the simulator into a scratch run; return its result, its exposure and its log."""
    quick = settings.changed(
        motion={"settle_s": 0}, stage={"travel_s": 0}, digitizer={"download_s": 0}
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "run"
        result = run_scan(quick, folder).result
        exposure_s = sum(visit.captures["exposure_s"].sum() for visit in Run.open(folder).visits)
        return result, exposure_s, (folder / "run.log").read_text(encoding="utf-8")
