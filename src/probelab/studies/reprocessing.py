"""Analysing a saved run again."""

from dataclasses import replace
from os import PathLike
from typing import Any

from probelab.errors import RunError
from probelab.progress import OnProgress, part_of, quietly
from probelab.scan.analyzer import Analyzer
from probelab.storage.results import Result
from probelab.storage.run import Run


def analyze(
    run: str | PathLike[str],
    *,
    save: bool = True,
    history: bool = False,
    on_progress: OnProgress = quietly,
    **changes: Any,
) -> Result:
    """Return the dispersion of a run, finished or not, and add it to the run's results.

    `changes` are keys of the `[analysis]` table, such as `estimator="paper"`; the others stay as
    the run has them. `history` adds the verdict after each visit.
    """
    opened = Run.open(run)
    settings = opened.description.settings.analysis.changed(**changes)
    analyzer = Analyzer()
    split = 0.2 if history else 1
    result = analyzer.result(opened, settings, part_of(on_progress, 0, split))
    if history:
        result = replace(
            result, history=analyzer.history(opened, settings, part_of(on_progress, split, 1))
        )
    try:
        return result.save() if save else result
    except RunError as error:  # An archived run may be read-only, and is still worth analysing.
        return replace(result, warnings=(*result.warnings, f"The result is not saved. {error}"))
