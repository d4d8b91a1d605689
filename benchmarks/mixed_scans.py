"""Seeded scans with random plasmas, turbulence, circuits and layouts: can the verdict be trusted?

The spectra are drawn from their distribution, or with --samples measured from synthesised samples.
"""

import argparse
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.harness import report
from probelab.analysis import Convergence, Inversion, Status, invert
from probelab.analysis.spectra import Segmenting, Statistics
from probelab.common import Array
from probelab.physics import true_modes
from probelab.processing import open_executor, run_jobs
from probelab.settings import AnalysisSettings, Simulation
from probelab.synthetic import PlasmaForecast, draw_statistics, in_bands, simulate_statistics
from probelab.synthetic.scores import true_rows
from tests.support import PAPER_BASELINES, along_the_waves, polar

FIRST_SEED = 5000
SEGMENTING = Segmenting(100e6, 2000, 10e6)


def random_scan(seed: int) -> tuple[Simulation, Array, float]:
    """Return a world, a layout and a dwell in seconds. Each effect is present now and then."""
    rng = np.random.default_rng(seed)

    def maybe(low: float, high: float, chance: float = 0.4) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high)))) * (rng.random() < chance)

    acoustic = rng.random() < 0.4
    direction_deg = rng.uniform(-180, 180) if acoustic else rng.uniform(55, 125)
    world = Simulation(seed=seed, snr=maybe(3, 100, 1)).changed(
        plasma={
            "ion_mass_u": float(rng.choice([131.293, 83.798])),
            "density_m3": rng.uniform(1e17, 2e17),
            "electron_temperature_ev": rng.uniform(15, 30),
            "magnetic_field_t": rng.uniform(0.012, 0.02),
        },
        waves={
            "dispersion": "ion_acoustic" if acoustic else "edi",
            "wavenumber": "full",
            "direction_deg": direction_deg,
            "k_max_rad_m": rng.uniform(12e3, 22e3),
            "knee_hz": maybe(1e6, 5e6, 1),
            "coherence_length_mm": maybe(2, 12, 0.55) or None,
            "spread_deg": maybe(2, 10, 0.55),
            "linewidth_hz": maybe(2e4, 1.5e5) or 1.0,
            "stretch": maybe(0.01, 0.06, 0.3) * rng.choice([-1, 1]),
        },
        thruster={
            "crosstalk": maybe(0.02, 0.1, 0.3),
            "common_ratio": maybe(0.2, 70, 0.3),
            "corner1_hz": maybe(3e6, 1e7) or None,
            "corner2_hz": maybe(2e6, 1e7) or None,
            "tip_diameter_mm": maybe(0.05, 0.15, 0.2),
            "position_scatter_mm": maybe(0.005, 0.02, 0.3),
            "power_drift": maybe(0.1, 0.4, 0.25),
        },
    )
    count = int(rng.integers(16, 31))
    scattered = polar(rng.uniform(1.5, 5, count), rng.uniform(0, 180, count))
    layouts = PAPER_BASELINES, along_the_waves(seed, direction_deg), scattered
    return world, layouts[rng.integers(3)], float(rng.choice([0.005, 0.02, 0.05]))


@dataclass(frozen=True)
class Scores:
    """What one scan adds to each figure."""

    converged_bands: int
    bands_with_signal: int
    wrong_bands: int
    rows: int
    false_rows: int
    held: Array
    """For each row of a lone curve in a converged band, whether its interval holds the truth."""
    length_ratios: Array
    width_ratios: Array
    power_ratios: Array
    """Measured over true, for each converged band."""


def measured(world: Simulation, baselines_m: Array, dwell_s: float, samples: bool) -> Statistics:
    if samples:
        return simulate_statistics(world, baselines_m, dwell_s, SEGMENTING)
    expected = PlasmaForecast(world).spectra(baselines_m, SEGMENTING, world.seed)
    segments = round(dwell_s * SEGMENTING.bin_width_hz)
    return draw_statistics(expected, segments, np.random.default_rng(world.seed))


