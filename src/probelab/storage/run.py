"""A saved run, opened to read."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Self

import h5py
from filelock import FileLock, Timeout

from probelab.common import Configuration, RunError
from probelab.storage import durable
from probelab.storage.description import (
    LIBRARY_VERSION,
    Description,
    NewerFormatError,
    read_attributes,
    reading,
    write_attributes,
)
from probelab.storage.extension import EXTENSION, Dwells, read_extension
from probelab.storage.visit import PARTIAL, Visit

INDEX = "run.h5"
CONFIGURATIONS = "configurations"
RESULTS = "results"
LOG = "run.log"
LOCK = ".lock"

DWELL_TOLERANCE = 1e-3
"""A dwell this much short counts as whole, so that rounding never costs a further capture."""

_VISIT_NAME = re.compile(rf"(?P<stem>(?P<number>\d+)(-\d+)?)\.h5({PARTIAL})?")
_HEAD_BYTES = 2**20


class RunState(StrEnum):
    """How far a run has got. All but a finished one can be resumed."""

    RUNNING = "running"
    FINISHED = "finished"
    ABORTED = "aborted"
    FAILED = "failed"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class Damage:
    """A configuration file that is missing or cannot be trusted."""

    path: Path
    number: int
    message: str
    is_copy: bool = False
    """Whether it only repeats another file, so that nothing is lost with it."""


@dataclass(frozen=True)
class Index:
    """The content of run.h5: the description, and a link to each finished file."""

    description: Description
    state: RunState
    files: tuple[str, ...]

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read the index of a run folder."""
        with reading(folder / INDEX) as file:
            attributes = read_attributes(file)
            files = tuple(f"{stem}.h5" for stem in file[CONFIGURATIONS])
            return cls(
                Description.from_attributes(attributes), RunState(attributes["state"]), files
            )

    def write(self, folder: Path) -> None:
        """Replace the index of a run folder in one step."""
        image = BytesIO()
        with h5py.File(image, "w", libver=LIBRARY_VERSION) as file:
            write_attributes(file, self.description.attributes() | {"state": self.state.value})
            links = file.create_group(CONFIGURATIONS)
            for name in self.files:
                # A link raises for a missing file, where a virtual dataset would read zeros.
                links[Path(name).stem] = h5py.ExternalLink(f"{CONFIGURATIONS}/{name}", "/")
        with durable.replacing(folder / INDEX) as scratch:
            scratch.write_bytes(image.getvalue())


@dataclass(frozen=True)
class Run:
    """A run folder as it stood when it was opened. Finished or not, it can be analysed.

    Examples
    --------
    >>> run = probelab.Run.open("runs/first")
    >>> print(run.state, len(run.visits))
    finished 9
    >>> fixed_v, moving_v = run.visits[0].volts()
    """

    folder: Path
    description: Description
    state: RunState
    visits: tuple[Visit, ...]
    """In the order of recording, with the committed part of an unfinished one."""
    damage: tuple[Damage, ...] = ()
    index_fault: str | None = None
    """Why run.h5 could not be used, if it could not."""
    extension: Dwells = ()
    """The whole dwell that extensions have asked for, at planned places and at new ones."""

    @classmethod
    def open(cls, path: str | PathLike[str]) -> Self:
        """Open a run folder, or its run.h5. Changes nothing, and works without the index."""
        folder = run_folder(path)
        index, index_fault = None, None
        try:
            index = Index.read(folder)
        except NewerFormatError:
            raise
        except RunError as error:
            index_fault = str(error)
        visits, damage = _read_visits(folder, index.files if index else ())
        description = index.description if index else _recover_description(visits, index_fault)
        damage += [
            Damage(visit.path, visit.number, f"{visit.path} belongs to another run.")
            for visit in visits
            if visit.run_id != description.run_id
        ]
        own = tuple(visit for visit in visits if visit.run_id == description.run_id)
        return cls(
            folder,
            description,
            _state(folder, index, description, own),
            own,
            tuple(damage),
            index_fault,
            read_extension(folder),
        )

    @property
    def planned(self) -> tuple[Configuration, ...]:
        """The configurations of the plan, and then those of any extension."""
        return tuple(dict.fromkeys(self.description.plan + tuple(c for c, _ in self.extension)))

    @property
    def is_adapting(self) -> bool:
        """Whether the scan decides on its own visits. An extension comes after it has ended."""
        return self.description.settings.adaptive.enabled and not self.extension

    @property
    def unfinished(self) -> list[tuple[Configuration, float]]:
        """The planned configurations that lack some dwell, each with the seconds that it lacks."""
        decided = self.state is RunState.FINISHED or self.extension
        adaptive = self.description.settings.adaptive.enabled
        lacking = {} if adaptive and decided else dict(_unfinished(self.description, self.visits))
        for configuration, total_s in self.extension:
            if (lack_s := total_s - self.recorded_s(configuration)) > DWELL_TOLERANCE * total_s:
                lacking[configuration] = lack_s
        return list(lacking.items())

    def recorded_s(self, configuration: Configuration) -> float:
        """Return the dwell that a configuration has had."""
        return sum(each.duration_s for each in self.visits if each.number == configuration.number)


