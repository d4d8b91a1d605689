"""Recall and precision for turbulent waves through imperfect probes, as medians over seeds.

Every scan is made of samples, 20 ms at each of 25 places. No seed here served to tune the fit.
"""

import argparse
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from benchmarks.harness import report
from probelab.analysis import Inversion, Status, invert
from probelab.analysis.spectra import Segmenting
from probelab.physics import true_modes
from probelab.settings import AnalysisSettings, Simulation
from probelab.synthetic import match_scores, simulate_statistics
from tests.support import PAPER_BASELINES, along_the_waves

FIRST_SEED = 7100
SEGMENTING = Segmenting(100e6, 2000, 8.5e6)

GAUSSIAN = {"wavenumber": "full", "knee_hz": 2e6, "linewidth_hz": 1}
MILD = {"coherence_length_mm": 4, "spread_deg": 5, "linewidth_hz": 150e3}
HARSH = {"coherence_length_mm": 2, "spread_deg": 10, "linewidth_hz": 150e3}
COMMON = {"common_ratio": 70, "corner1_hz": 8e6, "corner2_hz": 6.6e6}
# One branch at 3 km/s, from 1 to 6 MHz.
SOUND = {"density_m3": 2e20, "electron_temperature_ev": 12.25, "kx_debye": 1e-4}
ONE_BRANCH = {"dispersion": "ion_acoustic", "k_min_rad_m": 2094, "k_max_rad_m": 12566}


@dataclass(frozen=True)
class Case:
    recall: float | None
    waves: dict[str, Any] = field(default_factory=dict)
    thruster: dict[str, Any] = field(default_factory=dict)
    along: bool = False


CASES = {
    "mild turbulence, grid": Case(60, MILD),
    "mild turbulence, along": Case(88, MILD, along=True),
    "harsh turbulence, grid": Case(None, HARSH),
    "harsh turbulence, along": Case(78, HARSH, along=True),
    "fan of 10°, grid": Case(40, {"spread_deg": 10}),
    "crosstalk": Case(95, thruster={"crosstalk": 0.05}),
    "unequal circuits": Case(85, thruster={"corner1_hz": 4e6, "corner2_hz": 2e6}),
    "common signal with unequal circuits": Case(70, thruster=COMMON),
}


def scanned(world: Simulation, baselines_m: np.ndarray) -> tuple[Inversion, float, float]:
    statistics = simulate_statistics(world, baselines_m, 0.02, SEGMENTING)
    result = invert(statistics, AnalysisSettings(), with_heat_map=False)
    scores = match_scores(result.points, true_modes(world), result.line, world.trains)
    return result, scores.recall, scores.precision


def show(name: str, scores: list[tuple[float, float]], least_recall: float | None) -> None:
    recall, precision = np.median(scores, axis=0)
    worst = np.min(scores, axis=0)
    report(f"{name}, recall", recall, at_least=least_recall, detail=f"worst {worst[0]:.1f}")
    report(f"{name}, precision", precision, at_least=98, detail=f"worst {worst[1]:.1f}")


def bent(seed: int, stretch: float) -> tuple[float, float]:
    """Count a bin as found only if it has exactly one resolved row."""
    direction_deg = np.random.default_rng(seed).uniform(-180, 180)
    own = {"stretch": stretch, "direction_deg": direction_deg, "knee_hz": 2e7}
    world = Simulation(seed=seed).changed(plasma=SOUND, waves=GAUSSIAN | ONE_BRANCH | own)
    result, recall, precision = scanned(world, PAPER_BASELINES)
    resolved = result.points.bin[result.points.status == Status.RESOLVED]
    return recall * np.mean(np.unique(resolved, return_counts=True)[1] == 1), precision


def coarse(seed: int) -> float:
    """Return the false rows in the paper's signal at 2.5 GS/s, with 1.25 MHz bins."""
    world = Simulation(seed=seed)
    statistics = simulate_statistics(world, PAPER_BASELINES, 160e-6, Segmenting(2.5e9, 2000, 10e6))
    points = invert(statistics, AnalysisSettings(), with_heat_map=False).points
    wrong = 1 - match_scores(points, true_modes(world)).precision / 100
    return float(np.nan_to_num(wrong) * np.sum(points.status == Status.RESOLVED))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().seeds)
    for name, case in CASES.items():
        scores = []
        for seed in seeds:
            world = Simulation(seed=seed).changed(
                waves=GAUSSIAN | case.waves, thruster=case.thruster
            )
            layout = along_the_waves(seed) if case.along else PAPER_BASELINES
            scores.append(scanned(world, layout)[1:])
        show(name, scores, case.recall)
    for stretch in (0.03, 0.06):
        show(f"one branch bent by {stretch:.0%}", [bent(seed, stretch) for seed in seeds], 90)
    report("false rows in bins far too coarse", sum(map(coarse, seeds)), at_most=0)


if __name__ == "__main__":
    main()
