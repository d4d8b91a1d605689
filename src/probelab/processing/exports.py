"""Named arrays with their units, written as netCDF, MATLAB or CSV."""

import csv
import dataclasses
import math
from io import BytesIO
from os import PathLike
from typing import Any, NamedTuple

import h5netcdf
import numpy as np

from probelab.analysis.spectra import Statistics
from probelab.common import Array
from probelab.storage import durable, export_path

Attributes = dict[str, str | int]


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


def write_netcdf(
    variables: dict[str, Variable], attributes: Attributes, path: str | PathLike[str]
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
            file.create_variable(name, dims, data=values).attrs.update(about)
    with durable.replacing(export_path(path)) as scratch:
        scratch.write_bytes(image.getbuffer())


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


def write_csv(columns: dict[str, Array], path: str | PathLike[str]) -> None:
    """Write columns of numbers or words. NaN is an empty cell."""
    rows = zip(*(map(_cell, values.tolist()) for values in columns.values()), strict=True)
    with (
        durable.replacing(export_path(path)) as scratch,
        scratch.open("w", newline="", encoding="utf-8") as file,
    ):
        csv.writer(file).writerows([list(columns), *rows])


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return "" if math.isnan(value) else f"{value:.12g}"
