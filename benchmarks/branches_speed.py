"""The time of the branches estimator, against the paper's on the same bins.

The limit of 15 is three times what a fit of plane waves alone takes.
"""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import best_time, report
from probelab.analysis import invert
from probelab.analysis.branches.passes import fit_branches
from probelab.analysis.paper import paper_peaks
from probelab.analysis.spectra import Segmenting, Statistics
from probelab.settings import AnalysisSettings, Simulation, load_settings
from probelab.synthetic import simulate_statistics
from tests.support import PAPER_BASELINES

BRANCHES, PAPER = AnalysisSettings(), AnalysisSettings(estimator="paper")


def simulated(duration_s: float, segment_samples: int) -> Statistics:
    segmenting = Segmenting(100e6, segment_samples, 10e6)
    return simulate_statistics(Simulation(seed=100), PAPER_BASELINES, duration_s, segmenting)


def times(work: Callable[[], object], repeats: int) -> tuple[float, float]:
    """Return the best wall time and the mean processor time."""
    start = time.process_time()
    return best_time(work, repeats), (time.process_time() - start) / repeats


def main() -> None:
    live = simulated(0.02, 2000)
    for settings in (BRANCHES, PAPER):
        invert(live, settings)

    per_bin = []
    for statistics, repeats in (
        (live, 9),
        (simulated(0.02, 20_000), 3),
        (simulated(0.2, 200_000), 1),
    ):
        bins = len(statistics.frequency_hz)
        ours = times(partial(fit_branches, statistics, BRANCHES.k_max_rad_m), repeats)
        theirs = times(partial(paper_peaks, statistics, PAPER), repeats)
        report(
            f"branches over the paper's search, {bins:,} bins",
            ours[0] / theirs[0],
            at_most=15,
            detail=f"{1e3 * ours[0] / bins:.2f} ms a bin; CPU time {ours[1] / theirs[1]:.1f}×",
        )
        per_bin.append(ours[0] / bins)
    report("time for a bin at 20,000 bins over that at 2,000", per_bin[2] / per_bin[1], at_most=1.5)

    world = load_settings(Path(__file__).parents[1] / "config/turbulent.toml").simulation
    rough = simulate_statistics(world, PAPER_BASELINES, 0.02, Segmenting(100e6, 2000, 10e6))
    order = np.random.default_rng(0).permutation(len(PAPER_BASELINES))
    updates = [
        best_time(partial(invert, scan.select(order[:n]), BRANCHES))
        for scan in (live, rough)
        for n in (1, 2, 3, 8, 15, 25)
    ]
    report("slowest live update of 200 bins with its heat map, s", max(updates), at_most=1)


if __name__ == "__main__":
    main()
