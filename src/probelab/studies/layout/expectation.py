"""The waves that a study expects, and how many of them a layout finds."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np

from probelab.analysis import Convergence, invert
from probelab.analysis.spectra import Segmenting
from probelab.common import Array, OnProgress, listed, quietly
from probelab.physics import Modes
from probelab.processing import Analyzer
from probelab.settings import Settings, load_settings, parse_overrides
from probelab.storage import Run
from probelab.synthetic import (
    ExpectedWaves,
    Forecast,
    PilotForecast,
    PlasmaForecast,
    draw_statistics,
    match_scores,
)


@dataclass(frozen=True)
class Expectation:
    """A forecast, and where it comes from."""

    forecast: Forecast
    source: str
    """In words."""
    doubt: str | None = None
    """Why it may be wrong, as the start of a sentence."""

    @classmethod
    def of(
        cls,
        settings: Settings,
        pilot: str | PathLike[str] | None = None,
        on_progress: OnProgress = quietly,
    ) -> Self:
        """Expect the waves of a pilot run, or else those of the simulation."""
        if pilot is None:
            source = f"the plasma of the [simulation] table, at SNR {settings.simulation.snr:g}"
            return cls(PlasmaForecast(settings.simulation), source)
        run = Run.open(pilot)
        ranges = settings.analysis.model_dump(include={"f_max_hz", "k_max_rad_m"})
        own = run.description.settings.analysis.changed(estimator="branches", top=None, **ranges)
        inversion = Analyzer().result(run, own, on_progress).inversion
        bands = enumerate(inversion.verdict.bands, 1)
        doubtful = [str(n) for n, band in bands if band.state == Convergence.NOT_CONVERGED]
        kind = "dry run" if run.description.dry_run else "run"
        return cls(
            PilotForecast.of(inversion),
            f"the waves and noise of the pilot {kind} {run.folder}",
            f"The pilot has not converged in band {listed(doubtful)}, so its waves there are "
            "partly guesses"
            if doubtful
            else None,
        )

    def segmenting(self, settings: Settings) -> Segmenting:
        """Return the bins of a scan of these waves."""
        analysis, rate_hz = (
            self.forecast.analysis(settings.analysis),
            settings.acquisition.sample_rate_hz,
        )
        return Segmenting(rate_hz, analysis.segment_samples, analysis.f_max_hz)

    def waves(self, settings: Settings) -> ExpectedWaves:
        """Return those that lie within the analysis's ranges."""
        waves = self.forecast.expected(self.segmenting(settings))
        return waves[np.abs(waves.k_rad_m).max(axis=1) <= settings.analysis.k_max_rad_m]

    def recall(self, settings: Settings, baselines_m: Array, seed: int) -> float:
        """Simulate one scan, and return the percentage of the waves that it resolves."""
        expected = self.forecast.spectra(baselines_m, self.segmenting(settings), seed)
        statistics = draw_statistics(expected, segments_of(settings), np.random.default_rng(seed))
        analysis = self.forecast.analysis(settings.analysis).changed(exclude=())
        inversion = invert(statistics, analysis, with_heat_map=False)
        frequency_hz, k_rad_m = self.forecast.waves()
        unknown = np.zeros(len(frequency_hz), dtype=int)
        modes = Modes(frequency_hz, k_rad_m, unknown, unknown, unknown)
        return match_scores(inversion.points, modes, inversion.line).recall


def segments_of(settings: Settings) -> int:
    """Return the segments of one dwell, and never too few to analyse."""
    return max(settings.acquisition.samples // settings.analysis.segment_samples, 2)


def settings_of_pilot(pilot: str | PathLike[str]) -> Settings:
    """Return a run's settings, with the places and the sample rate that it really had."""
    run = Run.open(pilot)
    plan = sorted(run.description.plan, key=lambda configuration: configuration.number)
    points = [(c.position.spacing_mm, c.position.angle_deg) for c in plan]
    rate = {"sample_rate_hz": run.visits[0].header.sample_rate_hz} if run.visits else {}
    layout = {"points": points, "file": None}
    settings = run.description.settings.changed(layout=layout, acquisition=rate)
    if run.description.origin == "scan":
        return settings
    # An imported run knows nothing of the stage, except that it reached these places.
    spacings_mm = [spacing_mm for spacing_mm, _ in points]
    stage = {
        "linear": {"offset_mm": 0, "max_mm": 2 * max(spacings_mm)},
        "rotary": {"min_deg": -360, "max_deg": 360},
        "clearance_mm": min(spacings_mm) / 2,
    }
    return settings.changed(motion=stage)


def settings_to_study(
    config: Path | None, pilot: Path | None, overrides: Sequence[str]
) -> Settings:
    """Return a file's settings, or else the pilot's, with `section.key=value` changes."""
    if pilot and not config:
        return settings_of_pilot(pilot).changed(**parse_overrides(overrides))
    return load_settings(config, overrides)
