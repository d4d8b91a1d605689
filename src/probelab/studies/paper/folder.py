"""The output folder, where each finished job is kept so that a benchmark can go on later."""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from probelab.analysis import Points
from probelab.analysis.paper import Diagnostics
from probelab.common import Array, RunError, __version__
from probelab.storage import durable
from probelab.studies.paper.cases import Study
from probelab.studies.paper.trials import ESTIMATORS, Detail, Job, Trial
from probelab.synthetic import TruthDiagnostics

T = TypeVar("T")


class Folder:
    """Holds the results of one set of settings, for any seeds and durations."""

    def __init__(self, path: Path, study: Study) -> None:
        self.page = path / "index.html"
        self.numbers = path / "numbers.csv"
        self.comparison = path / "comparison.csv"
        self.figures = path / "figures"
        self._jobs = path / "jobs"
        record, settings = path / "benchmark.json", settings_of(study)
        if record.exists():
            _require_same(record, settings)
            return
        for taken in self.page, self.numbers, self.comparison, self.figures, self._jobs:
            if taken.exists():
                raise RunError(
                    f"{taken} exists, but {path} is not a benchmark's folder. Nothing was changed. "
                    "Choose another folder."
                )
        with durable.writing(path):
            path.mkdir(parents=True, exist_ok=True)
        with durable.replacing(record) as scratch:
            scratch.write_text(json.dumps(settings, indent=1), encoding="utf-8")

    def save(self, job: Job, trial: Trial) -> None:
        """Keep a job's result, whole or not at all."""
        with durable.replacing(self._file(job)) as scratch:
            self._jobs.mkdir(exist_ok=True)
            with scratch.open("wb") as file:
                np.savez_compressed(file, **dict(_leaves(trial)))

    def load(self, job: Job) -> Trial | None:
        """Return a job's result, or None if it is missing or damaged and must be run."""
        try:
            with self._file(job).open("rb") as file, np.load(file) as arrays:
                detail = None
                if job.detailed:
                    truth = _read(TruthDiagnostics, arrays, "detail.truth")
                    detail = Detail(truth, _read(Diagnostics, arrays, "detail.shape"))
                paper, branches = (_read(Points, arrays, name) for name in ESTIMATORS)
                return Trial(paper, branches, detail)
        except (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile, zlib.error):
            return None

    def _file(self, job: Job) -> Path:
        return self._jobs / f"{job.name}.npz"


def settings_of(study: Study) -> dict[str, object]:
    """Return everything besides its case and seed that a job's result depends on, by dotted key."""
    values = {
        "probelab version": __version__,
        "simulation": study.simulation.model_dump(mode="json", exclude={"seed"}),
        "analysis": study.analysis.model_dump(mode="json"),
        "layout": [[place.spacing_mm, place.angle_deg] for place in study.positions],
    }
    return dict(_leaves(values))


def _require_same(record: Path, settings: dict[str, object]) -> None:
    try:
        earlier = dict(json.loads(record.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        raise RunError(
            f"{record} cannot be read, so the settings of the results beside it are unknown. "
            "Choose another folder."
        ) from None
    if differing := [key for key in earlier | settings if earlier.get(key) != settings.get(key)]:
        key = differing[0]
        raise RunError(
            f"{record.parent} holds a benchmark made with other settings: {key} was "
            f"{earlier.get(key)!s:.60} and is now {settings.get(key)!s:.60}. Nothing was changed. "
            "Use the same settings, or choose another folder."
        )


def _leaves(tree: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """Yield the values of nested dicts and dataclasses, other than None, with dotted keys."""
    branches = vars(tree) if is_dataclass(tree) else tree
    if isinstance(branches, dict):
        for name, branch in branches.items():
            yield from _leaves(branch, (*path, name))
    elif tree is not None:
        yield ".".join(path), tree


def _read(table: type[T], arrays: Mapping[str, Array], key: str) -> T:
    assert is_dataclass(table)
    return table(**{field.name: arrays[f"{key}.{field.name}"] for field in fields(table)})
