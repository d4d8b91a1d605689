"""Adaptive scans of turbulent waves and of the paper's, beside scans that choose places at random.

Each starts from the paper's grid, may use 1.5 to 5 mm and 0° to 180°, and has the paper's 500 ms.
The seed sets the angle between the waves and the grid. A stop is wrong if the scan ends as
converged and a band fails the paper's criterion, taken in the plane. Statistics are drawn, unless
`--engine` is given.
"""

import argparse
import time
from contextlib import nullcontext
from dataclasses import dataclass
from unittest.mock import patch

import numpy as np

from benchmarks.campaigns import engine_scan
from benchmarks.harness import report
from benchmarks.real_waves import GAUSSIAN, HARSH, MILD
from probelab import Settings
from probelab.analysis import invert
from probelab.analysis.spectra import Segmenting
from probelab.physics import true_modes
from probelab.scan.adaptive import AdaptivePolicy
from probelab.scan.adaptive.next_visit import Chooser
from probelab.scan.schedule import Step, plan_of
from probelab.storage import Description
from probelab.studies.dwell.trials import judge
from probelab.synthetic import PlasmaForecast, VirtualScan, in_bands, match_scores

CASES = {"harsh": (GAUSSIAN | HARSH, 75), "mild": (GAUSSIAN | MILD, 88), "paper": ({}, None)}
SEGMENTING = Segmenting(1e8, 2000, 1e7)


@dataclass(frozen=True)
class Scanned:
    exposure_ms: float
    visits: int
    recall: float
    precision: float
    converged: bool
    wrongly: bool
    slowest_decision_s: float


def settings_for(waves, seed, *, oblique=False):
    """Turn the stage under the paper's waves, or send oblique ones past a stage that stays."""
    direction_deg = round(np.random.default_rng(seed).uniform(-180, 180), 1)
    turn = 0 if oblique else 90 - direction_deg - 360 * (direction_deg < 0)
    region = {"spacing_mm": (1.5, 5), "angle_deg": (turn, turn + 180)}
    return Settings().changed(
        adaptive={"enabled": True, "max_recorded_s": 0.5, **region},
        layout={"angles_deg": [turn + angle for angle in Settings().layout.angles_deg]},
        motion={
            "linear": {"offset_mm": 1.2},
            "rotary": {"offset_deg": turn, "max_deg": 185},
            "park_angle_deg": turn,
        },
        simulation={
            "seed": seed,
            "waves": waves | {"direction_deg": direction_deg if oblique else 90},
        },
    )


def without_files(settings):
    """Run the policy on drawn statistics."""
    policy = AdaptivePolicy(Description(settings, plan_of(settings)))
    scan = VirtualScan(PlasmaForecast(settings.simulation), SEGMENTING, settings.simulation.seed)
    steps, history, inversion, slowest_s = [], [], None, 0.0

    def inverted(visits):
        return invert(history[visits - 1], settings.analysis, with_heat_map=False)

    while True:
        start = time.process_time()
        decision = policy.decide_from(steps, inversion, lambda visits: inverted(visits).verdict)
        slowest_s = max(slowest_s, time.process_time() - start)
        if not (place := decision.configuration):
            exposure_s = sum(step.exposure_s for step in steps)
            return inversion, exposure_s, len(steps), decision.converged, slowest_s
        steps.append(Step(place, decision.duration_s, decision.duration_s, 0))
        history.append(scan.visit(place, decision.duration_s))
        inversion = inverted(len(steps)) if policy.needs_inversion(steps) else None


def through_engine(settings):
    """Run a whole scan with the simulated instruments, samples and files."""
    result, exposure_s, log = engine_scan(settings)
    return result.inversion, exposure_s, log.count(" Next: "), "stayed converged" in log, np.nan


def scanned(settings, scan=without_files, *, at_random=False):
    rng = np.random.default_rng(settings.simulation.seed)

    def lottery(_, baselines_m):
        """One winner among the candidates that are spread evenly over the region."""
        return np.arange(len(baselines_m)) == rng.integers(len(baselines_m) // 2)

    with (
        patch.object(Chooser, "gains", lambda *given: lottery(*given).astype(float))
        if at_random
        else nullcontext()
    ):
        inversion, exposure_s, visits, converged, slowest_s = scan(settings)
    world = settings.simulation
    modes = true_modes(world)
    scores = match_scores(inversion.points, modes, inversion.line, world.trains)
    occupied = in_bands(modes.frequency_hz, inversion.verdict.edges_hz).any(axis=1)
    accurate = judge(inversion, modes.frequency_hz, modes.k_rad_m)[1, occupied].all()
    wrongly = converged and not accurate
    exposure_ms = round(1e3 * exposure_s, 6)
    return Scanned(
        exposure_ms, visits, scores.recall, scores.precision, converged, wrongly, slowest_s
    )


def show(name, scans, least_recall, judged):
    def line(what, field, **limit):
        values = [getattr(scan, field) for scan in scans]
        detail = f"{min(values):.4g} to {max(values):.4g}"
        report(f"{name}: {what}", np.median(values), detail=detail, **(limit if judged else {}))

    line("recall", "recall", at_least=least_recall)
    line("precision", "precision", at_least=98)
    line("exposure, ms", "exposure_ms", at_most=500 if least_recall else 100)
    line("visits", "visits")
    if np.isfinite(scans[0].slowest_decision_s):
        line("slowest decision, CPU s", "slowest_decision_s", at_most=1)
    report(f"{name}: ended as converged, of {len(scans)}", sum(s.converged for s in scans))
    if not least_recall:
        wrong = 100 * np.mean([scan.wrongly for scan in scans])
        report(f"{name}: wrong stops, %", wrong, at_most=5 if judged else None)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", action="store_true", help="slower: use instruments and files")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=8800)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--places", nargs="+", default=["chosen", "random"])
    parser.add_argument("--oblique", action="store_true", help="change the dispersion too")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    scan = through_engine if options.engine else without_files
    for places in options.places:
        for case in options.cases:
            waves, least_recall = CASES[case]
            at_random = places == "random"
            worlds = (settings_for(waves, seed, oblique=options.oblique) for seed in seeds)
            scans = [scanned(settings, scan, at_random=at_random) for settings in worlds]
            show(f"{case}, {places} places", scans, least_recall, not at_random)


if __name__ == "__main__":
    main()
