"""A result as a MATLAB file."""

from os import PathLike
from typing import TYPE_CHECKING

import scipy.io

from probelab.storage import durable
from probelab.storage.run import export_path

if TYPE_CHECKING:
    from probelab.storage.results import Result


def write_mat(result: "Result", path: str | PathLike[str]) -> None:
    """Write each array of the result under its own name, vectors as columns.

    The structs `units`, `meanings` and `dimensions` describe them, and `attributes` holds the
    provenance, settings and verdict.
    """
    variables = result.variables()
    # In MATLAB, arithmetic with an integer array rounds its result, so everything is a double.
    contents: dict[str, object] = {name: v.values.astype(float) for name, v in variables.items()}
    contents |= {
        "units": {name: v.attributes["units"] for name, v in variables.items()},
        "meanings": {name: v.attributes["long_name"] for name, v in variables.items()},
        "dimensions": {name: ", ".join(v.dims) for name, v in variables.items()},
        "attributes": result.attributes(),
    }
    with durable.replacing(export_path(path)) as scratch:
        scipy.io.savemat(
            scratch, contents, appendmat=False, long_field_names=True, oned_as="column"
        )
