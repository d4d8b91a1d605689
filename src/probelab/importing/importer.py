"""Importing a manifest's recordings as a run."""

import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np

from probelab.common import (
    Configuration,
    FileFormatError,
    OnProgress,
    Position,
    SettingsError,
    counted,
    listed,
    part_of,
    quietly,
)
from probelab.importing.arrays import lists_probes, read_shots
from probelab.importing.defaults import Choice, choose_analysis
from probelab.importing.manifest import read_manifest
from probelab.importing.pairing import read_pair
from probelab.importing.spool import Held, Spool, Take
from probelab.settings import MAX_CONFIGURATIONS, MAX_SAMPLES, Settings
from probelab.storage import (
    BLOCK_SAMPLES,
    SAME_RATE,
    Description,
    Run,
    RunState,
    RunWriter,
    VisitHeader,
    dated_folder,
    durable,
    require_space,
    require_unused,
)

Pairs = Literal["all", "fixed"]

_READING = 0.8
"""Its share of an import's time."""


@dataclass(frozen=True)
class Imported:
    """A new run, and what the user must be told about its recordings."""

    run: Run
    warnings: tuple[str, ...]
    choices: tuple[str, ...] = ()
    """Each analysis setting that was chosen, with the reason."""


def import_manifest(
    manifest: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    pairs: Pairs | None = None,
    fixed: str | None = None,
    recordings: Sequence[str | PathLike[str]] = (),
    changes: Mapping[str, Any] | None = None,
    on_progress: OnProgress = quietly,
) -> Imported:
    r"""Make a run of the recordings that a table lists: all of it, or nothing.

    Parameters
    ----------
    manifest
        The table. It has a row for each pair of probes, or for each probe of an array.
    out
        The new run's folder. By default a dated one.
    pairs
        For an array: "all" pairs, or those with the one "fixed" probe.
    fixed
        The name of that probe, unless it is the first.
    recordings
        The array's files, if the table names none.
    changes
        `run` and `analysis` settings to save with the run, such as `{"run": {"operator": "A.
        N."}}`. Other analysis settings are chosen.
    on_progress
        Called with what is being done, and the share that is done.

    Examples
    --------
    >>> import pathlib, numpy as np
    >>> np.save("pair.npy", np.random.default_rng(0).normal(size=(2, 5000)))
    >>> table = "spacing_mm,angle_deg,file,sample_rate_hz\n3,90,pair.npy,1e8"
    >>> _ = pathlib.Path("manifest.csv").write_text(table)
    >>> probelab.import_manifest("manifest.csv", "runs/imported").run.visits[0].samples
    5000
    """
    table, folder = Path(manifest), dated_folder() if out is None else Path(out)
    require_unused(folder)
    changes = changes or {}
    _require_options(changes, pairs, fixed)
    warnings: list[str] = []
    reading = part_of(on_progress, 0, _READING)
    with _made_aside(folder) as scratch, _spool_beside(scratch) as spool:
        if pairs or fixed or recordings or lists_probes(table):
            files, against_one = list(map(Path, recordings)), pairs == "fixed" or bool(fixed)
            takes = _read_array(table, files, against_one, fixed, spool, reading)
        else:
            takes, warnings = _read_pairs(table, spool, reading)
        visits = by_visit(takes)
        on_progress("Choosing the analysis settings", _READING)
        given = changes.get("analysis", {})
        choices = choose_analysis([takes for _, takes in visits], given)
        with RunWriter.create(scratch, describe(visits, choices, changes)) as writer:
            for done, (configuration, held) in enumerate(visits):
                part_of(on_progress, _READING, 1)(f"Saving {configuration}", done / len(visits))
                _save(writer, configuration, held, choices)
            warnings += [str(c) for c in choices if c.assumed and c.key in given]
            warnings = list(dict.fromkeys([*repeats(writer.run), *warnings, *_faults(visits)]))
            told = tuple(str(choice) for choice in choices if choice.key not in given)
            for line in f"Imported from {table.name}.", *told, *warnings:
                writer.log(line)
            writer.set_state(RunState.FINISHED)
    return Imported(Run.open(folder), tuple(warnings), told)


