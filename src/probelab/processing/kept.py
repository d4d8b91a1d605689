"""Statistics that are kept in a run's folder, so that its samples are reduced only once.

A file holds one configuration at one segment length: a SHA-256, and then float64 numbers. The hash
covers the numbers and all that they were computed from, so one test finds both stale and damaged
files. That is also why writing needs no lock and no care for a crash.
"""

import hashlib
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from probelab.analysis.spectra import Segmenting, Statistics
from probelab.common import Array, __version__
from probelab.storage import Visit

STATISTICS = "statistics"

_METHOD = 2  # Raise it with any change to the numbers that `measure` gives.
_HASH_BYTES, _ROWS = 32, 6


@dataclass(frozen=True)
class Kept:
    """The place for the statistics of some visits, which were all at one baseline."""

    visits: Sequence[Visit]
    segmenting: Segmenting

    @property
    def path(self) -> Path:
        """The file, named for the last visit, since a history needs the earlier ones' files too."""
        last = self.visits[-1].path
        name = f"{last.name.partition('.')[0]}.bin"
        return last.parents[1] / STATISTICS / str(self.segmenting.segment_samples) / name

    def read(self, baseline_m: Array) -> tuple[Statistics, bool] | None:
        """Return sound statistics, if they are kept, and whether the visit files are untouched."""
        try:
            content = self.path.read_bytes()
        except OSError:
            return None
        body, bins = content[_HASH_BYTES:], self.segmenting.bins
        if content[:_HASH_BYTES] != self._hash(body):
            return None
        numbers = np.frombuffer(body, "<f8")
        (segments, stamp), table = numbers[:2], numbers[2:].reshape(_ROWS, -1)[:, :bins].copy()
        if table.shape[1] < bins:
            return None
        statistics = Statistics(
            frequency_hz=self.segmenting.frequency_hz,
            configurations=np.array([self.visits[0].number]),
            baselines_m=np.array([baseline_m], dtype=float),
            segments=np.array([int(segments)]),
            cross=table[:1] + 1j * table[1:2],
            power=table[None, 2:4],
            mean_phase=table[4:5],
            phase_variance=table[5:6],
        )
        return statistics, bool(stamp == self._stamp())

    def write(self, statistics: Statistics) -> None:
        """Keep the statistics, unless the folder is read-only or the disk is full."""
        cross, head = statistics.cross, [statistics.segments[0], self._stamp()]
        rows = cross.real, cross.imag, statistics.power, statistics.mean_phase
        numbers = np.concatenate([head, *rows, statistics.phase_variance], axis=None)
        body = numbers.astype("<f8").tobytes()
        with suppress(OSError):
            for folder in self.path.parents[1], self.path.parent:
                folder.mkdir(exist_ok=True)
            self.path.unlink(missing_ok=True)  # It may be a link, which must not be followed.
            self.path.write_bytes(self._hash(body) + body)

    def _hash(self, body: bytes) -> bytes:
        rate_hz, samples = float(self.segmenting.sample_rate_hz), self.segmenting.segment_samples
        digest = hashlib.sha256(f"{__version__} {_METHOD} {rate_hz} {samples}".encode())
        for visit in self.visits:
            digest.update(f"{visit.dtype.str} {len(visit.captures)}".encode())
            digest.update(visit.captures.tobytes())
        digest.update(body)
        return digest.digest()

    def _stamp(self) -> int:
        """Return a number that changes when anything writes to the visit files."""
        try:
            files = [visit.path.stat() for visit in self.visits]
        except OSError:
            return -1
        return zlib.crc32(repr([(file.st_size, file.st_mtime_ns) for file in files]).encode())
