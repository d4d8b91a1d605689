"""The exposure and the wrong stops of adaptive scans, with the default settings at three SNRs.

A stop is wrong if the scan ends as converged and a band fails the paper's criterion.
"""

import argparse
from collections import defaultdict
from functools import partial

import numpy as np

from benchmarks.campaigns import engine_scan, meets_paper_criterion
from benchmarks.harness import report
from probelab import Settings
from probelab.analysis import invert
from probelab.analysis.spectra import Capture, Segmenting, Statistics, measure
from probelab.physics import ProbePair
from probelab.processing import open_executor, run_jobs
from probelab.scan.adaptive import AdaptivePolicy
from probelab.scan.schedule import Step, plan_of
from probelab.storage import Description

SEGMENTING = Segmenting(1e8, 2000, 1e7)
PAPER_EXPOSURE_S = 25 * 0.02


def without_files(settings):
    """Run the policy on synthesised samples; return exposure, convergence and the criterion."""
    policy = AdaptivePolicy(Description(settings, plan_of(settings)))
    probes = ProbePair(settings.simulation)
    steps, takes, measured, inversion = [], defaultdict(list), {}, None

    def captures(place):
        baseline_m = place.position.baseline_m
        return [Capture(probes.capture(baseline_m, n, 1e8, take)) for take, n in takes[place]]

    def inverted(visits):
        return invert(Statistics.join(history[visits - 1]), settings.analysis, with_heat_map=False)

    history = []
    while True:
        decision = policy.decide_from(steps, inversion, lambda visits: inverted(visits).verdict)
        if not (place := decision.configuration):
            break
        takes[place].append((len(steps), round(decision.duration_s * 1e8)))
        steps.append(Step(place, decision.duration_s, decision.duration_s, 0))
        measured[place] = measure(
            partial(captures, place), SEGMENTING, place.position.baseline_m, place.number
        )
        history.append(list(measured.values()))
        inversion = inverted(len(steps)) if policy.needs_inversion(steps) else None
    exposure_s = sum(step.exposure_s for step in steps)
    return exposure_s, decision.converged, meets_paper_criterion(inversion.points, settings)


def through_engine(settings):
    """Return the same for a whole scan with the simulated instruments and files."""
    result, exposure_s, log = engine_scan(settings)
    return (
        exposure_s,
        "have stayed converged" in log,
        meets_paper_criterion(result.points, settings),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", action="store_true", help="slower: use instruments and files")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=5500)
    parser.add_argument("--snr", type=float, nargs="+", default=[20, 10, 6])
    options = parser.parse_args()
    seeds, wrong = range(options.first_seed, options.first_seed + options.seeds), []
    with open_executor() as executor:
        for snr in options.snr:
            scans = [
                Settings().changed(
                    adaptive={"enabled": True}, simulation={"snr": snr, "seed": seed}
                )
                for seed in seeds
            ]
            outcomes = run_jobs(
                executor, through_engine if options.engine else without_files, scans
            )
            exposure_s, converged, right = map(np.array, zip(*outcomes, strict=True))
            wrong += list(converged & ~right)
            report(
                f"SNR {snr:g}: most exposure, over the paper's",
                exposure_s.max() / PAPER_EXPOSURE_S,
                at_most=0.5 if snr == 10 else None,
                detail=f"least, median, most {1e3 * np.percentile(exposure_s, [0, 50, 100])} ms; "
                f"of {len(seeds)}, {converged.sum()} ended as converged, {right.sum()} meet the "
                f"criterion and {np.sum(converged & ~right)} stopped wrongly",
            )
    report("Wrong stops, %", 100 * np.mean(wrong), at_most=5)


if __name__ == "__main__":
    main()
