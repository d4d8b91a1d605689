"""What is worked out from a result, and saved beside it: the plasma fit and the breathing cycle.

A companion belongs to the samples and settings that it came from. So it also serves an equal result
that is computed again, and never one that has changed.
"""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from probelab.analysis import Inversion
from probelab.common import RunError, __version__
from probelab.processing.exports import read_kept, read_variables, write_netcdf
from probelab.processing.packing import Packed
from probelab.storage import Description, durable, now, reading

FOLDER = "physics"

T = TypeVar("T")


def companion_path(folder: Path, kind: str, description: Description, inversion: Inversion) -> Path:
    """Return the file in which a run keeps this kind of companion for an inversion."""
    statistics, settings = inversion.statistics, inversion.settings
    used = statistics.configurations.tolist(), statistics.segments.tolist()
    identity = repr((description.run_id, settings.model_dump_json(exclude_defaults=True), used))
    return folder / FOLDER / f"{kind}-{hashlib.sha256(identity.encode()).hexdigest()[:12]}.nc"


def write_companion(table: object, path: Path) -> None:
    """Save a dataclass as netCDF, in place of an earlier one."""
    with durable.writing(path.parent):
        path.parent.mkdir(exist_ok=True)
    packed = Packed().add(table)
    attributes: dict[str, str | int] = {"software_version": __version__, "analysed": now()}
    write_netcdf(packed.columns, attributes, path, (packed.arrays, packed.values))


def read_companion(kind: type[T], path: Path) -> T | None:
    """Return a saved dataclass, or None if it is absent or damaged: it can be computed again."""
    if path.is_file():
        with suppress(RunError), reading(path) as file:
            table: T = Packed(read_variables(file), *read_kept(file)).build(kind, {})
            return table
    return None