def run_folder(path: str | PathLike[str]) -> Path:
    """Return the run folder that the user means, or say why it is none."""
    folder = Path(path)
    if folder.name == INDEX:
        folder = folder.parent
    if not folder.exists():
        raise RunError(f"There is no run at {folder}: it does not exist.")
    if not (folder / INDEX).exists() and not (folder / CONFIGURATIONS).is_dir():
        raise RunError(f"{folder} is not a run folder: it has no {INDEX} and no {CONFIGURATIONS}/.")
    return folder


def spare_run_files(path: str | PathLike[str]) -> None:
    """Refuse to write over a run's own file, whether it is known by its name or its content."""
    target = Path(path).resolve()
    name = target.name.lower()
    if name in (INDEX, LOG, EXTENSION) or _VISIT_NAME.fullmatch(name):
        raise RunError(f"{path} has the name of a run's own file. Choose another for the export.")
    with suppress(OSError):
        if target.is_file():
            with target.open("rb") as file:
                head = file.read(_HEAD_BYTES)
            if head.startswith(b"\x89HDF") and b"text_crc32\0" in head:
                raise RunError(f"{path} is a file of a run, and is kept. Choose another name.")


def export_path(path: str | PathLike[str]) -> Path:
    """Return where an export may be written, which is never over the raw files of a run."""
    spare_run_files(path)
    if not Path(path).parent.is_dir():
        raise RunError(f"Cannot write {path}: its folder does not exist.")
    return Path(path)


def lock_run(folder: Path) -> FileLock:
    """Take the run's lock, which the system frees when the process ends."""
    lock = FileLock(folder / LOCK, thread_local=False)
    with durable.writing(folder):
        try:
            lock.acquire(
                timeout=0.5
            )  # A reader holds it for an instant, to see if anyone else does.
        except Timeout:
            raise RunError(
                f"Another process is writing {folder}. Wait for it, or end it first."
            ) from None
    return lock


def is_being_written(folder: Path) -> bool:
    """Return whether a live process holds the run. The system frees the lock of a dead one."""
    try:
        with FileLock(folder / LOCK, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:  # Nobody is writing to a read-only folder.
        return False


def _read_visits(folder: Path, listed: tuple[str, ...]) -> tuple[list[Visit], list[Damage]]:
    present = {path.name for path in (folder / CONFIGURATIONS).glob("*")}
    visits, damage = [], []
    for name in sorted(present.union(listed)):
        match = _VISIT_NAME.fullmatch(name)
        if not match:
            continue
        path = folder / CONFIGURATIONS / name
        try:
            visit = Visit.read(path if path.exists() else path.with_name(f"{match['stem']}.h5"))
        except NewerFormatError:
            raise
        except RunError as error:
            if path.exists() or name in listed:
                damage.append(Damage(path, int(match["number"]), str(error)))
        else:
            if visit.samples:
                visits.append(visit)
    visits, copies = _without_copies(visits, listed)
    return sorted(visits, key=lambda visit: visit.sequence), damage + copies


def _without_copies(
    visits: list[Visit], listed: tuple[str, ...]
) -> tuple[list[Visit], list[Damage]]:
    def claim(visit: Visit) -> tuple[object, ...]:
        name = visit.path.name
        misnamed = not name.startswith(f"{visit.number:03d}")
        return -len(visit.captures), name.endswith(PARTIAL), misnamed, name not in listed, len(name)

    originals: dict[object, Visit] = {}
    copies = []
    for visit in sorted(visits, key=claim):
        original = originals.setdefault(visit.identity, visit)
        # A partial file beside its finished twin is left from a crash while it was being sealed.
        if original.path != visit.path and visit.path.suffix != PARTIAL:
            message = f"{visit.path} is a copy of {original.path.name}. Move it out of the run."
            number = int(re.split(r"\D", visit.path.name)[0])
            copies.append(Damage(visit.path, number, message, visit.path.name not in listed))
    return list(originals.values()), copies


def _recover_description(visits: list[Visit], index_fault: str | None) -> Description:
    if not visits:
        raise RunError(f"{index_fault} No readable configuration file is left to rebuild it from.")
    ((run_id, _),) = Counter(visit.run_id for visit in visits).most_common(1)
    with reading(next(visit.path for visit in visits if visit.run_id == run_id)) as file:
        return Description.from_attributes(read_attributes(file))


def _state(
    folder: Path, index: Index | None, description: Description, visits: tuple[Visit, ...]
) -> RunState:
    if index and index.state is not RunState.RUNNING:
        return index.state
    if is_being_written(folder):
        return RunState.RUNNING
    # Whether an adaptive scan had decided to end, only its index or a resume can tell.
    open_ended = index or description.settings.adaptive.enabled or _unfinished(description, visits)
    return RunState.INTERRUPTED if open_ended else RunState.FINISHED


def _unfinished(
    description: Description, visits: tuple[Visit, ...]
) -> list[tuple[Configuration, float]]:
    dwell_s = description.settings.acquisition.duration_s
    fixed_dwell = description.origin == "scan" and not description.settings.adaptive.enabled
    lacking = dict.fromkeys((configuration.number for configuration in description.plan), dwell_s)
    for visit in visits:
        if visit.number in lacking:
            lacking[visit.number] -= visit.duration_s if fixed_dwell else dwell_s
    return [
        (configuration, lacking[configuration.number])
        for configuration in description.plan
        if lacking[configuration.number] > DWELL_TOLERANCE * dwell_s
    ]
