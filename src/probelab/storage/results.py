"""The result of an analysis, and its forms as netCDF, CSV and xarray."""

import csv
import dataclasses
import json
import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import h5netcdf
import numpy as np
from pydantic import TypeAdapter
from pydantic_core import to_json

from probelab.analysis.outcome import Inversion, Points, Status, Verdict
from probelab.arrays import Array
from probelab.errors import RunError
from probelab.settings.analysis import AnalysisSettings
from probelab.storage import durable
from probelab.storage.description import Description, now, reading
from probelab.storage.run import RESULTS, export_path
from probelab.version import __version__

if TYPE_CHECKING:
    import xarray

_HISTORY = TypeAdapter(tuple[Verdict, ...])


class Variable(NamedTuple):
    """An exported array, in the form that xarray takes."""

    dims: tuple[str, ...]
    values: Array
    attributes: dict[str, Any]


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
    """Further dataclasses, whose columns are exported too."""
    path: Path | None = None
    """Its file in the run's results folder, once it is saved."""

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
        # In memory first, because HDF5 can crash the process when it meets a full disk.
        image = BytesIO()
        with h5netcdf.File(image, "w") as file:
            file.attrs.update(self.attributes())
            for name, (dims, values, attributes) in self.variables().items():
                for dim, size in zip(dims, values.shape, strict=True):
                    if dim not in file.dimensions:
                        file.dimensions[dim] = size
                file.create_variable(name, dims, data=values).attrs.update(attributes)
        with durable.replacing(export_path(path)) as scratch:
            scratch.write_bytes(image.getbuffer())

    def to_mat(self, path: str | PathLike[str]) -> None:
        """Write the same arrays for MATLAB, with their units."""
        from probelab.storage.matlab import write_mat  # scipy.io is slow to load.

        write_mat(self, export_path(path))

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write one row for each point. What cannot be known is empty."""
        columns = {
            name: _cells(variable.values) for name, variable in _columns(self.points).items()
        }
        columns["status"] = [Status(code).label for code in self.points.status]
        columns["dry_run"] = [str(int(self.description.dry_run))] * len(self.points.rank)
        with (
            durable.replacing(export_path(path)) as scratch,
            scratch.open("w", newline="", encoding="utf-8") as file,
        ):
            csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])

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
        variables = _columns(self.points) | _spectra(self.inversion)
        variables["status"].attributes.update(
            flag_values=np.array(list(Status), dtype=variables["status"].values.dtype),
            flag_meanings=" ".join(status.label for status in Status),
        )
        if self.inversion.heat_map:
            variables |= _columns(self.inversion.heat_map)
        for table in self.diagnostics:
            variables |= _columns(table)
        return variables

    def attributes(self) -> dict[str, str | int]:
        """Return the provenance, settings and verdict. Structured values are JSON."""
        inversion, description = self.inversion, self.description
        fitted = inversion.fitted_calibration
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
            "fitted_calibration": to_json(fitted, inf_nan_mode="null").decode(),
            "suspects": json.dumps([int(number) for number in inversion.suspects]),
            "warnings": json.dumps(self.warnings),
        }


@dataclass(frozen=True)
class SavedAnalysis:
    """The settings and verdicts of one file in a run's results folder."""

    path: Path
    settings: AnalysisSettings
    history: tuple[Verdict, ...]


def saved_analyses(folder: Path) -> list[SavedAnalysis]:
    """Return a run's readable results, oldest first. Any result can be computed again."""
    found = []
    for path in sorted((folder / RESULTS).glob("*.nc"), key=lambda path: path.stat().st_mtime_ns):
        with suppress(RunError), reading(path) as file:
            settings = AnalysisSettings.model_validate_json(file.attrs["analysis_settings"])
            found.append(
                SavedAnalysis(path, settings, _HISTORY.validate_json(file.attrs["verdicts"]))
            )
    return found


def _columns(table: Any) -> dict[str, Variable]:
    """Return the fields of a dataclass that were declared with `column`."""
    variables = {}
    for field in dataclasses.fields(table):
        values = getattr(table, field.name)
        if "units" in field.metadata and values is not None:
            attributes = dict(field.metadata)
            values = np.asarray(values)
            dims = attributes.pop("dims") or ("point",) * values.ndim
            # netCDF has no type for flags.
            values = values.astype(np.int8) if values.dtype == bool else values
            variables[field.name] = Variable(dims, values, attributes)
    return variables


def _spectra(inversion: Inversion) -> dict[str, Variable]:
    statistics = inversion.statistics
    row, cell = ("baseline",), ("baseline", "frequency")
    table = {
        "frequency": (("frequency",), statistics.frequency_hz, "Hz", "centre of the bin"),
        "configuration": (row, statistics.configurations, "1", "number in the layout"),
        "baseline_y_m": (row, statistics.baselines_m[:, 0], "m", "axial part of the baseline"),
        "baseline_z_m": (row, statistics.baselines_m[:, 1], "m", "azimuthal part of the baseline"),
        "segments": (row, statistics.segments, "1", "number of segments"),
        "cross_real": (cell, statistics.cross.real, "V2/Hz", "cross spectrum, real part"),
        "cross_imag": (cell, statistics.cross.imag, "V2/Hz", "cross spectrum, imaginary part"),
        "power_probe1": (cell, statistics.power[:, 0], "V2/Hz", "power spectrum, fixed probe"),
        "power_probe2": (cell, statistics.power[:, 1], "V2/Hz", "power spectrum, moving probe"),
        "coherence": (cell, statistics.coherence, "1", "magnitude-squared coherence"),
        "mean_phase": (cell, statistics.mean_phase, "rad", "circular mean of the cross phase"),
        "phase_variance": (cell, statistics.phase_variance, "rad2", "wrapped phase variance"),
    }
    return {
        name: Variable(dims, values, {"units": units, "long_name": meaning})
        for name, (dims, values, units, meaning) in table.items()
    }


def _cells(values: Array) -> list[str]:
    return ["" if math.isnan(value) else f"{value:.12g}" for value in values.tolist()]
