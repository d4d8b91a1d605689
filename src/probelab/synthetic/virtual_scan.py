"""A simulated scan with no instruments and no files: synthesised samples straight to statistics."""

from functools import partial

from probelab.analysis.spectra import Capture, Segmenting, Statistics, measure
from probelab.common import Array
from probelab.physics import ProbePair
from probelab.settings import Simulation


def simulate_statistics(
    simulation: Simulation, baselines_m: Array, duration_s: float, segmenting: Segmenting
) -> Statistics:
    """Return the statistics of one capture of `duration_s` at each baseline."""
    probes = ProbePair(simulation)
    rate_hz = segmenting.sample_rate_hz

    def captures(baseline_m: Array, take: int) -> list[Capture]:
        return [Capture(probes.capture(baseline_m, round(duration_s * rate_hz), rate_hz, take))]

    return Statistics.join(
        [
            measure(partial(captures, baseline_m, number), segmenting, baseline_m, number)
            for number, baseline_m in enumerate(baselines_m, 1)
        ]
    )
