"""The results to compare, from runs, folders of runs and result files."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from probelab.campaigns.listing import is_run_folder, list_runs
from probelab.common import (
    AnalysisError,
    OnProgress,
    ProbelabError,
    RunError,
    SettingsError,
    part_of,
    quietly,
)
from probelab.processing import Result, load_result, present_result
from probelab.storage import Run, RunState

MAX_COMPARED = 200

Paths = Sequence[str | PathLike[str]]


def results_of(runs: Paths, on_progress: OnProgress = quietly) -> tuple[list[Result], list[str]]:
    """Return the results, and what they lack: runs of a folder that gave none, and parts of runs.

    A saved result is used if it covers its run. Otherwise the run is analysed, unsaved.
    """
    wanted: dict[Path, bool] = {}
    for path in map(Path, [runs] if isinstance(runs, str | PathLike) else runs):
        inside = list_runs(path) if path.is_dir() and not is_run_folder(path) else []
        for each in [run.folder for run in inside] or [path]:
            wanted.setdefault(each.resolve(), not inside)
    if len(wanted) > MAX_COMPARED:
        raise SettingsError(f"These are {len(wanted):,} runs, and the limit is {MAX_COMPARED}.")
    results, left_out = [], []
    for done, (path, is_named) in enumerate(wanted.items()):
        on_progress(f"Reading {path.name}", done / len(wanted))
        try:
            progress = part_of(on_progress, done / len(wanted), (done + 1) / len(wanted))
            result, state = _light_result(path, progress)
        except (RunError, AnalysisError) as error:
            if is_named:
                raise
            left_out.append(f"{path.name} is left out. {error}")
        else:
            results.append(result)
            if state is not RunState.FINISHED:
                left_out.append(f"{result.name} is not finished ({state}): its numbers may change.")
    if not results:
        raise ProbelabError(" ".join(["There is no result to compare.", *left_out[:3]]))
    return results, left_out


def _light_result(path: Path, on_progress: OnProgress) -> tuple[Result, RunState]:
    if path.is_file() and path.suffix.lower() != ".h5":
        result, state = load_result(path), RunState.FINISHED  # A file stays as it is.
    else:
        run = Run.open(path)
        try:
            result, state = present_result(run, on_progress=on_progress), run.state
        except RunError as error:
            if not run.damage:
                raise
            raise RunError(f"{error} `probelab analyze` does that, and saves a result.") from None
    inversion = replace(result.inversion, heat_map=None, spectrum=None)
    return replace(result, inversion=inversion, diagnostics=()), state
