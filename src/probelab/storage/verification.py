"""Checking every checksum of a run, and rebuilding its index."""

from dataclasses import dataclass
from os import PathLike

from probelab.common import OnProgress, RunError, quietly
from probelab.storage.run import Damage, Index, Run, RunState, lock_run
from probelab.storage.visit import PARTIAL


@dataclass(frozen=True)
class Verification:
    """What `verify_run` found."""

    run: Run
    damage: tuple[Damage, ...]
    rebuilt_index: bool

    @property
    def ok(self) -> bool:
        """Whether every file is present and every committed sample is as it was saved."""
        return not self.damage


def verify_run(path: str | PathLike[str], *, on_progress: OnProgress = quietly) -> Verification:
    """Check every sample against its checksum, and rebuild a lost or outdated index.

    Parameters
    ----------
    path
        The run folder.
    on_progress
        Called with what is being done, and the share that is done.

    Examples
    --------
    >>> probelab.verify_run("runs/first").ok
    True
    """
    run = Run.open(path)
    damage = find_damage(run, on_progress)
    return Verification(run, damage, run.state is not RunState.RUNNING and _mend_index(run))


def find_damage(run: Run, on_progress: OnProgress = quietly) -> tuple[Damage, ...]:
    """Return the files that are missing, unreadable, or fail a checksum."""
    damage = list(run.damage)
    for done, visit in enumerate(run.visits):
        on_progress(f"Checking {visit.path.name}", done / len(run.visits))
        try:
            visit.verify()
        except RunError as error:
            damage.append(Damage(visit.path, visit.number, str(error)))
    return tuple(damage)


def _mend_index(run: Run) -> bool:
    # Damaged and missing files stay listed, so that nobody takes the run for whole.
    paths = [visit.path for visit in run.visits] + [
        fault.path for fault in run.damage if not fault.is_copy
    ]
    files = {path.name for path in paths if path.suffix != PARTIAL}
    if not run.index_fault and files == set(Index.read(run.folder).files):
        return False
    lock = lock_run(run.folder)
    try:
        Index(run.description, run.state, tuple(sorted(files))).write(run.folder)
    finally:
        lock.release()
    return True