def scores_of(result: Inversion, world: Simulation) -> Scores:
    points, modes, waves = result.points, true_modes(world), world.waves
    states = np.array([band.state for band in result.verdict.bands])
    converged = states == Convergence.CONVERGED
    bands = in_bands(points.frequency_hz, result.verdict.edges_hz) & (
        points.status == Status.RESOLVED
    )
    false = ~true_rows(points, modes, result.line, world.trains)
    wrong = np.sum(bands & false, axis=1) > np.maximum(0.02 * bands.sum(axis=1), 1)

    # Only a lone curve of narrow lines has one true wave vector, and one true width, in each bin.
    size = np.interp(
        points.frequency_hz,
        modes.frequency_hz,
        np.linalg.norm(modes.k_rad_m, axis=1),
        np.nan,
        np.nan,
    )
    lone = bands & converged[:, None] & (points.rank == 1) & ~false & np.isfinite(size)
    lone &= waves.dispersion == "ion_acoustic" and waves.linewidth_hz <= 1
    true = np.outer(size, modes.k_rad_m[-1] / np.linalg.norm(modes.k_rad_m[-1]))
    held = np.abs(result.k_rad_m - true) < np.column_stack(
        [points.ky_sigma_rad_m, points.kz_sigma_rad_m]
    )
    half = 500 / (waves.coherence_length_mm or np.inf)
    across = half + np.hypot(half, size * np.radians(waves.spread_deg))

    def ratios(values: Array, truth: Array | float | None, needed: bool = False) -> Array:
        return np.array(
            [
                np.median((values / truth)[rows])
                for rows in lone & (np.isfinite(values) | needed)
                if rows.any() and np.any(truth)
            ]
        )

    clean = world.changed(snr=1e9, thruster={"common_ratio": 0, "crosstalk": 0})
    power = (
        PlasmaForecast(clean).spectra(result.statistics.baselines_m, SEGMENTING, world.seed).power
    )
    bins = in_bands(SEGMENTING.frequency_hz, result.verdict.edges_hz)[converged]
    spectrum = result.spectrum
    unfolded = spectrum.spectrum_kz.sum(axis=1) * np.diff(spectrum.spectrum_k_rad_m[:2])
    return Scores(
        int(converged.sum()),
        int(np.sum(states != Convergence.NO_SIGNAL)),
        int(np.sum(wrong & converged)),
        int(bands.sum()),
        int(np.sum(bands & false)),
        held[lone.any(axis=0)],
        ratios(points.coherence_length_mm, waves.coherence_length_mm, needed=True),
        ratios(points.width_across_rad_m, across if half or waves.spread_deg else None),
        (bins @ unfolded) / (bins @ np.sqrt(power.prod(axis=1)).mean(axis=0)),
    )


def run(samples: bool, seed: int) -> Scores:
    world, baselines_m, dwell_s = random_scan(seed)
    statistics = measured(world, baselines_m, dwell_s, samples)
    return scores_of(invert(statistics, AnalysisSettings(grid_points=101)), world)


def summarise(scans: list[Scores]) -> None:
    def total(name: str) -> int:
        return sum(getattr(scan, name) for scan in scans)

    def joined(name: str) -> Array:
        return np.concatenate([getattr(scan, name) for scan in scans])

    wrong, converged = total("wrong_bands"), total("converged_bands")
    detail = f"{wrong} of {converged}; {total('bands_with_signal')} bands held a signal"
    report("converged bands with false rows, %", 100 * wrong / converged, at_most=2, detail=detail)
    detail = f"{total('false_rows')} of {total('rows')}"
    report(
        "false rows in all bands, %",
        100 * total("false_rows") / total("rows"),
        at_most=2,
        detail=detail,
    )
    held = joined("held")
    detail = (
        f"of {len(held)} rows; k_y {100 * held[:, 0].mean():.0f}, k_z {100 * held[:, 1].mean():.0f}"
    )
    report("68 % intervals that hold the truth, %", 100 * held.mean(), at_least=55, detail=detail)
    report("the same", 100 * held.mean(), at_most=80)
    for what, name, limit in (
        ("coherence length", "length_ratios", 25),
        ("width across", "width_ratios", 25),
        ("power of S(k, f)", "power_ratios", 15),
    ):
        errors = 100 * np.abs(np.nan_to_num(joined(name)) - 1)
        detail = f"of {len(errors)}; median error {np.median(errors):.1f} %"
        report(
            f"converged bands with the {what} within {limit} %, %",
            100 * np.mean(errors < limit),
            detail=detail,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=int, default=200)
    parser.add_argument("--samples", action="store_true")
    options = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + options.scans)
    with open_executor() as executor:
        summarise(run_jobs(executor, partial(run, options.samples), seeds))


if __name__ == "__main__":
    main()
