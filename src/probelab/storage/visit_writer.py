"""Writing the file of one visit, so that a crash at any moment loses no committed capture.

h5py only lays the file out, in memory. Its datasets are contiguous and made up front, so samples
go to known offsets with plain writes. HDF5's structure is then never touched again, a full disk
cannot crash the library, and its global lock never makes the writer wait for a reader.
Growing a chunked dataset, by contrast, can lose rows that were already flushed, and a kill leaves
a file of the newest HDF5 format unreadable, which is why that of version 1.8 is used.
"""

import zlib
from collections.abc import Mapping, Sequence
from io import BytesIO, FileIO
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import h5py
import numpy as np
from numpy.typing import DTypeLike

from probelab.common import Array
from probelab.storage import durable
from probelab.storage.description import LIBRARY_VERSION, write_attributes
from probelab.storage.visit import CAPTURE, PARTIAL, Visit, row_checksum

_COUNTER = np.dtype("<i8")


class VisitWriter:
    """Streams captures of known lengths into `path`, which ends in `.partial` until `finish`.

    Without `sync_each_capture`, for samples that exist elsewhere too, only `finish` syncs.
    """

    def __init__(
        self,
        path: Path,
        attributes: Mapping[str, Any],
        lengths: Sequence[int],
        dtype: DTypeLike,
        *,
        sync_each_capture: bool = True,
    ) -> None:
        self.path = path
        self.lengths = tuple(lengths)
        self.dtype = np.dtype(dtype).newbyteorder("<")
        self.committed = 0
        self._attributes = attributes
        self._captures = np.zeros(len(lengths), CAPTURE)
        self._partial = path.with_name(path.name + PARTIAL)
        self._sync_each_capture = sync_each_capture
        self._starts = [0, *np.cumsum(lengths).tolist()]
        self.restart_capture()

        layout, self._offsets = _lay_out(attributes, len(lengths), self._starts[-1], self.dtype)
        size = self._offsets["samples"] + 2 * self._starts[-1] * self.dtype.itemsize
        with durable.replacing(self._partial) as scratch, FileIO(scratch, "w") as file:
            durable.reserve(file, max(size, len(layout)))
            durable.write_at(file, 0, layout)
        with durable.writing(self._partial):
            self._file = FileIO(self._partial, "r+")

    @property
    def is_full(self) -> bool:
        """Whether every planned capture is committed."""
        return self.committed == len(self.lengths)

    @property
    def missing_samples(self) -> list[int]:
        """How many samples of each probe the open capture still lacks."""
        return [self.lengths[self.committed] - written for written in self._written]

    @property
    def checksums(self) -> tuple[int, ...]:
        """The CRC-32 of what each probe has written to the open capture."""
        return tuple(self._checksums)

    def restart_capture(self) -> None:
        """Forget what was written since the last commit."""
        self._written = [0, 0]
        self._checksums = [0, 0]

    def write(self, probe: int, samples: Array) -> None:
        """Append samples of probe 0 or 1 to the open capture."""
        if len(samples) > self.missing_samples[probe]:
            raise ValueError("more samples than the capture has room for")
        data = np.ascontiguousarray(samples.astype(self.dtype, casting="safe", copy=False)).data
        index = probe * self._starts[-1] + self._starts[self.committed] + self._written[probe]
        offset = self._offsets["samples"] + index * data.itemsize
        with durable.writing(self._partial):
            durable.write_at(self._file, offset, data)
            if self._sync_each_capture:
                durable.start_sync(self._file, offset, data.nbytes)
        self._checksums[probe] = zlib.crc32(data, self._checksums[probe])
        self._written[probe] += len(samples)

    def commit(
        self,
        *,
        gain_v: Sequence[float] = (1.0, 1.0),
        offset_v: Sequence[float] = (0.0, 0.0),
        clipped: Sequence[int] = (0, 0),
        time_unix_s: float = np.nan,
        exposure_s: float = 0.0,
    ) -> None:
        """Make the open capture part of the run: sync it, and only then raise the counter."""
        if any(self.missing_samples):
            raise ValueError(f"the capture lacks {self.missing_samples} samples")
        place = self._starts[self.committed], self.lengths[self.committed]
        facts = time_unix_s, exposure_s, gain_v, offset_v, clipped
        row = np.array((*place, *facts, self._checksums, 0), dtype=CAPTURE)
        row["row_crc32"] = row_checksum(row)
        self._put(self._offsets["captures"] + self.committed * CAPTURE.itemsize, row)
        self._put(self._offsets["committed"], np.array(self.committed + 1, dtype=_COUNTER))
        self._captures[self.committed] = row
        self.committed += 1
        self.restart_capture()

    def finish(self) -> Visit:
        """Give the full file its final name."""
        if not self.is_full:
            raise ValueError(f"only {self.committed} of {len(self.lengths)} captures are saved")
        with durable.writing(self.path):
            if not self._sync_each_capture:
                durable.sync(self._file)
            self._file.close()
            durable.rename(self._partial, self.path)
        return Visit.of(self.path, self._attributes, self._captures, self.dtype)

    def close(self) -> None:
        """Leave an unfinished file as it is, or remove it if it holds nothing."""
        self._file.close()
        if not self.committed:
            self._partial.unlink(missing_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self.close()

    def _put(self, offset: int, value: Array) -> None:
        with durable.writing(self._partial):
            durable.write_at(self._file, offset, value.tobytes())
            if self._sync_each_capture:
                durable.sync(self._file)


def _lay_out(
    attributes: Mapping[str, Any], captures: int, samples: int, dtype: np.dtype[Any]
) -> tuple[bytes, dict[str, int]]:
    """Return an HDF5 file up to where its samples begin, and the offset of each dataset."""
    image = BytesIO()
    with h5py.File(image, "w", libver=LIBRARY_VERSION) as file:
        write_attributes(file, attributes)
        file["committed"] = np.zeros((), _COUNTER)
        file["captures"] = np.zeros(captures, CAPTURE)
        room = file.create_dataset("samples", (2, samples), dtype, fill_time="never")
        # The first write allocates the samples. After a flush nothing else follows them in the
        # file, so the image ends where they begin.
        file.flush()
        room[0, 0] = 0
        offsets = {name: int(dataset.id.get_offset()) for name, dataset in file.items()}
    return image.getvalue(), offsets
