"""Named arrays with their units, written as netCDF, MATLAB or CSV."""

import csv
import dataclasses
import itertools
import json
import math
import re
from collections.abc import Collection, Iterable, Mapping
from io import BytesIO
from os import PathLike
from typing import Any, NamedTuple

import h5netcdf
import h5py
import numpy as np
from pydantic_core import to_json

from probelab.analysis.spectra import Statistics
from probelab.common import Array
from probelab.storage import durable, export_path

Attributes = dict[str, str | int]
Kept = tuple[dict[str, Array], dict[str, Any]]
"""Arrays and plain values that only probelab reads back."""

KEPT = "probelab"
"""The netCDF group that holds them."""
SPECTRA = (
    "frequency_hz", "configurations", "baselines_m", "segments", "cross", "power", "mean_phase",
    "phase_variance",
)  # fmt: skip
"""The fields of the statistics that `spectra_of` exports."""

_FORMULA = re.compile(r"\s*[-=+@]|[\t\r]")


class Variable(NamedTuple):
    """An exported array, in the form that xarray takes."""

    dims: tuple[str, ...]
    values: Array
    attributes: dict[str, Any]


def columns_of(table: Any) -> dict[str, Variable]:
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


def spectra_of(statistics: Statistics) -> dict[str, Variable]:
    """Return the baselines, and the spectra of each."""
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


def statistics_of(variables: Mapping[str, Variable]) -> dict[str, Any]:
    """Return the fields of the statistics from what `spectra_of` made of them."""
    saved = {name: variable.values for name, variable in variables.items()}
    return {
        "frequency_hz": saved["frequency"],
        "configurations": saved["configuration"],
        "baselines_m": np.column_stack([saved["baseline_y_m"], saved["baseline_z_m"]]),
        "cross": saved["cross_real"] + 1j * saved["cross_imag"],
        "power": np.stack([saved["power_probe1"], saved["power_probe2"]], axis=1),
        **{name: saved[name] for name in ("segments", "mean_phase", "phase_variance")},
    }


def column_names(keys: Iterable[str], taken: Collection[str]) -> dict[str, str]:
    """Return a name for each of the user's keys that any format takes, and that is not taken."""
    names: dict[str, str] = {}
    for key in keys:
        stem = re.sub(r"\W", "_", key)[:100]
        stem = stem if stem[:1].isalpha() and stem not in taken else f"operating_point_{stem}"
        tries = itertools.chain([stem], (f"{stem}_{count}" for count in itertools.count(2)))
        names[key] = next(name for name in tries if name not in (*taken, *names.values()))
    return names


def write_netcdf(
    variables: dict[str, Variable],
    attributes: Attributes,
    path: str | PathLike[str],
    kept: Kept | None = None,
) -> None:
    """Write a file that `xarray.open_dataset` reads."""
    # In memory first, because HDF5 can crash the process when it meets a full disk.
    image = BytesIO()
    with h5netcdf.File(image, "w") as file:
        file.attrs.update(attributes)
        for name, (dims, values, about) in variables.items():
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in file.dimensions:
                    file.dimensions[dim] = size
            if values.dtype.kind == "U":
                values = values.astype(h5py.string_dtype())
            file.create_variable(name, dims, values.dtype, values).attrs.update(about)
        if kept:
            _write_kept(file.create_group(KEPT), *kept)
    with durable.replacing(export_path(path)) as scratch:
        scratch.write_bytes(image.getbuffer())


def read_variables(file: h5py.File) -> dict[str, Variable]:
    """Return the variables that `write_netcdf` wrote."""
    return {name: _variable(data) for name, data in file.items() if "units" in data.attrs}


def _variable(data: h5py.Dataset) -> Variable:
    dims = tuple((axis[0] if len(axis) else data).name.lstrip("/") for axis in data.dims)
    return Variable(dims, data[...], {key: data.attrs[key] for key in ("units", "long_name")})


def read_kept(file: h5py.File) -> Kept:
    """Return what `write_netcdf` kept."""
    group = file[KEPT]
    arrays = {
        name: group[name][...].view(dtype).reshape(shape)
        if name in group
        else np.empty(shape, dtype)
        for name, (dtype, shape) in json.loads(group.attrs["arrays"]).items()
    }
    return arrays, json.loads(group.attrs["values"])


def _write_kept(group: h5netcdf.Group, arrays: dict[str, Array], values: dict[str, Any]) -> None:
    """Store each array as its bytes, since netCDF has no type for flags or complex numbers."""
    group.attrs["values"] = to_json(values, inf_nan_mode="constants", fallback=_plain).decode()
    group.attrs["arrays"] = json.dumps({k: (a.dtype.str, a.shape) for k, a in arrays.items()})
    for name, array in arrays.items():
        if array.size:
            group.dimensions[name] = array.nbytes
            group.create_variable(name, (name,), data=np.frombuffer(array.tobytes(), np.uint8))


def _plain(value: np.generic | Array) -> Any:
    return value.tolist()


def write_mat(
    variables: dict[str, Variable], attributes: Attributes, path: str | PathLike[str]
) -> None:
    """Write each array under its own name, vectors as columns, and structs that describe them."""
    from scipy.io import savemat  # Slow to load.

    # In MATLAB, arithmetic with an integer array rounds its result, so everything is a double.
    contents: dict[str, object] = {name: v.values.astype(float) for name, v in variables.items()}
    contents |= {
        "units": {name: v.attributes["units"] for name, v in variables.items()},
        "meanings": {name: v.attributes["long_name"] for name, v in variables.items()},
        "dimensions": {name: ", ".join(v.dims) for name, v in variables.items()},
        "attributes": attributes,
    }
    with durable.replacing(export_path(path)) as scratch:
        savemat(scratch, contents, appendmat=False, long_field_names=True, oned_as="column")


def write_csv(columns: Mapping[str, Array], path: str | PathLike[str]) -> None:
    """Write columns of numbers or words. NaN is an empty cell, and so is the end of a short one."""
    cells = (map(_cell, values.tolist()) for values in columns.values())
    with (
        durable.replacing(export_path(path)) as scratch,
        scratch.open("w", newline="", encoding="utf-8", errors="replace") as file,
    ):
        csv.writer(file).writerows([list(columns), *itertools.zip_longest(*cells, fillvalue="")])


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        # A spreadsheet would run such text as a formula.
        return f"'{value}" if _FORMULA.match(value) else value
    return "" if math.isnan(value) else f"{value:.12g}"