def _require_options(changes: Mapping[str, Any], pairs: str | None, fixed: str | None) -> None:
    if unfit := sorted(set(changes) - {"run", "analysis"}):
        raise SettingsError(f"An import has run and analysis settings, but no {unfit[0]} ones.")
    Settings().changed(**changes)
    if pairs not in (None, "all", "fixed"):
        raise SettingsError(f"pairs is {pairs!r:.40}, and must be all or fixed.")
    if fixed and pairs == "all":
        raise SettingsError("All pairs have no fixed probe. Ask for one or the other.")


def _read_pairs(
    manifest: Path, spool: Spool, on_progress: OnProgress
) -> tuple[list[Take], list[str]]:
    listings = read_manifest(manifest)
    _require_few(manifest, (listing.position for listing in listings), "Split it into several runs")
    takes = []
    for done, listing in enumerate(listings):
        on_progress(f"Reading {listing.files[0].name}", done / len(listings))
        takes.append(spool.keep(read_pair(listing)))
    if not (marked := [listing.row for listing in listings if listing.row.text("doubt")]):
        return takes, []
    warning = (
        f"{counted(len(marked), 'row')} of the manifest still had a doubt: line "
        f"{listed([str(row.line) for row in marked])}. The first is: {marked[0].text('doubt'):.300}"
    )
    return takes, [warning]


def _read_array(
    table: Path,
    recordings: list[Path],
    against_one: bool,
    fixed: str | None,
    spool: Spool,
    on_progress: OnProgress,
) -> list[Take]:
    shots = read_shots(table, recordings, against_one, fixed)
    positions = (position for shot in shots for *_, position in shot.links)
    _require_few(table, positions, "Pair the probes with one fixed probe, or list fewer")
    takes = []
    for done, shot in enumerate(shots):
        on_progress(f"Reading {shot.probes[0].file.name}", done / len(shots))
        takes += [spool.keep(pair) for pair in shot.pairs()]
    return takes


def _place(position: Position) -> tuple[float, ...]:
    """Return what −90° and 270° have in common."""
    return tuple(round(mm, 6) for mm in position.yz_mm)


def _require_few(table: Path, positions: Iterable[Position], remedy: str) -> None:
    if (count := len(set(map(_place, positions)))) > MAX_CONFIGURATIONS:
        raise FileFormatError(
            f"{table} gives {count:,} configurations, and the limit is {MAX_CONFIGURATIONS}. "
            f"{remedy}."
        )


def by_visit(takes: list[Take]) -> list[tuple[Configuration, list[Take]]]:
    """Number the places in the order in which they first come. Each rate has a file of its own."""
    places: dict[tuple[float, ...], list[list[Take]]] = {}
    for take in takes:
        visits = places.setdefault(_place(take.position), [])
        alike = [
            v for v in visits if abs(v[0].sample_rate_hz / take.sample_rate_hz - 1) <= SAME_RATE
        ]
        if alike:
            alike[0].append(take)
        else:
            visits.append([take])
    return [
        (Configuration(number, visits[0][0].position), visit)
        for number, visits in enumerate(places.values(), start=1)
        for visit in visits
    ]


@contextmanager
def _spool_beside(folder: Path) -> Iterator[Spool]:
    """Yield a spool on the run's disk, since the system's own temporary folder may be small."""
    with ExitStack() as stack:
        with durable.writing(folder.parent):
            folder.parent.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(tempfile.TemporaryFile(dir=folder.parent))
        yield Spool(file, folder.parent)


