"""The runs in a folder, from two small reads each. No sample is touched."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from probelab.analysis import Convergence
from probelab.common import OnProgress, ProbelabError, RunError, quietly
from probelab.processing import read_notes
from probelab.storage import FORMAT_VERSION, INDEX, RESULTS, Run, RunState, reading

_DEPTH = 3  # As in runs/month/campaign/run.
_TEXTS = "settings", "state", "created"
_FAULTS = RunError, LookupError, ValueError, TypeError
_VERDICTS_BEGIN = b'[{"configurations":'
_HEAD_BYTES = 2**16
_SIZE_AT = {b"\x89HDF\r\n\x1a\n%c" % version: at for version, at in enumerate((40, 44, 28, 28))}
_TEXT = h5py.string_dtype()
_TEXT_IN_MEMORY = h5py.h5t.py_create(_TEXT)


@dataclass(frozen=True)
class ListedRun:
    """What tells a run from its neighbours."""

    name: str
    """Its path from the listed folder, as in `300V` or `monday/300V`."""
    folder: Path
    operating_point: dict[str, float | str]
    state: str
    """That of the run, or `unreadable`."""
    verdict: str | None = None
    """Of its latest saved result, if it has one."""
    created: str = ""
    dry_run: bool = False
    operator: str = ""
    notes: str = ""
    fault: str | None = None


def is_run_folder(folder: Path) -> bool:
    """Return whether a folder is a run itself, sound or not."""
    try:
        return (folder / INDEX).exists() or (folder / "configurations").is_dir()
    except OSError:
        return False


def run_folders(folder: Path, depth: int = _DEPTH) -> Iterator[Path]:
    """Yield the folder if it is a run, and else the runs below it."""
    if is_run_folder(folder):
        yield folder
    elif depth:
        try:
            with os.scandir(folder) as entries:
                names = [e.name for e in entries if e.is_dir() and not e.name.startswith(".")]
        except OSError as error:
            if depth == _DEPTH:
                raise RunError(f"Cannot list the runs in {folder}: {error.strerror}.") from None
            return
        for name in sorted(names):
            yield from run_folders(folder / name, depth - 1)


def list_runs(folder: str | PathLike[str], on_progress: OnProgress = quietly) -> list[ListedRun]:
    """Return the runs in a folder and its subfolders, oldest first. One bad run hides no other.

    Parameters
    ----------
    folder
        Where to look.
    on_progress
        Called with what is being done, and the share that is done.

    Examples
    --------
    >>> [(run.name, run.state) for run in probelab.list_runs("runs")]
    [('first', 'finished'), ('second', 'finished')]
    """
    top, listed = Path(folder), []
    found = list(run_folders(top))
    for done, path in enumerate(found):
        if done % 100 == 0:
            on_progress("Listing runs", done / len(found))
        name = top.resolve().name if path == top else "/".join(path.parts[len(top.parts) :])
        try:
            listed.append(_listed(name, path))
        except ProbelabError as error:
            listed.append(ListedRun(name, path, {}, "unreadable", fault=str(error)))
    return sorted(listed, key=lambda run: run.created)


def _listed(name: str, folder: Path) -> ListedRun:
    facts = _from_index(folder) or _from_run(Run.open(folder))
    facts["notes"] = "\n".join(
        filter(None, [facts["notes"], *(n.text for n in read_notes(folder))])
    )
    return ListedRun(name, folder, verdict=_verdict(folder), **facts)


def _from_index(folder: Path) -> dict[str, Any] | None:
    """Return the facts of a run that has ended in good order. Others need a closer look."""
    try:
        saved = _attributes(folder / INDEX, _TEXTS, ("format_version", "dry_run"))
        if saved["format_version"] > FORMAT_VERSION or saved["state"] == RunState.RUNNING:
            return None
        notes = json.loads(saved["settings"])["run"]
        return {
            **{key: notes[key] for key in ("operating_point", "operator", "notes")},
            "state": RunState(saved["state"]).value,
            "created": saved["created"],
            "dry_run": bool(saved["dry_run"]),
        }
    except _FAULTS:
        return None


def _from_run(run: Run) -> dict[str, Any]:
    description = run.description
    return {
        **description.settings.run.model_dump(include={"operating_point", "operator", "notes"}),
        "state": run.state.value,
        "created": description.created,
        "dry_run": description.dry_run,
        "fault": run.index_fault,
    }


def _verdict(folder: Path) -> str | None:
    try:
        with os.scandir(folder / RESULTS) as entries:
            files = sorted(
                (e.stat().st_mtime_ns, e.path) for e in entries if e.name.endswith(".nc")
            )
    except OSError:
        return None
    for _, path in reversed(files):
        try:
            bands = json.loads(_verdicts_text(Path(path)))[-1]["bands"]
            states = {band["state"] for band in bands}
        except _FAULTS:
            continue
        return Convergence.of_all(states).value
    return None


def _verdicts_text(path: Path) -> str | bytes:
    """Return a result's `verdicts` attribute, if possible without the cost of opening it as HDF5.

    HDF5 keeps a text as it is, after its length in eight bytes, and this one is written early.
    """
    with suppress(OSError), path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        whole = _stated_size(head) == os.fstat(file.fileno()).st_size
        if whole and (start := head.find(_VERDICTS_BEGIN)) >= 8:
            end = start + int.from_bytes(head[start - 8 : start], "little")
            if head[end - 2 : end] == b"}]":
                return head[start:end]
    return str(_attributes(path, ("verdicts",))["verdicts"])


def _stated_size(head: bytes) -> int | None:
    """Return the size that an HDF5 file should have, from its superblock."""
    at = _SIZE_AT.get(head[:9])
    return int.from_bytes(head[at : at + 8], "little") if at else None


def _attributes(
    path: Path, texts: tuple[str, ...], numbers: tuple[str, ...] = ()
) -> dict[str, Any]:
    """Read a few attributes of a file by h5py's low-level calls, which cost less."""
    with reading(path) as file:
        found = {name: _attribute(file.id, name, _TEXT, _TEXT_IN_MEMORY).decode() for name in texts}
        whole = np.int64, h5py.h5t.NATIVE_INT64
        return found | {name: _attribute(file.id, name, *whole) for name in numbers}


def _attribute(file: Any, name: str, dtype: Any, in_memory: Any) -> Any:
    attribute = h5py.h5a.open(file, name.encode())
    value = np.zeros(attribute.shape, dtype)
    attribute.read(value, in_memory)
    return value.item()
