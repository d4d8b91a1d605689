"""Saved results, read back without being computed again."""

import json
from collections import Counter
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from probelab.analysis import Inversion, Rivalries
from probelab.analysis.baselines import common_line
from probelab.common import Configuration, OnProgress, Position, RunError, quietly
from probelab.processing.analyzer import Analyzer
from probelab.processing.exports import KEPT, read_kept, read_variables, statistics_of
from probelab.processing.packing import Packed
from probelab.processing.results import Result, SavedAnalysis, saved_analyses
from probelab.settings import Settings
from probelab.storage import RESULTS, Description, Run, reading

_OWN_ATTRIBUTES = "analysed", "software_version"
_COMPANIONS = "plasma_fit", "breathing"
_NO_RIVALRIES = Rivalries(np.empty(0), np.empty((0, 2)), np.empty((0, 2)), np.empty(0))


def load_result(path: str | PathLike[str]) -> Result:
    """Return a run's latest saved result, or the one in a netCDF file. No sample is read.

    It carries a warning if its run has gained samples since.

    Parameters
    ----------
    path
        A run folder, or a netCDF file that probelab wrote.

    Examples
    --------
    >>> probelab.load_result("runs/first")
    <Result 'first' (dry run): ...>
    """
    path = Path(path)
    if path.is_file() and path.suffix.lower() != ".h5":
        run = _run_around(path)
    else:
        run = Run.open(path)
        if not (saved := saved_analyses(run.folder)):
            raise RunError(f"{run.folder} has no saved result. `probelab analyze` makes one.")
        path = saved[-1].path
    result = _read(path, run)
    if run and run.description is result.description and not _covers(result, run):
        warning = "The run's samples have changed since this result was saved. Analyse it again."
        return replace(result, warnings=(*result.warnings, warning))
    return result


def present_result(
    run: Run, analyzer: Analyzer | None = None, on_progress: OnProgress = quietly
) -> Result:
    """Return the latest saved result if it covers the run, and else compute one, unsaved."""
    if saved := saved_analyses(run.folder):
        try:
            result = _read(saved[-1].path, run)
        except RunError:
            pass
        else:
            if run.description is result.description and _covers(result, run):
                return result
    return (analyzer or Analyzer()).latest(run, on_progress)[0]


def _run_around(path: Path) -> Run | None:
    folder = path.absolute().parent
    try:
        return Run.open(folder.parent) if folder.name == RESULTS else None
    except RunError:
        return None


def _covers(result: Result, run: Run) -> bool:
    """Return whether analysing the run now would use the samples that the result did."""
    settings, statistics = result.inversion.settings, result.inversion.statistics
    if any(damage.number not in settings.exclude for damage in run.damage):
        return False
    left_out = {
        *settings.exclude,
        *(result.inversion.suspects if settings.exclude_suspects else ()),
    }
    held, used = Counter[int](), Counter[int]()
    for visit in run.visits:
        if visit.number not in left_out:
            length = max(round(visit.header.sample_rate_hz / statistics.bin_width_hz), 1)
            held[visit.number] += int((visit.captures["samples"] // length).sum())
    for number, segments in zip(statistics.configurations, statistics.segments, strict=True):
        used[int(number)] += int(segments)
    unusable = sum(warning.endswith("It is left out.") for warning in result.warnings)
    return all(held[n] == used[n] for n in used) and len(held) - len(used) <= unusable


def _read(path: Path, run: Run | None) -> Result:
    with reading(path) as file:
        if "verdicts" not in file.attrs:
            raise RunError(f"{path} is not the result of an analysis by probelab.")
        attributes, saved = dict(file.attrs), SavedAnalysis.read(path, file)
        variables = read_variables(file)
        kept = read_kept(file) if KEPT in file else ({}, _values_of_first_release(attributes))
        packed = Packed(variables, *kept)
        inversion = _inversion(packed, saved)
        own = {name: attributes[name] for name in _OWN_ATTRIBUTES}
        if run and run.description.run_id == attributes["run_id"]:
            folder, description = run.folder, run.description
        else:
            folder, description = path, _description(attributes, packed, inversion)
            own["name"] = attributes.get("name", path.stem)
            own["added_notes"] = attributes.get("added_notes", "[]")
            own |= {name: attributes[name] for name in _COMPANIONS if name in attributes}
        warnings = tuple(json.loads(attributes["warnings"]))
        result = Result(folder, description, inversion, warnings, saved.history, (), path, own)
        rebuilt = result.variables()
        further = {name: v for name, v in variables.items() if name not in rebuilt}
    return replace(result, diagnostics=(further,) if further else ())


def _inversion(packed: Packed, saved: SavedAnalysis) -> Inversion:
    statistics = statistics_of(packed.columns)
    known = {f"statistics.{name}": values for name, values in statistics.items()}
    known |= {"settings": saved.settings, "verdict": saved.history[-1]}
    if "measured_phase" not in packed.arrays:
        paper = saved.settings.estimator == "paper"
        known |= {
            "measured_phase": statistics["mean_phase"] if paper else np.angle(statistics["cross"]),
            "line": common_line(statistics["baselines_m"]),
            "rivalries": _NO_RIVALRIES,
        }
    inversion: Inversion = packed.build(Inversion, known)
    return inversion


def _values_of_first_release(attributes: dict[str, Any]) -> dict[str, Any]:
    fitted = json.loads(attributes["fitted_calibration"]) or {}
    return {
        "points.on_edge": "flags",
        "points.pickup": "flags",
        "suspects": json.loads(attributes["suspects"]),
        **{f"fitted_calibration.{k}": np.nan if v is None else v for k, v in fitted.items()},
    }


def _description(attributes: dict[str, Any], packed: Packed, inversion: Inversion) -> Description:
    """Return what a file that is away from its run says about that run."""
    if described := packed.values.get("description"):
        return Description.from_attributes(described | {"plan": np.array(described["plan"])})
    statistics = inversion.statistics
    places = dict(zip(statistics.configurations.tolist(), statistics.baselines_m, strict=True))
    settings = Settings(analysis=inversion.settings).changed(
        run={key: attributes[key] or "" for key in ("operator", "notes")},
        simulation={"waves": {"power": 0}},  # The truth of a dry run is lost, and none is made up.
    )
    return Description(
        settings,
        tuple(Configuration(n, Position.from_yz(*1e3 * place)) for n, place in places.items()),
        dry_run=bool(attributes["dry_run"].item()),
        run_id=attributes["run_id"],
        created=attributes["run_created"],
        software_version=attributes["software_version"],
    )
