"""The settings that planning chooses between, each with its cost and its record."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import betaincinv

from probelab.common import Array, SettingsError
from probelab.instruments.capture import requested_setup
from probelab.instruments.motion import Route
from probelab.scan.schedule import Estimate, estimate, require_feasible
from probelab.settings import Settings
from probelab.studies.dwell.request import Criterion

CONFIDENCE = 0.9

_DWELL_DIGITS = 1, 1.5, 2, 3, 5, 7
_FEWEST_SEGMENTS = 10  # The drawn phase statistics are too rough with fewer.


@dataclass(frozen=True)
class Goal:
    """What a scan must do to count as converged."""

    edges_hz: tuple[float, ...]
    bands: tuple[int, ...]
    """The numbers of those that count, from 1."""
    criterion: Criterion


@dataclass(eq=False)
class Option:
    """A dwell, a segment length and a layout, with the outcomes of its simulated scans."""

    settings: Settings
    cost: Estimate
    goal: Goal
    outcomes: list[Array] = field(default_factory=list)
    """What `trials.judge` returned for each scan."""

    @property
    def dwell_s(self) -> float:
        """At each configuration."""
        return self.settings.acquisition.duration_s

    @property
    def scans(self) -> int:
        """How many were simulated."""
        return len(self.outcomes)

    def converged(self, bands: Sequence[int] = (), criterion: Criterion | None = None) -> int:
        """Return in how many scans these bands all converged; by default, those of the goal."""
        tests = {"both": [0, 1], "verdict": [0], "accuracy": [1]}[criterion or self.goal.criterion]
        columns = np.subtract(bands or self.goal.bands, 1)
        return sum(bool(outcome[tests][:, columns].all()) for outcome in self.outcomes)

    @property
    def least_chance(self) -> float:
        """The chance of meeting the goal is at least this, with 90 % confidence."""
        return least_chance(self.converged(), self.scans)

    def __str__(self) -> str:
        return (
            f"{self.cost.configurations} configurations × {1e3 * self.dwell_s:g} ms, "
            f"segments of {self.settings.analysis.segment_samples:,}"
        )


def least_chance(successes: int, scans: int) -> float:
    """Return Clopper and Pearson's one-sided lower bound."""
    return float(betaincinv(successes, scans - successes + 1, 1 - CONFIDENCE)) if successes else 0.0


def dwell_ladder(
    settings: Settings, routes: Sequence[Route], goal: Goal, max_dwell_s: float
) -> list[Option]:
    """Return an option for the present dwell and each round one, if a scan would accept it."""
    segment_s = settings.analysis.segment_samples / settings.acquisition.sample_rate_hz
    low, options = _FEWEST_SEGMENTS * segment_s * (1 - 1e-9), []
    dwells_s = {settings.acquisition.duration_s, *_round_numbers(low, max_dwell_s)}
    for dwell_s in sorted(dwell_s for dwell_s in dwells_s if low <= dwell_s <= max_dwell_s):
        with suppress(SettingsError):
            scan = settings.changed(acquisition={"duration_s": dwell_s})
            setup, most = requested_setup(scan.acquisition), scan.acquisition.max_capture_samples
            # As with a real digitizer, the captures are as short as still covers the dwell.
            captures = math.ceil(setup.samples / (most or setup.samples))
            setup = replace(setup, samples=math.ceil(setup.samples / captures))
            require_feasible(scan, setup)
            options.append(Option(scan, estimate(scan, routes, setup), goal))
    return options


def _round_numbers(low: float, high: float) -> Iterator[float]:
    """Yield those of every decade that the range touches."""
    for exponent in range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1):
        yield from (float(f"{digits}e{exponent}") for digits in _DWELL_DIGITS)