@contextmanager
def _made_aside(folder: Path) -> Iterator[Path]:
    """Yield a hidden folder, which takes the place of `folder` if the block ends well."""
    folder = folder.resolve()
    scratch = folder.with_name(f".{folder.name}.{uuid.uuid4().hex[:8]}.importing")
    try:
        yield scratch
        require_unused(folder)
        with durable.writing(folder):
            if not folder.exists():
                durable.rename(scratch, folder)
            # An empty folder may be someone's working directory, so it is filled and not replaced.
            for part in sorted(scratch.glob("*")):
                durable.rename(part, folder / part.name)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _lengths(takes: list[Take]) -> list[int]:
    return [length for take in takes for length in take.lengths]


def describe(
    visits: list[tuple[Configuration, list[Take]]],
    choices: list[Choice],
    changes: Mapping[str, Any],
) -> Description:
    """Return settings that tell the truth about the recordings."""
    plan, first = tuple(dict(visits)), visits[0][1]
    rate_hz = first[0].sample_rate_hz
    samples = min(sum(_lengths(first)), MAX_SAMPLES, 3600 * rate_hz)
    points = [(c.position.spacing_mm, c.position.angle_deg) for c in plan]
    settings = Settings().changed(
        digitizer={"driver": "none"},
        stage={"driver": "none"},
        layout={"points": points, "order": "listed"},
        acquisition={"sample_rate_hz": rate_hz, "duration_s": samples / rate_hz},
        analysis={choice.key: choice.value for choice in choices},
    )
    return Description(settings.changed(**changes), plan, origin="import")


def _save(
    writer: RunWriter, configuration: Configuration, takes: list[Take], choices: list[Choice]
) -> None:
    """Write one file of the run."""
    dtype = np.result_type(*{held.dtype for take in takes for held in take.probes})
    require_space(writer.folder, 2 * sum(_lengths(takes)) * dtype.itemsize)
    details = {
        "sources": [source for take in takes for source in take.sources],
        "assumptions": {choice.key: str(choice) for choice in choices if choice.assumed},
    }
    position, rate_hz = configuration.position, takes[0].sample_rate_hz
    header = VisitHeader(configuration, position, rate_hz, details=details)
    with writer.begin_visit(header, _lengths(takes), dtype, sync_each_capture=False) as visit:
        for take in takes:
            for capture, length in enumerate(take.lengths):
                for probe, held in enumerate(take.probes):
                    for start in range(0, length, BLOCK_SAMPLES):
                        visit.write(probe, held.read(capture, start, BLOCK_SAMPLES))
                visit.commit(
                    gain_v=[held.gain_v for held in take.probes],
                    offset_v=[held.offset_v for held in take.probes],
                    clipped=[held.clipped[capture] for held in take.probes],
                )
        writer.end_visit(visit)


def _faults(visits: list[tuple[Configuration, list[Take]]]) -> Iterator[str]:
    """Warn of each channel once, though it may be in many pairs."""
    seen: set[Held] = set()
    for configuration, take in ((c, take) for c, takes in visits for take in takes):
        yield from take.warnings
        for held in (held for held in take.probes if held not in seen):
            seen.add(held)
            if held.constant:
                yield (
                    f"{configuration} has a dead channel: {held.label} is constant. "
                    "Check that it is the probe's channel."
                )
            elif count := held.clipped.sum():
                yield (
                    f"{configuration} is clipped in {count:,} samples "
                    f"({100 * count / sum(take.lengths):.2g} %) of {held.label}. "
                    "Clipping makes false harmonics; use a wider input range."
                )


def repeats(run: Run) -> Iterator[str]:
    """Warn of samples that were imported twice, which would count as twice the evidence."""
    seen: dict[tuple[int, ...], Configuration] = {}
    for visit in run.visits:
        here = visit.header.configuration
        for checksums in map(tuple, visit.captures["crc32"].tolist()):
            if checksums in seen:
                yield (
                    f"{here} repeats samples of configuration {seen[checksums].number}. "
                    "Check the manifest for a file that is listed twice."
                )
            seen.setdefault(checksums, here)
