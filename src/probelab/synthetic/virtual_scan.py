"""Simulated scans with no instruments and no files."""

from dataclasses import replace
from functools import partial

import numpy as np

from probelab.analysis.spectra import Capture, Segmenting, Statistics, measure
from probelab.common import Array, Configuration
from probelab.physics import ProbePair
from probelab.settings import Simulation
from probelab.synthetic.drawn_statistics import draw_statistics, pooled
from probelab.synthetic.forecasts import Forecast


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


class VirtualScan:
    """Draws a scan's statistics a visit at a time, for scans that choose as they go."""

    def __init__(self, forecast: Forecast, segmenting: Segmenting, seed: int) -> None:
        self._forecast, self._segmenting, self._seed = forecast, segmenting, seed
        self._rng = np.random.default_rng(seed)
        self._drawn: dict[int, Statistics] = {}

    def visit(self, configuration: Configuration, duration_s: float) -> Statistics:
        """Return the statistics so far. A revisit adds to what its place already has."""
        number, baseline_m = configuration.number, configuration.position.baseline_m
        segments = round(duration_s * self._segmenting.bin_width_hz)
        expected = self._forecast.spectra(baseline_m[None], self._segmenting, self._seed)
        drawn = draw_statistics(expected, segments, self._rng)
        if earlier := self._drawn.get(number):
            drawn = pooled(earlier, drawn)
        self._drawn[number] = replace(drawn, configurations=np.array([number]))
        return Statistics.join(list(self._drawn.values()))
