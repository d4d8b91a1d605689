"""The one writer of a run folder."""

import math
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from types import TracebackType
from typing import Self

from filelock import FileLock
from numpy.typing import DTypeLike

from probelab.common import RunError
from probelab.storage import durable
from probelab.storage.description import Description, now
from probelab.storage.extension import Dwells, read_extension, write_extension
from probelab.storage.run import CONFIGURATIONS, LOG, Index, Run, RunState, lock_run
from probelab.storage.verification import find_damage
from probelab.storage.visit import PARTIAL, Visit, VisitHeader
from probelab.storage.visit_writer import VisitWriter

DAMAGED = "damaged"
SPARE_BYTES = 50_000_000
"""Kept free for the index, the log and the results."""

_INDEX_INTERVAL_S = 1.0


def dated_folder(parent: Path = Path("runs")) -> Path:
    """Return an unused folder name that carries the date and time."""
    return durable.unused_path(parent, f"{datetime.now():%Y-%m-%d_%H%M%S}")


def require_unused(folder: Path) -> None:
    """Refuse a place that holds anything at all."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise RunError(
            f"{folder} already exists, and a run is never overwritten. Choose another folder, "
            "or go on with an unfinished run by `probelab resume`."
        )


def free_bytes(folder: Path) -> int:
    """Return the free space on the disk where `folder` is or would be."""
    folder = folder.absolute()
    existing = next((path for path in (folder, *folder.parents) if path.exists()), folder)
    with durable.writing(folder):
        return shutil.disk_usage(existing).free


def require_space(folder: Path, sample_bytes: int) -> None:
    """Refuse a run that the disk cannot hold."""
    needed, free = sample_bytes + SPARE_BYTES, free_bytes(folder)
    if needed > free:
        raise RunError(
            f"The run needs {needed / 1e6:,.0f} MB of disk space, and {folder} has "
            f"{free / 1e6:,.0f} MB free. Free some space, choose another disk or shorten the dwell."
        )


class RunWriter:
    """Holds a run's lock, adds visits to it, and keeps its index and log."""

    def __init__(self, folder: Path, lock: FileLock, description: Description) -> None:
        self.folder = folder
        self.description = description
        self._lock = lock
        self._visits: list[Visit] = []
        self._extension = read_extension(folder)
        self._indexed_at = -math.inf

    @classmethod
    def create(cls, folder: Path, description: Description) -> Self:
        """Start a new run in a folder that is absent or empty."""
        require_unused(folder)
        with durable.writing(folder):
            # Of two processes that get this far at once, only one can make the inner folder.
            (folder / CONFIGURATIONS).mkdir(parents=True)
        writer = cls(folder, lock_run(folder), description)
        try:
            writer._write_index(RunState.RUNNING)
        except RunError:
            writer.close()
            raise
        return writer

    @classmethod
    def reopen(cls, run: Run) -> Self:
        """Take over an existing run. Changes nothing until `recover`."""
        return cls(run.folder, lock_run(run.folder), run.description)

    @property
    def run(self) -> Run:
        """The visits that are finished so far."""
        visits = tuple(self._visits)
        return Run(
            self.folder, self.description, RunState.RUNNING, visits, extension=self._extension
        )

    def extend(self, added: Dwells) -> None:
        """Note that the run is to have these dwells too, so that it lacks them until it has."""
        totals = {place: self.run.recorded_s(place) + dwell_s for place, dwell_s in added}
        kept = [(place, total_s) for place, total_s in self._extension if place not in totals]
        write_extension(self.folder, extension := (*kept, *totals.items()))
        self._extension = extension

    def recover(self) -> list[str]:
        """Seal unfinished files and set damaged ones aside. Return what the user must be told."""
        losses: dict[Path, str] = {}
        with durable.writing(self.folder):
            # Setting a file aside can bring its sound twin to light, so this goes round again.
            while True:
                run = Run.open(self.folder)
                damage = [fault for fault in find_damage(run) if fault.path not in losses]
                if not damage:
                    break
                for fault in damage:
                    self._set_aside(fault.path)
                    losses[fault.path] = fault.message
            self._visits = [self._sealed(visit) for visit in run.visits]
            self._clear_leftovers()
        self._write_index(RunState.RUNNING)
        return [
            f"{loss} Whatever was there is kept in {DAMAGED}/, and what the run lacks is measured "
            "again."
            for loss in losses.values()
        ]

    def begin_visit(
        self,
        header: VisitHeader,
        lengths: Sequence[int],
        dtype: DTypeLike,
        *,
        sync_each_capture: bool = True,
    ) -> VisitWriter:
        """Open a file for captures of these lengths: 007.h5, or 007-2.h5 for a second visit."""
        stem = f"{header.configuration.number:03d}"
        path = durable.unused_path(self.folder / CONFIGURATIONS, stem, ".h5")
        sequence = max((visit.sequence for visit in self._visits), default=0) + 1
        attributes = self._attributes(header, sequence)
        return VisitWriter(path, attributes, lengths, dtype, sync_each_capture=sync_each_capture)

    def end_visit(self, writer: VisitWriter) -> Visit:
        """Add the file to the run, cut down to its committed captures if it is not full."""
        if writer.is_full:
            visit = writer.finish()
        else:
            writer.close()
            visit = self._sealed(Visit.read(writer.path.with_name(writer.path.name + PARTIAL)))
        self._visits.append(visit)
        # Readers find finished files without the index, so quick visits can share an update.
        if time.monotonic() - self._indexed_at > _INDEX_INTERVAL_S:
            self.set_state(RunState.RUNNING)
        return visit

    def set_state(self, state: RunState) -> None:
        """Bring the index up to date. It can be rebuilt, so a failure here ends nothing."""
        try:
            self._write_index(state)
        except RunError as error:
            self.log(f"{error} `probelab verify` rebuilds it.")

    def log(self, line: str) -> None:
        """Append a dated line to run.log, if the disk allows."""
        with suppress(OSError), (self.folder / LOG).open("a", encoding="utf-8") as log:
            log.write(f"{now()} {line}\n")

    def times_logged(self, line: str) -> int:
        """Return how often run.log holds a line."""
        with suppress(OSError):
            return (self.folder / LOG).read_text("utf-8", "replace").count(f" {line}\n")
        return 0

    def close(self) -> None:
        """Let another process write the run."""
        self._lock.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self.close()

    def _set_aside(self, path: Path) -> None:
        if path.exists():
            (self.folder / DAMAGED).mkdir(exist_ok=True)
            durable.rename(path, durable.unused_path(self.folder / DAMAGED, path.stem, ".h5"))

    def _clear_leftovers(self) -> None:
        """Delete what is known to hold no sample that a verified file lacks, and keep the rest."""
        folder = self.folder / CONFIGURATIONS
        for unfinished_copy in [*folder.glob(".*.tmp"), *folder.glob(f".*.tmp{PARTIAL}")]:
            unfinished_copy.unlink()
        saved = {row.tobytes() for visit in self._visits for row in visit.captures}
        for path in folder.glob(f"*{PARTIAL}"):
            with suppress(RunError):
                if all(row.tobytes() in saved for row in Visit.read(path).captures):
                    path.unlink()
            self._set_aside(path)

    def _attributes(self, header: VisitHeader, sequence: int) -> dict[str, object]:
        return self.description.attributes() | header.attributes() | {"visit": sequence}

    def _write_index(self, state: RunState) -> None:
        files = tuple(visit.path.name for visit in self._visits)
        Index(self.description, state, files).write(self.folder)
        self._indexed_at = time.monotonic()

    def _sealed(self, visit: Visit) -> Visit:
        """Copy the committed captures of a partial file into a finished one that has no gaps."""
        if visit.path.suffix != PARTIAL:
            return visit
        attributes = self._attributes(visit.header, visit.sequence)
        finished = durable.unused_path(visit.path.parent, visit.path.name.split(".")[0], ".h5")
        copy = finished.with_name(f".{finished.name}.tmp")
        with VisitWriter(
            copy, attributes, visit.captures["samples"].tolist(), visit.dtype
        ) as writer:
            for capture, row in enumerate(visit.captures):
                for block in visit.blocks(capture):
                    writer.write(0, block[0])
                    writer.write(1, block[1])
                facts = "gain_v", "offset_v", "clipped", "time_unix_s", "exposure_s"
                writer.commit(**{name: row[name] for name in facts})
            writer.finish()
        with durable.writing(finished):
            durable.rename(copy, finished)
            visit.path.unlink()
        return Visit.read(finished)
