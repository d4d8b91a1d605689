"""Several results side by side: what differs between the runs, and what was measured."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from probelab.analysis import Convergence
from probelab.campaigns.campaign_file import leaves_of
from probelab.campaigns.gathering import Paths, results_of
from probelab.campaigns.overlay import Component, components_of
from probelab.campaigns.quantities import QUANTITIES, Sample, estimate_text
from probelab.common import Array, OnProgress, SettingsError, __version__, listed, quietly, scaled
from probelab.processing import Result, Variable, column_names, columns_of, write_csv, write_netcdf
from probelab.reports import Unit, named_values, unit_for, value_text

if TYPE_CHECKING:
    import xarray

NAME = "name"

_NOT_CONDITIONS = {"run", "digitizer", "stage", "analysis"}
_PREFIXED = "m/s", "Hz", "rad/m", "s"
_MUST_AGREE = "estimator", "segment_samples", "k_max_rad_m", "top", "self_calibrate"


@dataclass(frozen=True)
class Comparison:
    """Results in the order given, and a band of frequencies in which each is summed up.

    Examples
    --------
    >>> comparison = probelab.compare_runs(["runs/first", "runs/second"])
    >>> comparison.against
    'discharge_voltage_v'
    >>> comparison.to_csv("comparison.csv")
    """

    results: tuple[Result, ...]
    band_hz: tuple[float, float]
    against: str
    """The condition on the lying axis, or `name`."""
    left_out: tuple[str, ...] = ()
    """Which runs of a folder are not among the results, which are only in part, and why."""

    @classmethod
    def of(
        cls,
        results: Sequence[Result],
        against: str | None = None,
        band_hz: tuple[float, float] | None = None,
        left_out: Sequence[str] = (),
    ) -> "Comparison":
        """Compare results, by default over all frequencies that they share."""
        if band_hz and not 0 <= band_hz[0] < band_hz[1] < np.inf:
            raise SettingsError("A band is two frequencies from 0 up, the lower one first.")
        top_hz = float(min(result.inversion.statistics.frequency_hz[-1] for result in results))
        found = cls(tuple(results), band_hz or (0, top_hz), NAME, tuple(left_out))
        if against not in (None, NAME, *found.conditions):
            raise SettingsError(
                f"These runs have no {against!r} to plot against. They offer "
                f"{listed([*found.conditions, NAME], 20)}."
            )
        return replace(found, against=against or found._swept())

    @cached_property
    def names(self) -> list[str]:
        """The name of each run, with its folder's or its place where that is needed."""
        names = [result.name for result in self.results]
        for further in (
            [result.folder.resolve().parent.name + "/{}" for result in self.results],
            [f"{{}} ({place})" for place in range(1, len(names) + 1)],
        ):
            counts = Counter(names)
            names = [
                name if counts[name] == 1 else name.join(form.rsplit("{}", 1))
                for name, form in zip(names, further, strict=True)
            ]
        return names

    @cached_property
    def _points(self) -> list[dict[str, float | str]]:
        """The operating points, in which no key may pass for the run's name."""
        return [
            {
                f"operating_point.{key}" if key == NAME else key: value
                for key, value in point.items()
            }
            for point in (result.operating_point for result in self.results)
        ]

    @cached_property
    def conditions(self) -> dict[str, Array]:
        """Each key of the operating points, and each number in the settings that differs."""
        points, settings = self._points, [_numbers_of(result) for result in self.results]
        found = {key: _column(points, key) for point in points for key in point}
        for key in dict.fromkeys(key for each in settings for key in each):
            if len({each[key] for each in settings if key in each}) > 1:
                found[key] = _column(settings, key)
        return found

    @cached_property
    def quantities(self) -> dict[str, tuple[Array, Array]]:
        """The values and standard errors of each quantity, with NaN for what cannot be known."""
        samples = [Sample(result, self.band_hz) for result in self.results]
        estimates = {
            name: np.array([quantity.measure(sample) for sample in samples], dtype=float)
            for name, quantity in QUANTITIES.items()
        }
        return {name: (both[:, 0], both[:, 1]) for name, both in estimates.items()}

    @property
    def known(self) -> list[str]:
        """The quantities that at least one run gives."""
        return [name for name, (values, _) in self.quantities.items() if np.isfinite(values).any()]

    @property
    def simulated(self) -> Array:
        """Which runs are dry runs."""
        return np.array([result.description.dry_run for result in self.results])

    @property
    def converged(self) -> Array:
        """Which runs have converged in every band that holds a signal."""
        return np.array([result.verdict.converged for result in self.results])

    @property
    def labels(self) -> list[str]:
        """The names for a legend, in which a dry run among measurements says that it is one."""
        marked = self.simulated & ~self.simulated.all()
        return [name + " (dry run)" * bool(m) for name, m in zip(self.names, marked, strict=True)]

    def chosen(self, wanted: Sequence[str]) -> list[str]:
        """Return the full names of quantities, which may lack their unit; by default all known."""
        names = []
        for word in wanted:
            fitting = [name for name in QUANTITIES if f"{name}_".startswith(f"{word}_")]
            if len(fitting) != 1:
                raise SettingsError(
                    f"There is no quantity {word!r}. Choose from {listed([*QUANTITIES], 50)}."
                )
            names += fitting
        return list(dict.fromkeys(names)) or self.known

    def unit_of(self, name: str) -> Unit:
        """Return the unit that suits a quantity's values."""
        base, largest = QUANTITIES[name].unit, np.nan_to_num(np.abs(self.quantities[name][0])).max()
        return unit_for(largest, base) if base in _PREFIXED else Unit(1, base)

    @cached_property
    def components(self) -> list[Component]:
        """The panels of the overlay."""
        return components_of([result.inversion for result in self.results])

    def text_table(self, names: Sequence[str]) -> list[list[str]]:
        """Return the headings and then a row for each run, with these quantities, for reading."""
        columns = [["Run", *self.labels]]
        for key, values in self.conditions.items():
            if key == self.against or any(key in point for point in self._points):
                columns.append([key, *("" if v != v else value_text(v) for v in values.tolist())])
        columns.append(["Verdict", *(result.verdict.state.value for result in self.results)])
        for name in names:
            unit = self.unit_of(name)
            heading = QUANTITIES[name].label + f" ({unit.name})" * bool(unit.name)
            estimates = np.transpose(self.quantities[name]) / unit.size
            columns.append([heading, *(estimate_text(*each) for each in estimates)])
        return [list(row) for row in zip(*columns, strict=True)]

    def axis(self) -> tuple[Array, list[str]]:
        """Return each run's place on the lying axis, and the words at 0, 1, 2, … if it has any."""
        values = self.conditions.get(self.against, np.array(self.labels))
        if values.dtype.kind == "f" and np.isfinite(values).any():
            return values, []
        values = values.astype(str)
        words = list(dict.fromkeys(values.tolist()))
        return np.array([words.index(value) for value in values], dtype=float), words

    def series(self) -> dict[str, Array]:
        """Return the runs that share the rest of their operating point, in order along the axis."""
        places, keys = self.axis()[0], {key for point in self._points for key in point}
        # A reading that differs in nearly every run, such as the current, parts no series.
        parting = [
            key
            for key, values in self.conditions.items()
            if key in keys and self.against not in (key, NAME)
            if 1 < len(np.unique(values)) <= (len(values) + 1) // 2
        ]
        groups: dict[str, list[int]] = {}
        for run in np.argsort(places, kind="stable"):
            given = [key for key in parting if key in self._points[run]]
            words = [named_values({key: self.conditions[key][run].item() for key in given})]
            words += [f"no {' or '.join(parting)}"] * bool(parting and not given)
            words += ["dry run"] * bool(self.simulated[run] and not self.simulated.all())
            groups.setdefault(", ".join(filter(None, words)), []).append(int(run))
        return {label: np.array(runs) for label, runs in groups.items()}

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Whatever makes the runs less than comparable."""
        return (*self.left_out, *self._warnings())

    def to_xarray(self) -> "xarray.Dataset":
        """Return the table along `run`, and every run's points along `run` and `point`."""
        import xarray  # It takes most of a second, which no command should pay.

        variables = {name: tuple(variable) for name, variable in self._variables().items()}
        return xarray.Dataset(variables, attrs=self._attributes())

    def to_netcdf(self, path: str | PathLike[str]) -> None:
        """Write what `to_xarray` returns."""
        write_netcdf(self._variables(), self._attributes(), path)

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write one row for each run."""
        write_csv(self.table(), path)

    def table(self) -> dict[str, Array]:
        """Return one row for each run: its name, conditions, verdict and quantities."""
        return {name: variable.values for name, variable in self._table().items()}

    def _table(self) -> dict[str, Variable]:
        def variable(values: Any, meaning: str, unit: str = "") -> Variable:
            return Variable(
                ("run",), np.array(values), {"units": unit or "1", "long_name": meaning}
            )

        count = len(self.results)
        measured = {
            "verdict": variable([r.verdict.state.value for r in self.results], "on all bands"),
            "dry_run": variable(self.simulated.astype(np.int8), "1 for simulated data"),
            "band_low_hz": variable([float(self.band_hz[0])] * count, "lower edge", "Hz"),
            "band_high_hz": variable([float(self.band_hz[1])] * count, "upper edge", "Hz"),
        }
        for name, (values, sigmas) in self.quantities.items():
            quantity = QUANTITIES[name]
            unit = quantity.unit.replace("²", "2").replace("°", "degree")
            measured[name] = variable(values, f"{quantity.label}: {quantity.meaning}", unit)
            measured[f"{name}_sigma"] = variable(sigmas, f"standard error of {name}", unit)
        taken = {NAME, "run", "point", *measured, *columns_of(self.results[0].points)}
        names = column_names(self.conditions, taken)
        conditions = {names[key]: variable(values, key) for key, values in self.conditions.items()}
        return {NAME: variable(self.names, "name of the run"), **conditions, **measured}

    def _variables(self) -> dict[str, Variable]:
        table, each = self._table(), [columns_of(result.points) for result in self.results]
        variables = {"run": table[NAME], **table}
        longest = max(len(result.points.rank) for result in self.results)
        for name, first in each[0].items():
            padded = np.full((len(each), longest), np.nan)
            for row, columns in zip(padded, each, strict=True):
                row[: len(columns[name].values)] = columns[name].values
            # A quantity may be named like the column that it sums up.
            key = f"point_{name}" if name in table else name
            variables[key] = Variable(("run", "point"), padded, first.attributes)
        return variables

    def _attributes(self) -> dict[str, str | int]:
        return {
            "title": "probelab comparison" + " (dry run)" * bool(self.simulated.any()),
            "software_version": __version__,
            "run_ids": " ".join(result.description.run_id for result in self.results),
            "warnings": "\n".join(self.warnings),
        }

    def _swept(self) -> str:
        """Return the first condition that differs, preferring numbers."""
        varied = [key for key, values in self.conditions.items() if len(np.unique(values)) > 1]
        own = {key for point in self._points for key in point}
        varied.sort(key=lambda key: (key not in own, self.conditions[key].dtype.kind != "f"))
        return next(iter(varied), NAME)

    def _warnings(self) -> Iterator[str]:
        def those(chosen: Any) -> str:
            return listed([name for name, is_so in zip(self.names, chosen, strict=True) if is_so])

        if self.simulated.any() and not self.simulated.all():
            yield f"Simulated data are mixed with measured data: {those(self.simulated)}."
        silent = np.array([r.verdict.state is Convergence.NO_SIGNAL for r in self.results])
        if (doubtful := ~self.converged & ~silent).any():
            yield f"Not converged, so some waves may be missing: {those(doubtful)}."
        if silent.any():
            yield f"No signal was found: {those(silent)}."
        for key in _MUST_AGREE:
            values = dict.fromkeys(
                value_text(getattr(r.inversion.settings, key)) for r in self.results
            )
            if len(values) > 1:
                yield f"The analyses differ in {key} ({listed([*values])}), which may itself show."
        short = [not Sample(result, self.band_hz).covered for result in self.results]
        if any(short):
            low, high = (scaled(edge, "Hz") for edge in self.band_hz)
            yield f"The bins do not span the band from {low} to {high}: {those(short)}."
        if (missing := np.isnan(self.axis()[0])).any():
            yield f"No {self.against} is given, so no point is plotted: {those(missing)}."


def compare_runs(
    runs: Paths,
    *,
    against: str | None = None,
    band_hz: tuple[float, float] | None = None,
    on_progress: OnProgress = quietly,
) -> Comparison:
    """Compare runs, folders of runs, or result files.

    Parameters
    ----------
    runs
        Their paths.
    against
        A key of the operating point, or of a setting that differs, such as
        `motion.insertion.inserted_mm`. By default the first that varies.
    band_hz
        The frequencies in which each run is summed up. By default all that they share.
    on_progress
        Called with what is being done, and the share that is done.

    Examples
    --------
    >>> comparison = probelab.compare_runs("runs", band_hz=(1e5, 4e5))
    >>> [result.name for result in comparison.results]
    ['first', 'second']
    """
    results, left_out = results_of(runs, on_progress)
    return Comparison.of(results, against, band_hz, left_out)


def _numbers_of(result: Result) -> dict[str, float]:
    description = result.description
    skipped = _NOT_CONDITIONS | (set() if description.dry_run else {"simulation"})
    return {
        ".".join(keys): float(value)
        for keys, value in leaves_of(description.settings.model_dump(exclude=skipped))
        if type(value) in (int, float) and not {"seed", "faults"} & set(keys)
    }


def _column(rows: Sequence[dict[str, Any]], key: str) -> Array:
    """Return numbers if all values are, even in quotes, and else text."""
    texts = [value_text(row.get(key, "")) for row in rows]
    if all(re.fullmatch(r"(-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?)?", text) for text in texts):
        return np.array(
            [row[key] if text else np.nan for row, text in zip(rows, texts, strict=True)],
            dtype=float,
        )
    return np.array(texts)
