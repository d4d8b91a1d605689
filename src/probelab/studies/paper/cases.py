"""What the benchmark simulates."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from probelab.analysis.baselines import common_line
from probelab.analysis.spectra import Segmenting
from probelab.common import Array, Position, SettingsError, baselines_of
from probelab.physics import Modes, true_modes
from probelab.scan.schedule import layout_positions
from probelab.settings import AnalysisSettings, Settings, Simulation

SAMPLE_RATE_HZ = 100e6
DURATIONS_MS = (2, 20, 50, 100, 200)
QUICK_DURATIONS_MS = (2, 20)
SCHEMES = (1, 2)
MAX_SEEDS = 100

SHORTEST_CASE_REPEATS = 5
"""At 2 ms a band's median hangs on a few bins, and a run costs little, so it gets more seeds."""


@dataclass(frozen=True)
class Case:
    """One dwell, one way of cutting it into segments, and one kind of wave."""

    duration_ms: int
    segment_samples: int = 2000
    dispersion: Literal["edi", "ion_acoustic"] = "edi"

    @classmethod
    def in_scheme(cls, scheme: int, duration_ms: int) -> Self:
        """Scheme 1 keeps δf at 50 kHz, and scheme 2 keeps L at 100. They coincide at 2 ms."""
        return cls(duration_ms) if scheme == 1 else cls(duration_ms, 1000 * duration_ms)

    @classmethod
    def ion_acoustic(cls, duration_ms: int) -> Self:
        """Scheme 1 with waves whose dispersion does not fold."""
        return cls(duration_ms, dispersion="ion_acoustic")

    @property
    def samples(self) -> int:
        """On each channel at each configuration."""
        return round(self.duration_ms * 1e-3 * SAMPLE_RATE_HZ)

    @property
    def segments(self) -> int:
        """The paper's L."""
        return self.samples // self.segment_samples

    @property
    def bin_width_hz(self) -> float:
        """The paper's δf."""
        return SAMPLE_RATE_HZ / self.segment_samples


@dataclass(frozen=True)
class Study:
    """The plasma, search and layout that all cases share, and which of the cases are run."""

    simulation: Simulation
    analysis: AnalysisSettings
    positions: tuple[Position, ...]
    durations_ms: tuple[int, ...] = DURATIONS_MS
    seeds: int = 1

    @classmethod
    def of(cls, settings: Settings, *, quick: bool = False, seeds: int = 1) -> Self:
        """Return the study of these settings, with seeds counted from the simulation's."""
        if not 1 <= seeds <= MAX_SEEDS:
            raise SettingsError(f"The benchmark takes 1 to {MAX_SEEDS} seeds, not {seeds}.")
        positions = tuple(layout_positions(settings.layout))
        durations_ms = QUICK_DURATIONS_MS if quick else DURATIONS_MS
        study = cls(settings.simulation, settings.analysis, positions, durations_ms, seeds)
        if fixed := _fixed_by_the_cases(settings):
            raise SettingsError(f"The benchmark's cases fix {', '.join(fixed)}. Leave that unset.")
        if common_line(study.baselines_m) is not None:
            raise SettingsError(
                "The benchmark searches the plane, and this layout lies on one line. Add an angle."
            )
        if not np.any(study.modes(Case(2)).frequency_hz < settings.analysis.f_max_hz):
            raise SettingsError(
                "The benchmark needs waves below analysis.f_max_hz. Raise that, or "
                "simulation.waves.power."
            )
        return study

    @property
    def baselines_m(self) -> Array:
        """Shape (configurations, 2)."""
        return baselines_of(self.positions)

    @property
    def cases(self) -> list[Case]:
        """Both schemes and the ion-acoustic case, each once."""
        edi = [Case.in_scheme(scheme, ms) for scheme in SCHEMES for ms in self.durations_ms]
        return list(dict.fromkeys([*edi, *map(Case.ion_acoustic, self.durations_ms)]))

    def longest(self, scheme: int) -> Case:
        """Return the case whose likelihood is examined in detail."""
        return Case.in_scheme(scheme, self.durations_ms[-1])

    def seeds_of(self, case: Case) -> range:
        """Return the seeds with which a case is run."""
        repeats = SHORTEST_CASE_REPEATS if case == Case(DURATIONS_MS[0]) else 1
        return range(self.simulation.seed, self.simulation.seed + repeats * self.seeds)

    def simulation_of(self, case: Case, seed: int) -> Simulation:
        """Return the world of a case, with new phases for each segment as in the paper."""
        waves = {"dispersion": case.dispersion}
        return self.simulation.changed(seed=seed, redraw_samples=case.segment_samples, waves=waves)

    def segmenting(self, case: Case) -> Segmenting:
        """Return the segments and bins of a case."""
        return Segmenting(SAMPLE_RATE_HZ, case.segment_samples, self.analysis.f_max_hz)

    def modes(self, case: Case) -> Modes:
        """Return the truth of a case, which is the same for every seed."""
        return true_modes(self.simulation_of(case, 0))


def _fixed_by_the_cases(settings: Settings) -> list[str]:
    """Return the settings that were changed although the benchmark would not heed them."""

    def fixed(of: Settings) -> dict[str, object]:
        return {
            "acquisition.duration_s": of.acquisition.duration_s,
            "acquisition.sample_rate_hz": of.acquisition.sample_rate_hz,
            "analysis.estimator": of.analysis.estimator,
            "analysis.segment_samples": of.analysis.segment_samples,
            "analysis.top": of.analysis.top,
            "simulation.redraw_samples": of.simulation.redraw_samples,
            "simulation.waves.dispersion": of.simulation.waves.dispersion,
        }

    defaults = fixed(Settings())
    return [key for key, value in fixed(settings).items() if value != defaults[key]]


def case_title(case: Case) -> str:
    """Return a case's dwell, L and δf."""
    return f"{case.duration_ms} ms, $L$ = {case.segments:,}, {case.bin_width_hz / 1e3:g} kHz"
