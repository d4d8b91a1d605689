"""The scores of the branches estimator on simulated scans, as medians over seeds.

The seeds, and the plasmas of `OTHERS`, are not those on which its constants were chosen.
"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.harness import report
from probelab.analysis import Inversion, Status, invert
from probelab.analysis.spectra import Segmenting, nearest_bins
from probelab.physics import Modes, true_modes
from probelab.settings import AnalysisSettings, Simulation
from probelab.synthetic import (
    CONVERGED_PERCENT,
    band_errors,
    is_accurate,
    match_scores,
    simulate_statistics,
)
from tests.support import PAPER_BASELINES

FIRST_SEED = 100
SEGMENTING = Segmenting(100e6, 2000, 10e6)

OTHERS = {
    "argon, oblique at 125°": {
        "plasma": {"ion_mass_u": 39.948, "density_m3": 8e16, "electron_temperature_ev": 15},
        "waves": {"direction_deg": 125, "k_max_rad_m": 18_000},
    },
    "krypton, backward": {
        "plasma": {"ion_mass_u": 83.798, "magnetic_field_t": 0.018, "drift_velocity_m_s": -7e5},
        "waves": {"direction_deg": -90},
    },
    "thin xenon with an ion beam, at 75°": {
        "plasma": {"density_m3": 1.2e17, "magnetic_field_t": 0.02, "ion_velocity_m_s": 3e3},
        "waves": {"direction_deg": 75},
    },
}
ACOUSTIC = {"dispersion": "ion_acoustic", "direction_deg": 160, "k_max_rad_m": 16_000}
THRUSTER = {
    "power_drift": 0.5,
    "gain_ratio": 0.4,
    "breathing_power": 10,
    "breathing_depth": 0.5,
    "pickup_hz": [2.2e6, 9.3e6],
}
MISALIGNED = {"offset_z_mm": 0.1, "skew_s": 10e-9}


class Campaign:
    """Scans of one case with several seeds."""

    def __init__(self, seeds: int) -> None:
        self.seeds = seeds

    def scans(
        self, dwell_ms: float, simulation: dict[str, Any], seeds: int = 0, **analysis: Any
    ) -> Iterator[tuple[Inversion, Modes]]:
        for seed in range(FIRST_SEED, FIRST_SEED + (seeds or self.seeds)):
            world = Simulation(seed=seed).changed(**simulation)
            statistics = simulate_statistics(world, PAPER_BASELINES, dwell_ms / 1e3, SEGMENTING)
            result = invert(statistics, AnalysisSettings(**analysis), with_heat_map=False)
            yield result, true_modes(world)

    def scores(
        self,
        name: str,
        dwell_ms: float,
        simulation: dict[str, Any],
        targets: tuple[float | None, float | None] = (None, None),
        **analysis: Any,
    ) -> tuple[float, float]:
        scores = [
            match_scores(r.points, modes)
            for r, modes in self.scans(dwell_ms, simulation, **analysis)
        ]
        recall, precision = np.median([(s.recall, s.precision) for s in scores], axis=0)
        report(f"{name}, recall", recall, at_least=targets[0])
        report(f"{name}, precision", precision, at_least=targets[1])
        return recall, precision

    def criterion(self, dwell_ms: float) -> None:
        scans = list(self.scans(dwell_ms, {}, 4 * self.seeds))
        worst = np.array([band_errors(result.points, modes).max() for result, modes in scans])
        said = np.array([result.verdict.converged for result, _ in scans])
        met = is_accurate(worst)
        report(
            f"{dwell_ms:g} ms, error of the worst band in %",
            np.median(worst),
            at_most=CONVERGED_PERCENT if dwell_ms >= 5 else None,
            detail=f"met in {met.sum()} of {len(met)} scans; "
            f"called converged in {said.sum()}, wrongly in {np.sum(said & ~met)}",
        )

    def two_trains(self) -> None:
        rows = []
        for result, modes in self.scans(20, {"more_waves": [ACOUSTIC]}):
            trains = (Modes(*(c[modes.train == n] for c in vars(modes).values())) for n in (0, 1))
            recalls = [match_scores(result.points, train).recall for train in trains]
            rows.append([*recalls, match_scores(result.points, modes).precision])
        first, second, precision = np.median(rows, axis=0)
        detail = f"recall {first:.1f} and {second:.1f}"
        report("two trains, precision", precision, at_least=95, detail=detail)

    def noise(self) -> None:
        scans = self.scans(20, {"waves": {"power": 0}})
        resolved = [np.mean(result.points.status == Status.RESOLVED) for result, _ in scans]
        report("noise alone, % of bins resolved", 100 * np.mean(resolved), at_most=1)

    def coverage(self, snr: float) -> None:
        lines = ACOUSTIC | {"modes": 20, "k_min_rad_m": 800, "k_max_rad_m": 8000}
        held = []
        for result, modes in self.scans(2, {"waves": lines, "snr": snr}, 4 * self.seeds):
            points = result.points
            rows = np.searchsorted(points.bin, nearest_bins(modes.frequency_hz, 50e3))
            error = points.wave_vectors(None)[rows] - modes.k_rad_m
            sigma = np.column_stack([points.ky_sigma_rad_m, points.kz_sigma_rad_m])[rows]
            held.append((np.abs(error) < sigma)[points.status[rows] == Status.RESOLVED])
        share = 100 * np.concatenate(held).mean()
        name = f"68 % intervals at SNR {snr:g}, % that hold the truth"
        report(name, share, at_least=55)
        report(name, share, at_most=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    campaign = Campaign(parser.parse_args().seeds)
    clean = campaign.scores("20 ms", 20, {}, (90, 99.9))
    campaign.scores("200 ms", 200, {}, (97, 97))
    for dwell_ms in (2, 5, 10):
        campaign.criterion(dwell_ms)
    for name, simulation in OTHERS.items():
        campaign.scores(name, 20, simulation, (85, 95))
    campaign.scores("ion-acoustic", 20, {"waves": ACOUSTIC}, (None, 95))
    campaign.two_trains()
    campaign.noise()
    for snr in (0.02, 10):
        campaign.coverage(snr)
    near_clean = clean[0] - 3, clean[1] - 3
    misaligned = {"thruster": MISALIGNED}
    campaign.scores("undeclared offset and skew", 20, misaligned, near_clean)
    campaign.scores("drift, gains, breathing and pickup", 20, {"thruster": THRUSTER})
    campaign.scores("20 µm of position scatter", 20, {"thruster": {"position_scatter_mm": 0.02}})
    knocked = {"thruster": {"bad_points": [(3.5, 67.5)]}}
    campaign.scores("a bad configuration, left out", 20, knocked, exclude_suspects=True)


if __name__ == "__main__":
    main()
