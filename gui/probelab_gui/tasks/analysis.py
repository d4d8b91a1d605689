"""Opening and reprocessing runs."""

import threading
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Self

from probelab.analysis import compile_kernels
from probelab.common import Array, part_of
from probelab.physics import Modes, true_modes
from probelab.processing import (
    Analyzer,
    Result,
    SavedAnalysis,
    load_result,
    present_result,
    saved_analyses,
)
from probelab.settings import AnalysisSettings
from probelab.storage import Run
from probelab.synthetic import band_errors
from probelab_gui.background.child import Context
from probelab_gui.tasks.shading import Shading

_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class OpenedRun:
    """A run, and the analyses that are saved in it, oldest first."""

    run: Run
    saved: tuple[SavedAnalysis, ...]

    @classmethod
    def at(cls, path: Path) -> Self:
        """Read a run folder."""
        run = Run.open(path)
        return cls(run, tuple(saved_analyses(run.folder)))


@dataclass(frozen=True, eq=False)
class Analysis:
    """A result and, for a dry run, how it stands to the simulator's truth."""

    result: Result
    shading: Shading | None
    spectra: tuple[Shading, Shading] | None
    """S(k, f) over k_z and over k_y."""
    truth: Modes | None = None
    error_percent: Array | None = None
    """The paper's median error of k_z, in each band of the verdict."""

    @classmethod
    def of(cls, result: Result) -> Self:
        """Shade a result, and score it if there is a truth to score it by."""
        heat_map = result.inversion.heat_map
        shading = Shading.of(heat_map) if heat_map else None
        spectra = None
        if spectrum := result.inversion.spectrum:
            shade = partial(Shading.of_power, spectrum)
            spectra = shade(spectrum.spectrum_kz), shade(spectrum.spectrum_ky)
        if not result.description.dry_run:
            return cls(result, shading, spectra)
        truth = true_modes(result.description.settings.simulation)
        if result.inversion.line is not None:
            return cls(result, shading, spectra, truth)
        return cls(
            result,
            shading,
            spectra,
            truth,
            band_errors(result.points, truth, result.verdict.edges_hz),
        )


def open_run(path: Path, context: Context) -> Analysis:
    """Send the OpenedRun, then load its result, or compute one that is not saved."""
    if path.suffix.lower() == ".nc" and path.is_file():
        result = load_result(path)
        context.tell(OpenedRun.at(result.folder) if result.folder.is_dir() else None)
        return Analysis.of(result)
    opened = OpenedRun.at(path)
    context.tell(opened)
    with _ONE_AT_A_TIME:
        analyzer = _analyzer_of(opened.run.description.run_id)
        return Analysis.of(present_result(opened.run, analyzer, context.progress))


def reprocess(
    folder: Path, settings: AnalysisSettings, with_history: bool, context: Context
) -> Analysis:
    """Analyse a run, add the result to its folder, and send the OpenedRun."""
    run, split = Run.open(folder), 0.2 if with_history else 1
    with _ONE_AT_A_TIME:
        analyzer = _analyzer_of(run.description.run_id)
        result = analyzer.result(run, settings, part_of(context.progress, 0, split))
        if with_history:
            history = analyzer.history(run, settings, part_of(context.progress, split, 1))
            result = replace(result, history=history)
    context.progress("Saving the result", 1)
    result = result.save()
    context.tell(OpenedRun.at(folder))
    return Analysis.of(result)


def warm_up(context: Context) -> None:
    """Compile the kernels now, so that no scan has to wait for that."""
    compile_kernels(context.progress)


@lru_cache(maxsize=1)
def _analyzer_of(run_id: str) -> Analyzer:
    """Keep the last run's spectra, so that a change of estimator need not read it again."""
    return Analyzer()
