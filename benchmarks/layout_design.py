"""A designed 25-point layout beside the paper's grid: worst alias, time, recall and precision."""

import time

import numpy as np

from benchmarks.harness import report
from probelab.analysis import invert
from probelab.analysis.baselines import AliasPattern
from probelab.analysis.spectra import Segmenting
from probelab.common import baselines_of
from probelab.physics import true_modes
from probelab.processing import open_executor, run_jobs
from probelab.scan.schedule import plan_of
from probelab.settings import Settings
from probelab.studies.layout import design_layout
from probelab.synthetic import match_scores, simulate_statistics

SETTINGS = Settings()
SEEDS = range(7100, 7110)
CASES = (0.002, 90), (0.02, 90), (0.02, 60)  # Dwell in seconds, direction in degrees.
ESTIMATORS = "branches", "paper"


def scores(job):
    """Return each estimator's recall and precision on one sampled scan."""
    baselines_m, dwell_s, direction_deg, seed = job
    simulation = SETTINGS.simulation.changed(seed=seed, waves={"direction_deg": direction_deg})
    statistics = simulate_statistics(simulation, baselines_m, dwell_s, Segmenting(1e8, 2000, 1e7))
    analyses = (SETTINGS.analysis.changed(estimator=name) for name in ESTIMATORS)
    inversions = (invert(statistics, analysis, with_heat_map=False) for analysis in analyses)
    matches = (match_scores(inversion.points, true_modes(simulation)) for inversion in inversions)
    return [(match.recall, match.precision) for match in matches]


def early_recall(job):
    """Return the recall after the first ten visits of the paper's scan."""
    order, seed = job
    visited = plan_of(SETTINGS.changed(layout={"order": order}))[:10]
    return scores((baselines_of(c.position for c in visited), 0.02, 90, seed))[0][0]


def main():
    start = time.perf_counter()
    design = design_layout(SETTINGS)
    report("Seconds to design 25 configurations", time.perf_counter() - start, at_most=60)
    grid = f"the grid: {design.present_pattern.worst:.3f}"
    report("Worst alias", design.pattern.worst, at_most=0.5, detail=grid)
    designed = baselines_of(design.positions)
    misses_m = np.random.default_rng(0).uniform(-1e-5, 1e-5, (11, *designed.shape))
    shaken = [AliasPattern.of(designed + miss, 28_600).worst for miss in misses_m]
    report("The same with each place up to 10 µm off on each axis", np.median(shaken))

    layouts = {"grid": baselines_of(design.present_positions), "designed": designed}
    print(f"Recall / precision, medians over {len(SEEDS)} seeds")
    with open_executor() as executor:
        for dwell_s, direction_deg in CASES:
            for name, baselines_m in layouts.items():
                jobs = [(baselines_m, dwell_s, direction_deg, seed) for seed in SEEDS]
                medians = np.median(run_jobs(executor, scores, jobs), axis=0)
                pairs = zip(ESTIMATORS, medians, strict=True)
                cells = (f"{e} {recall:.1f} / {precision:.1f}" for e, (recall, precision) in pairs)
                case = f"{1e3 * dwell_s:g} ms, waves at {direction_deg}°, {name}"
                print(f"  {case}: {', '.join(cells)}", flush=True)
        for order in "listed", "informative":
            recalls = run_jobs(executor, early_recall, [(order, seed) for seed in SEEDS[:3]])
            report(f"Recall after ten visits in the {order} order", np.median(recalls))


if __name__ == "__main__":
    main()
