"""The two-probe signal with its noise, against the direct sum of its 2,000 sines."""

import numpy as np

from benchmarks.harness import best_time, report
from probelab.common import Array
from probelab.physics import Modes, ProbePair, true_modes
from probelab.settings import Simulation

RATE_HZ = 100e6
BASELINE_M = np.array([0, 3e-3])
SAMPLES, DIRECT_SAMPLES = 2_000_000, 10_000


def direct_sum(modes: Modes) -> Array:
    rng = np.random.default_rng(0)
    time_s = np.arange(DIRECT_SAMPLES)[:, None] / RATE_HZ
    angle = 2 * np.pi * (modes.frequency_hz * time_s + rng.random(len(modes.amplitude)))
    waves = [np.sin(angle - lag) @ modes.amplitude for lag in (0, modes.k_rad_m @ BASELINE_M)]
    return waves + rng.normal(0, 10**-0.5, (2, DIRECT_SAMPLES))


def synthesise(simulation: Simulation) -> None:
    for _ in ProbePair(simulation).capture(BASELINE_M, SAMPLES, RATE_HZ):
        pass


def main() -> None:
    modes = true_modes(Simulation())
    direct_s = best_time(lambda: direct_sum(modes)) / DIRECT_SAMPLES
    for name, redraw in ("phases kept", None), ("new phases every 2,000 samples", 2000):
        simulation = Simulation(redraw_samples=redraw)
        seconds = best_time(lambda simulation=simulation: synthesise(simulation), 5) / SAMPLES
        detail = f"{1e9 * seconds:.0f} ns for a pair of samples"
        report(f"Synthesis, {name} (×)", direct_s / seconds, at_least=200, detail=detail)


if __name__ == "__main__":
    main()
