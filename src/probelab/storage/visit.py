"""Reading the file of one visit to a configuration."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from probelab.common import Array, Configuration, Position, RunError
from probelab.storage.description import read_attributes, reading

try:
    from isal.isal_zlib import crc32  # The same checksum, many times as fast.
except ImportError:  # It has no wheel for some processors.
    from zlib import crc32

PARTIAL = ".partial"
BLOCK_SAMPLES = 2**19
SAME_RATE = 1e-5
"""Sample rates this near each other, relatively, give the same bins."""

CAPTURE = np.dtype(
    [
        ("start", "<i8"),
        ("samples", "<i8"),
        ("time_unix_s", "<f8"),
        ("exposure_s", "<f8"),
        ("gain_v", "<f8", 2),
        ("offset_v", "<f8", 2),
        ("clipped", "<i8", 2),
        ("crc32", "<u4", 2),
        ("row_crc32", "<u4"),
    ]
)
"""One row of the `captures` table. Pairs hold probe 1, then probe 2."""


def row_checksum(row: Array) -> int:
    """Return the checksum of a row of the capture table, without its own last field."""
    return int(crc32(row.tobytes()[:-4]))


@dataclass(frozen=True)
class VisitHeader:
    """What is known about a visit before its samples are saved."""

    configuration: Configuration
    reached: Position
    sample_rate_hz: float
    digitizer: str = ""
    stage: str = ""
    details: dict[str, Any] = field(default_factory=dict)
    """Anything else, as JSON: read-back settings and motor positions, or imported `sources`."""

    def attributes(self) -> dict[str, Any]:
        """Return the header as HDF5 attributes."""
        return {
            "configuration": self.configuration.number,
            "planned_spacing_mm": float(self.configuration.position.spacing_mm),
            "planned_angle_deg": float(self.configuration.position.angle_deg),
            "reached_spacing_mm": float(self.reached.spacing_mm),
            "reached_angle_deg": float(self.reached.angle_deg),
            "sample_rate_hz": float(self.sample_rate_hz),
            "digitizer": self.digitizer.replace("\0", ""),
            "stage": self.stage.replace("\0", ""),
            "details": json.dumps(self.details),
        }

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any]) -> Self:
        """Return the header that `attributes` wrote."""
        planned, reached = (
            Position(
                float(attributes[f"{kind}_spacing_mm"]), float(attributes[f"{kind}_angle_deg"])
            )
            for kind in ("planned", "reached")
        )
        return cls(
            Configuration(int(attributes["configuration"]), planned),
            reached,
            float(attributes["sample_rate_hz"]),
            attributes["digitizer"],
            attributes["stage"],
            json.loads(attributes["details"]),
        )


@dataclass(frozen=True, eq=False)
class Visit:
    """The committed captures of one configuration file."""

    path: Path
    run_id: str
    sequence: int
    """Its place among the run's visits, counted from 1."""
    header: VisitHeader
    captures: Array
    """Rows of type CAPTURE."""
    dtype: np.dtype[Any]

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read everything but the samples, or raise a RunError that says what is damaged."""
        with reading(path) as file:
            attributes = read_attributes(file)
            committed, table = int(file["committed"][()]), file["captures"][:].astype(CAPTURE)
            unfinished = path.suffix == PARTIAL and 0 <= committed < len(table)
            if committed != len(table) and not unfinished:
                raise ValueError(f"it counts {committed} of its {len(table)} captures as saved")
            if any(row["row_crc32"] != row_checksum(row) for row in table[:committed]):
                raise ValueError("its table of captures fails its checksum")
            visit = cls.of(path, attributes, table[:committed], file["samples"].dtype)
            if "number_crc32" not in attributes and not _place_is_as_saved(
                visit.header, attributes
            ):
                raise ValueError("its place has been changed since it was saved")
            return visit

    @classmethod
    def of(
        cls, path: Path, attributes: Mapping[str, Any], captures: Array, dtype: np.dtype[Any]
    ) -> Self:
        """Return the visit that a file with these attributes and committed captures holds."""
        header = VisitHeader.from_attributes(attributes)
        return cls(path, attributes["run_id"], int(attributes["visit"]), header, captures, dtype)

    @property
    def number(self) -> int:
        """The number of the configuration."""
        return self.header.configuration.number

    @property
    def identity(self) -> tuple[object, ...]:
        """What a file shares with its copies, and with no other."""
        return self.run_id, self.sequence, self.number, self.captures[:1].tobytes()

    @property
    def samples(self) -> int:
        """Committed samples on each channel."""
        return int(self.captures["samples"].sum())

    @property
    def duration_s(self) -> float:
        """The time that those samples cover."""
        return self.samples / self.header.sample_rate_hz

    @property
    def clipped(self) -> Array:
        """The number of clipped samples of each probe."""
        return np.asarray(self.captures["clipped"].sum(axis=0))

    def blocks(self, capture: int) -> Iterator[Array]:
        """Yield a capture as it was stored, in blocks of shape (2, n).

        A capture that fails its checksum raises a RunError in place of its last block.
        """
        row = self.captures[capture]
        end = int(row["start"] + row["samples"])
        checksums = [0, 0]
        with reading(self.path, texts=False) as file:
            samples = file["samples"]
            for start in range(int(row["start"]), end, BLOCK_SAMPLES):
                block = np.empty((2, min(BLOCK_SAMPLES, end - start)), self.dtype)
                samples.read_direct(block, np.s_[:, start : start + block.shape[1]])
                checksums = [crc32(codes, crc) for codes, crc in zip(block, checksums, strict=True)]
                if start + BLOCK_SAMPLES >= end and checksums != row["crc32"].tolist():
                    raise RunError(
                        f"{self.path} is damaged: capture {capture + 1} fails its checksum."
                    )
                yield block

    def volts(self, capture: int = 0, samples: int | None = None) -> Array:
        """Return a capture, or its first samples, in volts with shape (2, samples)."""
        blocks = []
        for block in self.blocks(capture):
            blocks.append(block)
            if samples is not None and len(blocks) * BLOCK_SAMPLES >= samples:
                break
        row = self.captures[capture]
        codes = np.concatenate(blocks, axis=1)[:, :samples]
        return np.asarray(codes * row["gain_v"][:, None] + row["offset_v"][:, None])

    def verify(self) -> None:
        """Read every sample, and raise a RunError if a checksum fails."""
        for capture in range(len(self.captures)):
            for _ in self.blocks(capture):
                pass


@dataclass(frozen=True, eq=False)
class UnsavedVisit(Visit):
    """A visit whose samples are arrays in volts, and have no file."""

    pairs: tuple[tuple[Array, Array], ...]

    @classmethod
    def holding(
        cls,
        captures: Sequence[tuple[Array, Array, Array]],
        header: VisitHeader,
        run_id: str,
        sequence: int,
    ) -> Self:
        """Return the visit of some captures: each probe's samples, and their clipped counts."""
        pairs = tuple((first, second) for first, second, _ in captures)
        dtype = np.result_type(*{probe.dtype for pair in pairs for probe in pair})
        table = np.zeros(len(pairs), CAPTURE)
        table["samples"], table["gain_v"] = [len(first) for first, _ in pairs], 1
        table["clipped"] = [clipped for *_, clipped in captures]
        table["crc32"] = [[crc32(np.ascontiguousarray(p, dtype)) for p in pair] for pair in pairs]
        return cls(Path(), run_id, sequence, header, table, dtype, pairs)

    def blocks(self, capture: int) -> Iterator[Array]:
        """Yield a capture in blocks of shape (2, n)."""
        pair = self.pairs[capture]
        for start in range(0, len(pair[0]), BLOCK_SAMPLES):
            yield np.array([probe[start : start + BLOCK_SAMPLES] for probe in pair], self.dtype)


def _place_is_as_saved(header: VisitHeader, attributes: Mapping[str, Any]) -> bool:
    """Compare a place that has no checksum with the motor positions, which have one."""
    expected = header.configuration.position.yz_mm
    if motors := header.details.get("motors"):
        motion = json.loads(attributes["settings"])["motion"]
        first, second = (
            axis.get("offset_mm", axis.get("offset_deg")) + axis["direction"] * motor
            for axis, motor in ((motion[name], motor) for name, motor in motors.items())
        )
        expected = Position(first, second).yz_mm if "rotary" in motors else (first, second)
    elif attributes["origin"] != "import":
        return True
    return math.dist(header.reached.yz_mm, expected) < 1e-6
