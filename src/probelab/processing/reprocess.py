"""Analysing saved runs again."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from probelab.common import OnProgress, ProbelabError, part_of, quietly
from probelab.processing.analyzer import Analyzer
from probelab.processing.executors import as_finished, open_executor
from probelab.processing.results import Result
from probelab.storage import Run


def analyze(
    run: str | PathLike[str],
    *,
    save: bool = True,
    history: bool = False,
    diagnostics: bool = False,
    plane_hz: float | None = None,
    on_progress: OnProgress = quietly,
    **changes: Any,
) -> Result:
    """Return the dispersion of a run, finished or not, and add it to the run's results.

    `changes` are keys of the `[analysis]` table, such as `estimator="paper"`; the others stay as
    the run has them. `history` adds the verdict after each visit, `diagnostics` the paper's
    diagnostics, and `plane_hz` the likelihood over (k_y, k_z) in that bin.
    """
    opened = Run.open(run)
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
    return result.save() if save else result


def analyze_many(
    runs: Sequence[str | PathLike[str]],
    *,
    scheduler: str | None = None,
    on_progress: OnProgress = quietly,
    **options: Any,
) -> Iterator[tuple[Path, Result | ProbelabError]]:
    """Yield each run with its result, or with the error that it met, as they finish.

    `options` are those of `analyze`. The runs share this PC's cores, or the workers of the Dask
    `scheduler`, which must see the folders under the same paths.
    """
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
