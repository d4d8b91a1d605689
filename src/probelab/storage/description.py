"""What every file of a run says about the run, as HDF5 attributes."""

import json
import uuid
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

import h5py
import numpy as np

from probelab.common import Configuration, Position, RunError, __version__
from probelab.settings import Settings
from probelab.storage.heaps import require_sound_heaps

FORMAT_VERSION = 1
# The only file layout that stayed intact at every point where a writer was killed. Its headers
# carry checksums, too.
LIBRARY_VERSION = ("v108", "v108")

# Checksums cover these attributes alone, so that users can add their own.
_TEXTS = (
    "created", "details", "digitizer", "format", "notes", "operator", "origin", "run_id",
    "settings", "software_version", "stage", "state",
)  # fmt: skip
_NUMBERS = (
    "configuration", "dry_run", "plan", "planned_angle_deg", "planned_spacing_mm",
    "reached_angle_deg", "reached_spacing_mm", "sample_rate_hz", "visit",
)  # fmt: skip
_OTHERS = "format_version", "text_crc32", "number_crc32"


def now() -> str:
    """Return the local time with its offset from UTC, in ISO 8601."""
    return datetime.now().astimezone().isoformat(timespec="seconds")


@dataclass(frozen=True)
class Description:
    """The facts that hold for a whole run."""

    settings: Settings
    plan: tuple[Configuration, ...]
    """In the order of visiting."""
    origin: Literal["scan", "import"] = "scan"
    dry_run: bool = False
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex)
    created: str = field(default_factory=now)
    software_version: str = __version__

    def attributes(self) -> dict[str, Any]:
        """Return the description as HDF5 attributes."""
        plan = [(c.number, c.position.spacing_mm, c.position.angle_deg) for c in self.plan]
        return {
            "format": "probelab",
            "format_version": FORMAT_VERSION,
            "software_version": self.software_version,
            "run_id": self.run_id,
            "created": self.created,
            "origin": self.origin,
            "dry_run": int(self.dry_run),
            "operator": self.settings.run.operator,
            "notes": self.settings.run.notes,
            "settings": self.settings.model_dump_json(),
            "plan": np.array(plan, dtype=float).reshape(-1, 3),
        }

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any]) -> Self:
        """Return the description that `attributes` wrote."""
        return cls(
            settings=Settings.checked(json.loads(attributes["settings"]), "the run's settings"),
            plan=tuple(
                Configuration(int(number), Position(spacing, angle))
                for number, spacing, angle in attributes["plan"].tolist()
            ),
            origin=attributes["origin"],
            dry_run=bool(attributes["dry_run"]),
            run_id=attributes["run_id"],
            created=attributes["created"],
            software_version=attributes["software_version"],
        )


class NewerFormatError(RunError):
    """The file is sound, but a later probelab wrote it."""


def write_attributes(file: h5py.File, attributes: Mapping[str, Any]) -> None:
    """Store attributes, with checksums: HDF5's own leave out texts, and follow any edit."""
    file.attrs.update(attributes)
    file.attrs["text_crc32"] = _text_checksum(attributes)
    file.attrs["number_crc32"] = _number_checksum(attributes)


def read_attributes(file: h5py.File) -> dict[str, Any]:
    """Return the attributes of one of our files, after checking its version and checksum."""
    stored = file.attrs
    attributes = {name: stored[name] for name in _TEXTS + _NUMBERS + _OTHERS if name in stored}
    if attributes.get("format") != "probelab":
        raise ValueError("probelab did not write it")
    if attributes["format_version"] > FORMAT_VERSION:
        raise NewerFormatError(
            f"{file.filename} has format version {attributes['format_version']}, and probelab "
            f"{__version__} reads up to {FORMAT_VERSION}. Upgrade probelab."
        )
    if attributes["text_crc32"] != _text_checksum(attributes):
        raise ValueError("its description fails its checksum")
    numbers = _number_checksum(attributes)
    if attributes.get("number_crc32", numbers) != numbers:  # Release 0.1.0 did not write it.
        raise ValueError("its place, rate or plan has been changed since it was saved")
    return attributes


@contextmanager
def reading(path: Path, *, texts: bool = True) -> Iterator[h5py.File]:
    """Open one of our files without locking it, and report any fault in it as damage.

    `texts=False` is the promise to read no text, which spares a check.
    """
    try:
        with h5py.File(path, "r", locking=False) as file:
            if texts:
                require_sound_heaps(path, file)
            yield file
    except FileNotFoundError:
        raise RunError(f"{path} is missing.") from None
    except PermissionError:
        raise RunError(f"{path} cannot be read: permission denied.") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise RunError(f"{path} is damaged: {error}.") from error


def _text_checksum(attributes: Mapping[str, Any]) -> int:
    texts = [str(attributes[name]) for name in _TEXTS if name in attributes]
    return zlib.crc32("\n".join(texts).encode())


def _number_checksum(attributes: Mapping[str, Any]) -> int:
    numbers = (np.asarray(attributes[name], "<f8") for name in _NUMBERS if name in attributes)
    return zlib.crc32(b"".join(number.tobytes() for number in numbers))
