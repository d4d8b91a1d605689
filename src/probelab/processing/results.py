"""The result of an analysis, and its forms as netCDF, CSV and xarray."""

import dataclasses
import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar, overload

import h5py
import numpy as np
from pydantic import TypeAdapter
from pydantic_core import to_json

from probelab.analysis import Inversion, Points, Status, Verdict
from probelab.common import Array, RunError, __version__, counted, scaled
from probelab.interpretation import Breathing, Curves, PlasmaFit, curves_of
from probelab.processing import companions, exports
from probelab.processing.exports import Variable, column_names, columns_of, spectra_of
from probelab.processing.notes import read_notes
from probelab.processing.packing import Packed
from probelab.settings import AnalysisSettings
from probelab.storage import RESULTS, Description, durable, now, reading

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

Panels = TypeVar("Panels", bound="Axes | Iterable[Axes]")

NO_FOLDER = Path(os.devnull)
"""The folder of a result that was made from arrays."""

# Programs may read the CSV by position, so later columns follow these.
_FIRST_COLUMNS = (
    "frequency_hz", "rank", "ky_rad_m", "kz_rad_m", "status", "k_along_rad_m", "ky_sigma_rad_m",
    "kz_sigma_rad_m", "power_v2_hz", "significance", "probability", "on_edge", "pickup", "curve",
    "bin", "dry_run",
)  # fmt: skip
_SAVED_ELSEWHERE = "settings", "verdict", *(f"statistics.{name}" for name in exports.SPECTRA)
_HISTORY = TypeAdapter(tuple[Verdict, ...])
_DATED = re.compile(r"\d{4}-\d\d-\d\d_\d{6}")


@dataclass(frozen=True, repr=False)
class Result:
    """An immutable snapshot of the dispersion of a run, finished or not.

    `analyze`, `analyze_arrays` and `load_result` return one. A notebook shows it as a summary with
    its figure.

    Attributes
    ----------
    points
        An array for each column of the CSV. Only rows whose `status` is resolved are measurements.
    verdict
        Whether each band has converged, and what would help it.
    warnings
        All that you must be told about the samples and the inversion.
    curves
        Directions, phase and group velocities, and δn/n along the measured curves.
    plasma_fit, breathing
        What `fit_plasma` and `analyze_breathing` have saved for this result, if anything.
    path
        Its file in the run's results folder, once it is saved.

    Examples
    --------
    >>> result = probelab.analyze("runs/first")
    >>> waves = result.points.status == probelab.Status.RESOLVED
    >>> kz_rad_m = result.points.kz_rad_m[waves]
    >>> result.to_csv("dispersion.csv")
    """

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

    @cached_property
    def curves(self) -> Curves:
        """Directions, velocities and δn/n along the measured curves."""
        return curves_of(self.inversion)

    @property
    def plasma_fit(self) -> PlasmaFit | None:
        """The fit that is saved with the run for this result."""
        return companions.read_companion(PlasmaFit, self.companion_path("fit"))

    @property
    def breathing(self) -> Breathing | None:
        """The breathing cycle that is saved with the run for this result."""
        return companions.read_companion(Breathing, self.companion_path("breathing"))

    def companion_path(self, kind: str) -> Path:
        """Return where the run keeps something that is worked out from this result."""
        return companions.companion_path(self.folder, kind, self.description, self.inversion)

    def __repr__(self) -> str:
        statistics, status = self.inversion.statistics, self.points.status
        facts = [
            f"{self.verdict.state} by {self.inversion.settings.estimator}",
            f"{np.count_nonzero(status == Status.RESOLVED):,} resolved and "
            f"{np.count_nonzero(status == Status.AMBIGUOUS):,} ambiguous points in "
            f"{counted(len(statistics.frequency_hz), 'bin')} of "
            f"{scaled(statistics.bin_width_hz, 'Hz')}",
            counted(len(set(statistics.configurations)), "configuration"),
            *([counted(len(self.warnings), "warning")] if self.warnings else []),
        ]
        dry = " (dry run)" if self.description.dry_run else ""
        return f"<Result {self.name!r}{dry}: {', '.join(facts)}>"

    def _repr_html_(self) -> str:
        from probelab.reports import summary_html

        return summary_html(self)

    @overload
    def plot(self, ax: None = None, *, doubtful: bool = ..., likelihood: bool = ...) -> "Axes": ...
    @overload
    def plot(self, ax: Panels, *, doubtful: bool = ..., likelihood: bool = ...) -> Panels: ...
    def plot(
        self,
        ax: "Axes | Iterable[Axes] | None" = None,
        *,
        doubtful: bool = True,
        likelihood: bool = False,
    ) -> "Axes | Iterable[Axes]":
        """Draw frequency against wavenumber, and return the axes. Their labels give the units.

        Parameters
        ----------
        ax
            Matplotlib axes for k_z, or a pair for k_z and k_y. By default, a new pyplot figure's.
            Baselines that share one line give only the wavenumber along it.
        doubtful
            Also mark the ambiguous guesses, as crosses.
        likelihood
            Shade the projected likelihood under the points.

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> figure = Figure()
        >>> kz, ky = probelab.analyze("runs/first").plot(figure.subplots(1, 2, sharey=True))
        >>> figure.savefig("dispersion.png")
        """
        from probelab.reports import draw_result

        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(layout="constrained").add_subplot()
        draw_result(self, ax, doubtful=doubtful, likelihood=likelihood)
        return ax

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
        columns |= {name: each.values for name, each in columns_of(self.curves.points).items()}
        exports.write_csv(labelled(columns, self.name, self.operating_point), path)

    def save(self) -> Self:
        """Add the result to its run's results folder, and return it with its `path` set.

        An archived run may be read-only and is still worth analysing, so a failure is a warning.
        """
        if self.folder == NO_FOLDER:
            raise RunError("A result made from arrays has no run folder. Save it with to_netcdf.")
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
        derived = self.curves.points, self.curves.each, self.plasma_fit, self.breathing
        for table in *self.diagnostics, *filter(None, derived):
            variables |= table if isinstance(table, dict) else columns_of(table)
        return variables

    def attributes(self) -> dict[str, str | int]:
        """Return the provenance, settings and verdict. Structured values are JSON."""
        inversion, description = self.inversion, self.description
        fitted = inversion.fitted_calibration
        notes = read_notes(self.folder) if self.folder.is_dir() else ()
        saved = {"plasma_fit": self.plasma_fit, "breathing": self.breathing}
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
            **{
                n: to_json(v.to_dict(), inf_nan_mode="null").decode() for n, v in saved.items() if v
            },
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
    for path in sorted((folder / RESULTS).glob("*.nc"), key=_age):
        with suppress(RunError), reading(path) as file:
            found.append(SavedAnalysis.read(path, file))
    return found


def _age(path: Path) -> tuple[str, int, int, str]:
    """Order results by the time in their names, since copying a run changes that of its files."""
    modified_ns = path.stat().st_mtime_ns
    dated = _DATED.match(path.name)
    second = dated[0] if dated else f"{datetime.fromtimestamp(modified_ns / 1e9):%Y-%m-%d_%H%M%S}"
    return second, modified_ns, len(path.name), path.name
