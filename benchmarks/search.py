"""The exact search and the projected profile, against exhaustive NumPy on one grid."""

import time

import numpy as np

from benchmarks.harness import best_time, report
from probelab.analysis.paper import diagnose, heat_map, paper_peaks
from probelab.analysis.spectra import Statistics, wrap
from probelab.common import Array
from probelab.settings import Settings
from probelab.studies.paper.cases import Case, Study
from probelab.synthetic import simulate_statistics

STUDY, CASE = Study.of(Settings()), Case(20)
GRID = STUDY.analysis
AXIS = np.linspace(-GRID.k_max_rad_m, GRID.k_max_rad_m, GRID.grid_points)
CHECKED_BIN = 120


def exhaustive_profile(statistics: Statistics, index: int) -> Array:
    """Evaluate the paper's equations at every grid point, and maximise over k_y."""
    total = np.zeros((len(AXIS), len(AXIS)))
    for i, (dy, dz) in enumerate(statistics.baselines_m):
        residual = wrap(statistics.mean_phase[i, index] + AXIS[:, None] * dy + AXIS * dz)
        total -= residual**2 / (2 * statistics.phase_variance[i, index])
    return total.max(axis=0)


def simulated(power: float) -> Statistics:
    simulation = STUDY.simulation_of(CASE, 0).changed(waves={"power": power})
    return simulate_statistics(simulation, STUDY.baselines_m, 0.02, STUDY.segmenting(CASE))


def compare_kernels(name: str, statistics: Statistics, exhaustive_s: float) -> None:
    for what, work, target in (
        ("Exact search", paper_peaks, 20_000),
        ("Exact profile", diagnose, 1_000),
        ("Heat map", heat_map, None),
    ):
        seconds = best_time(lambda work=work: work(statistics, GRID)) / len(statistics.frequency_hz)
        detail = f"{1e3 * seconds:.3f} ms a bin"
        report(f"{what}, {name} (×)", exhaustive_s / seconds, at_least=target, detail=detail)


def main() -> None:
    waves = simulated(power=1)
    start = time.perf_counter()
    expected = exhaustive_profile(waves, CHECKED_BIN)
    exhaustive_s = time.perf_counter() - start
    report("Exhaustive NumPy (s a bin)", exhaustive_s)

    found = diagnose(waves, GRID, only=[CHECKED_BIN])
    np.testing.assert_allclose(found.profile[0] + found.max_log_likelihood, expected, rtol=1e-6)
    np.testing.assert_allclose(paper_peaks(waves, GRID).log_likelihood[CHECKED_BIN], expected.max())

    compare_kernels("the paper's waves", waves, exhaustive_s)
    compare_kernels("noise alone", simulated(power=0), exhaustive_s)


if __name__ == "__main__":
    main()
