"""The result of an analysis, and its forms as netCDF, CSV and xarray."""

import dataclasses
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import h5py
import numpy as np
from pydantic import TypeAdapter
from pydantic_core import to_json

from probelab.analysis import Inversion, Points, Status, Verdict
from probelab.common import Array, RunError, __version__
from probelab.processing import exports
from probelab.processing.exports import Variable, column_names, columns_of, spectra_of
from probelab.processing.notes import read_notes
from probelab.processing.packing import Packed
from probelab.settings import AnalysisSettings
from probelab.storage import RESULTS, Description, durable, now, reading

if TYPE_CHECKING:
    import xarray

# Programs may read the CSV by position, so later columns follow these.
_FIRST_COLUMNS = (
    "frequency_hz", "rank", "ky_rad_m", "kz_rad_m", "status", "k_along_rad_m", "ky_sigma_rad_m",
    "kz_sigma_rad_m", "power_v2_hz", "significance", "probability", "on_edge", "pickup", "curve",
    "bin", "dry_run",
)  # fmt: skip
_SAVED_ELSEWHERE = "settings", "verdict", *(f"statistics.{name}" for name in exports.SPECTRA)
_HISTORY = TypeAdapter(tuple[Verdict, ...])


@dataclass(frozen=True)
class Result:
    """An immutable snapshot of the dispersion of a run, finished or not."""

    folder: Path
    description: Description
    inversion: Inversion
    warnings: tuple[str, ...] = ()
    """All that the user must be told, about the samples and about the inversion."""
    history: tuple[Verdict, ...] = ()
    """The verdicts so far, oldest first."""
    diagnostics: tuple[Any, ...] = ()
    """Further dataclasses, whose columns are exported too, or dicts of such columns."""
    path: Path | None = None
    """Its file in the run's results folder, once it is saved."""
    loaded: Mapping[str, str] = field(default_factory=dict)
    """The attributes that a loaded result keeps from its file, such as when it was computed."""

    @property
    def name(self) -> str:
        """The name of the run, which is that of its folder."""
        name = self.loaded.get("name") or self.folder.resolve().name
        return name.encode(errors="replace").decode()

    @property
    def operating_point(self) -> dict[str, float | str]:
        """The thruster's state, as the operator gave it."""
        return self.description.settings.run.operating_point

    @property
    def points(self) -> Points:
        """The wave vectors of every bin, each with its status."""
        return self.inversion.points

    @property
    def verdict(self) -> Verdict:
        """Which bands have converged."""
        return self.inversion.verdict

    def to_xarray(self) -> "xarray.Dataset":
        """Return the points, spectra and heat map, with units and provenance."""
        import xarray  # It takes most of a second, which no command should pay.

        variables = {name: tuple(variable) for name, variable in self.variables().items()}
        return xarray.Dataset(variables, attrs=self.attributes())

    def to_netcdf(self, path: str | PathLike[str]) -> None:
        """Write what `to_xarray` returns, as a file that `xarray.open_dataset` reads."""
        packed = self._packed()
        kept = packed.arrays, packed.values | {"description": self.description.attributes()}
        exports.write_netcdf(self.variables(), self.attributes(), path, kept)

    def to_mat(self, path: str | PathLike[str]) -> None:
        """Write the same arrays for MATLAB, with their units."""
        exports.write_mat(self.variables(), self.attributes(), path)

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write one row for each point. What cannot be known is empty."""
        columns = {name: variable.values for name, variable in columns_of(self.points).items()}
        columns["status"] = np.array([Status(code).label for code in self.points.status])
        columns["dry_run"] = np.full(len(self.points.rank), int(self.description.dry_run))
        columns = {name: columns[name] for name in _FIRST_COLUMNS} | columns
        exports.write_csv(labelled(columns, self.name, self.operating_point), path)

    def save(self) -> Self:
        """Add the result to its run's results folder, and return it with its `path` set.

        An archived run may be read-only and is still worth analysing, so a failure is a warning.
        """
        folder = self.folder / RESULTS
        stem = f"{datetime.now():%Y-%m-%d_%H%M%S}-{self.inversion.settings.estimator}"
        try:
            with durable.writing(folder):
                folder.mkdir(exist_ok=True)
            path = durable.unused_path(folder, stem, ".nc")
            self.to_netcdf(path)
        except RunError as error:
            warnings = (*self.warnings, f"The result is not saved. {error}")
            return dataclasses.replace(self, warnings=warnings)
        return dataclasses.replace(self, path=path)

    def variables(self) -> dict[str, Variable]:
        """Return every exported array by its name."""
        variables = columns_of(self.points) | spectra_of(self.inversion.statistics)
        variables |= self._packed().columns
        variables["status"].attributes.update(
            flag_values=np.array(list(Status), dtype=variables["status"].values.dtype),
            flag_meanings=" ".join(status.label for status in Status),
        )
        for table in self.diagnostics:
            variables |= table if isinstance(table, dict) else columns_of(table)
        return variables

    def attributes(self) -> dict[str, str | int]:
        """Return the provenance, settings and verdict. Structured values are JSON."""
        inversion, description = self.inversion, self.description
        fitted = inversion.fitted_calibration
        notes = read_notes(self.folder) if self.folder.is_dir() else ()
        return {
            "title": "probelab dispersion" + (" (dry run)" if description.dry_run else ""),
            "software_version": __version__,
            "analysed": now(),
            "run_id": description.run_id,
            "run_created": description.created,
            "dry_run": int(description.dry_run),
            "operator": description.settings.run.operator,
            "notes": description.settings.run.notes,
            "estimator": inversion.settings.estimator,
            "analysis_settings": inversion.settings.model_dump_json(),
            "converged": int(self.verdict.converged),
            "verdicts": _HISTORY.dump_json(self.history or (self.verdict,)).decode(),
            "band_preset": self.verdict.preset,
            "fitted_calibration": to_json(fitted, inf_nan_mode="null").decode(),
            "suspects": json.dumps([int(number) for number in inversion.suspects]),
            "warnings": json.dumps(self.warnings),
            "name": self.name,
            "operating_point": json.dumps(self.operating_point),
            "added_notes": to_json(notes).decode(),
            **self.loaded,
        }

    def _packed(self) -> Packed:
        return Packed().add(self.inversion, _SAVED_ELSEWHERE)


def labelled(
    columns: dict[str, Array], name: str, operating_point: Mapping[str, float | str]
) -> dict[str, Array]:
    """Return a table with its run's name and operating point at the end of every row."""
    rows, names = max(map(len, columns.values())), column_names(operating_point, [*columns, "name"])
    labels = {"name": name} | {names[key]: value for key, value in operating_point.items()}
    return columns | {heading: np.full(rows, value) for heading, value in labels.items()}


@dataclass(frozen=True)
class SavedAnalysis:
    """The settings and verdicts of one file in a run's results folder."""

    path: Path
    settings: AnalysisSettings
    history: tuple[Verdict, ...]

    @classmethod
    def read(cls, path: Path, file: h5py.File) -> Self:
        """Read the attributes of an open file."""
        settings = AnalysisSettings.model_validate_json(file.attrs["analysis_settings"])
        return cls(path, settings, _HISTORY.validate_json(file.attrs["verdicts"]))


def saved_analyses(folder: Path) -> list[SavedAnalysis]:
    """Return a run's readable results, oldest first. Any result can be computed again."""
    found = []
    for path in sorted((folder / RESULTS).glob("*.nc"), key=lambda path: path.stat().st_mtime_ns):
        with suppress(RunError), reading(path) as file:
            found.append(SavedAnalysis.read(path, file))
    return found
