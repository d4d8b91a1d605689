"""Analysing saved runs again, and arrays that were never saved."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

from numpy.typing import ArrayLike

from probelab.common import OnProgress, ProbelabError, part_of, quietly, spelled_out
from probelab.processing.analyzer import Analyzer
from probelab.processing.results import NO_FOLDER, Result
from probelab.settings import AnalysisSettings, Calibration, Estimator
from probelab.storage import Run


class AnalysisKeys(TypedDict, total=False):
    """The keys of the `[analysis]` table."""

    estimator: Estimator
    segment_samples: int
    f_max_hz: float
    k_max_rad_m: float
    grid_points: int
    top: int | None
    band_edges_hz: Sequence[float]
    band_preset: Literal["auto", "xenon", "equal"]
    exclude: Sequence[int]
    exclude_suspects: bool
    self_calibrate: bool
    calibration: Calibration | dict[str, Any]


@spelled_out(AnalysisSettings)
def analyze(
    run: str | PathLike[str],
    *,
    save: bool = True,
    history: bool = False,
    diagnostics: bool = False,
    plane_hz: float | None = None,
    on_progress: OnProgress = quietly,
    **changes: Unpack[AnalysisKeys],
) -> Result:
    """Return the dispersion of a run, finished or not. Settings that are not given are its own.

    The run keeps its spectra, so only a new segment length or a higher f_max reads the samples.

    Parameters
    ----------
    run
        The run folder.
    save
        Add the result to the run's results.
    history
        Add the verdict after each visit.
    diagnostics
        Add the paper's diagnostics.
    plane_hz
        Add the likelihood over (k_y, k_z) in the bin of this frequency.
    on_progress
        Called with what is being done, and the share that is done.
    **changes

    Examples
    --------
    >>> result = probelab.analyze("runs/first", estimator="paper", exclude=[2])
    >>> result.verdict.configurations
    8
    """
    result = _analyzed(Run.open(run), changes, history, diagnostics, plane_hz, on_progress)
    return result.save() if save else result


@spelled_out(AnalysisSettings)
def analyze_arrays(
    signals: Iterable[ArrayLike],
    baselines_m: ArrayLike,
    sample_rate_hz: float,
    *,
    name: str = "arrays",
    history: bool = False,
    diagnostics: bool = False,
    plane_hz: float | None = None,
    on_progress: OnProgress = quietly,
    **changes: Unpack[AnalysisKeys],
) -> Result:
    """Return the dispersion that pairs of signals give. No file is read or written.

    The numbers are those of importing the same samples. So settings that are not given are chosen
    from the signals and the baselines, and `result.inversion.settings` shows them.

    Parameters
    ----------
    signals
        For each baseline, the volts of the fixed and then the moving probe: shape (2, samples), or
        (2, captures, samples). Lengths may differ between baselines.
    baselines_m
        Shape (pairs, 2): the axial y and azimuthal z of the moving probe, from the fixed one.
        Pairs with one baseline are captures of one configuration.
    sample_rate_hz
        Of all signals.
    name
        What figures and exports call the result.
    history, diagnostics, plane_hz, on_progress
        As for `analyze`.
    **changes

    Examples
    --------
    A wave of 2 MHz and 5,000 rad/m along z, which every one of these spacings aliases:

    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> baselines_m = rng.uniform(1e-3, 4e-3, (12, 2))
    >>> z_m = np.outer(baselines_m[:, 1], [0, 1])[..., None]
    >>> signals = np.cos(5000 * z_m - 2 * np.pi * 2e6 * np.arange(40_000) / 1e8)
    >>> signals += rng.normal(size=signals.shape)
    >>> points = probelab.analyze_arrays(signals, baselines_m, 1e8).points
    >>> wave = (points.status == probelab.Status.RESOLVED) & (points.frequency_hz == 2e6)
    >>> points.kz_rad_m[wave].round(-2)
    array([5000.])
    """
    from probelab.importing import run_of_arrays

    run, warnings = run_of_arrays(signals, baselines_m, sample_rate_hz, changes, NO_FOLDER)
    result = _analyzed(run, {}, history, diagnostics, plane_hz, on_progress)
    return replace(result, warnings=(*warnings, *result.warnings), loaded={"name": str(name)})


def _analyzed(
    opened: Run,
    changes: Mapping[str, Any],
    history: bool,
    diagnostics: bool,
    plane_hz: float | None,
    on_progress: OnProgress,
) -> Result:
    settings = opened.description.settings.analysis.changed(**changes)
    steps = 1 + history + diagnostics
    parts = (part_of(on_progress, step / steps, (step + 1) / steps) for step in range(steps))
    analyzer = Analyzer()
    result = analyzer.result(opened, settings, next(parts))
    if history:
        result = replace(result, history=analyzer.history(opened, settings, next(parts)))
    if diagnostics or plane_hz is not None:
        from probelab.processing.diagnostics import diagnostics_of, planes_of

        planes = () if plane_hz is None else (planes_of(result.inversion, plane_hz),)
        tables = diagnostics_of(opened, result.inversion, next(parts)) if diagnostics else ()
        result = replace(result, diagnostics=(*tables, *planes))
    return result


@spelled_out(AnalysisSettings)
def analyze_many(
    runs: Sequence[str | PathLike[str]],
    *,
    scheduler: str | None = None,
    save: bool = True,
    history: bool = False,
    diagnostics: bool = False,
    plane_hz: float | None = None,
    on_progress: OnProgress = quietly,
    **changes: Unpack[AnalysisKeys],
) -> Iterator[tuple[Path, Result | ProbelabError]]:
    """Yield each run with its result, or with the error that it met, as they finish.

    Parameters
    ----------
    runs
        The run folders, which share this PC's cores.
    scheduler
        The address of a Dask cluster to use in their place. Its workers must see the folders under
        the same paths.
    save, history, diagnostics, plane_hz, on_progress
        As for `analyze`.
    **changes

    Examples
    --------
    >>> for folder, result in probelab.analyze_many(["runs/first"], top=1):
    ...     print(folder.name, result.points.rank.max())
    first 1
    """
    from probelab.processing.executors import as_finished, open_executor

    extras = {"save": save, "history": history, "diagnostics": diagnostics, "plane_hz": plane_hz}
    options = {**extras, **changes}
    job = partial(_result_or_error, options)
    folders = [Path(run).absolute() for run in runs]
    with open_executor(scheduler) as executor:
        for index, outcome in as_finished(executor, job, folders, "Analysing runs", on_progress):
            yield Path(runs[index]), outcome


def _result_or_error(options: dict[str, Any], folder: Path) -> Result | ProbelabError:
    try:
        return analyze(folder, **options)
    except ProbelabError as error:
        return error
    except Exception as error:
        return ProbelabError(f"The analysis met an unexpected {error!r}.")
