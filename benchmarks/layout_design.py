"""Designed layouts of 25 places beside the paper's grid: worst alias, time and recall."""

import argparse
import time

import numpy as np

from benchmarks.harness import report
from benchmarks.real_waves import GAUSSIAN, HARSH
from probelab.common import baselines_of
from probelab.scan.schedule import plan_of
from probelab.settings import Settings
from probelab.studies.layout import Expectation, design_layout

SEEDS = range(7100, 7110)  # A design chooses by seeds from 0.
TURBULENT = Settings().changed(
    simulation={"waves": GAUSSIAN | HARSH},
    motion={"linear": {"offset_mm": 1.2}, "rotary": {"max_deg": 185}},
)
CASES = {
    "paper": (Settings(), {}, 0.6),
    "harsh": (TURBULENT, {"spacing_mm": (1.5, 5), "angle_deg": (0, 180)}, None),
}


def recall(settings, positions, seeds=SEEDS):
    """Return the median over scans of drawn statistics."""
    expectation, baselines_m = Expectation.of(settings), baselines_of(positions)
    return np.median([expectation.recall(settings, baselines_m, seed) for seed in seeds])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    for name in parser.parse_args().cases:
        settings, region, worst = CASES[name]
        start = time.process_time()
        design = design_layout(settings, **region)
        report(f"{name}: CPU seconds to design", time.process_time() - start, at_most=60)
        grid = f"the grid: {design.present_pattern.worst:.3f}"
        report(f"{name}: worst alias", design.pattern.worst, at_most=worst, detail=grid)
        least = recall(settings, design.present_positions)
        found = recall(settings, design.positions)
        report(f"{name}: recall", found, at_least=least, detail=f"the grid: {least:.1f}")
    for order in "listed", "informative":
        visited = plan_of(Settings().changed(layout={"order": order}))[:10]
        early = recall(Settings(), [each.position for each in visited], SEEDS[:3])
        report(f"Recall after ten visits in the {order} order", early)


if __name__ == "__main__":
    main()
