"""Importing a manifest's recordings as a run."""

import math
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from probelab.common import (
    Array,
    Configuration,
    FileFormatError,
    OnProgress,
    SettingsError,
    quietly,
)
from probelab.importing.clipping import clipped_samples
from probelab.importing.defaults import imported_settings
from probelab.importing.manifest import Listing, read_manifest
from probelab.importing.pairing import Pair, read_pair
from probelab.settings import MAX_CONFIGURATIONS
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

_HELD_BYTES = 250_000_000
"""A configuration with more than this is saved in several files, to bound the memory."""


@dataclass(frozen=True)
class Imported:
    """A new run, and what the user must be told about its recordings."""

    run: Run
    warnings: tuple[str, ...]


def import_manifest(
    manifest: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    changes: Mapping[str, Any] | None = None,
    on_progress: OnProgress = quietly,
) -> Imported:
    """Make a run of the recordings that a manifest lists: all of it, or nothing.

    Without `out` the run gets a dated folder. `changes` holds `run` and `analysis` settings to
    save with it, such as `{"run": {"operator": "A. N."}}`.
    """
    folder = dated_folder() if out is None else Path(out)
    require_unused(folder)
    changes = changes or {}
    if unfit := sorted(set(changes) - {"run", "analysis"}):
        raise SettingsError(f"An import has run and analysis settings, but no {unfit[0]} ones.")
    places = _by_place(Path(manifest), read_manifest(Path(manifest)))

    warnings: list[str] = []
    with _made_aside(folder) as scratch, ExitStack() as stack:
        writer = None
        for configuration, pairs in _batches(places, on_progress):
            if writer is None:
                description = _describe(tuple(places), pairs, changes)
                writer = stack.enter_context(RunWriter.create(scratch, description))
            warnings += _save(writer, configuration, pairs)
        assert writer is not None  # A manifest without rows is refused.
        warnings = list(dict.fromkeys([*_repeats(writer.run), *warnings]))
        for line in f"Imported from {Path(manifest).name}.", *warnings:
            writer.log(line)
        writer.set_state(RunState.FINISHED)
    return Imported(Run.open(folder), tuple(warnings))


def _by_place(manifest: Path, listings: list[Listing]) -> dict[Configuration, list[Listing]]:
    """Number the places in the order in which they are first listed. −90° is the place of 270°."""
    places: dict[tuple[float, ...], list[Listing]] = {}
    for listing in listings:
        places.setdefault(tuple(round(mm, 6) for mm in listing.position.yz_mm), []).append(listing)
    if len(places) > MAX_CONFIGURATIONS:
        raise FileFormatError(
            f"{manifest} lists {len(places):,} configurations, and the limit is "
            f"{MAX_CONFIGURATIONS}. Split it into several runs."
        )
    return {Configuration(n, rows[0].position): rows for n, rows in enumerate(places.values(), 1)}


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


def _batches(
    places: dict[Configuration, list[Listing]], on_progress: OnProgress
) -> Iterator[tuple[Configuration, list[Pair]]]:
    """Yield the pairs for each file of the run. A list is emptied when the next is asked for."""
    total, done = sum(map(len, places.values())), 0
    first: tuple[int, float] | None = None
    pairs: list[Pair] = []
    for configuration, listings in places.items():
        for listing in listings:
            on_progress(f"Reading {listing.files[0].name}", done / total)
            done += 1
            pairs.append(read_pair(listing))
            first = first or (listing.row.line, pairs[0].sample_rate_hz)
            _require_rate(pairs[-1], *first)
            if listing is listings[-1] or _bytes(pairs) > _HELD_BYTES:
                yield configuration, pairs
                pairs.clear()
    on_progress("Finishing", 1)


def _require_rate(pair: Pair, first_line: int, rate_hz: float) -> None:
    if not math.isclose(pair.sample_rate_hz, rate_hz, rel_tol=SAME_RATE):
        raise pair.listing.row.fault(
            f"{pair.listing.files[0].name} has a sample rate of {pair.sample_rate_hz:,.0f} S/s, "
            f"and line {first_line} has {rate_hz:,.0f} S/s. Their frequency bins would differ, so "
            "import each rate as a run of its own."
        )


def _bytes(pairs: list[Pair]) -> int:
    return sum(trace.samples.nbytes for pair in pairs for trace in pair.traces)


def _lengths(pairs: list[Pair]) -> list[int]:
    return [len(capture) for pair in pairs for capture in pair.traces[0].samples]


def _describe(
    plan: tuple[Configuration, ...], pairs: list[Pair], changes: Mapping[str, Any]
) -> Description:
    positions = [configuration.position for configuration in plan]
    settings = imported_settings(positions, pairs[0].sample_rate_hz, _lengths(pairs))
    return Description(settings.changed(**changes), plan, origin="import")


def _save(writer: RunWriter, configuration: Configuration, pairs: list[Pair]) -> list[str]:
    """Write one file of the run, and return warnings about its samples."""
    require_space(writer.folder, _bytes(pairs))
    details = {"sources": [source for pair in pairs for source in pair.sources]}
    header = VisitHeader(
        configuration, configuration.position, pairs[0].sample_rate_hz, details=details
    )
    dtype = np.result_type(*{trace.samples.dtype for pair in pairs for trace in pair.traces})
    warnings = []
    with writer.begin_visit(header, _lengths(pairs), dtype, sync_each_capture=False) as visit:
        for pair in pairs:
            clipped = np.array([clipped_samples(trace.samples) for trace in pair.traces])
            for capture, counts in enumerate(clipped.T.tolist()):
                for probe, trace in enumerate(pair.traces):
                    for start in range(0, trace.samples.shape[1], BLOCK_SAMPLES):
                        visit.write(probe, trace.samples[capture, start : start + BLOCK_SAMPLES])
                visit.commit(
                    gain_v=[trace.gain_v for trace in pair.traces],
                    offset_v=[trace.offset_v for trace in pair.traces],
                    clipped=counts,
                )
            warnings += [*pair.warnings, *_faults(configuration, pair, clipped.sum(axis=1))]
        writer.end_visit(visit)
    return warnings


def _faults(configuration: Configuration, pair: Pair, clipped: Array) -> Iterator[str]:
    for probe, trace in enumerate(pair.traces):
        channel = f"channel {trace.name} of {pair.listing.files[-probe].name}"
        if trace.samples.min() == trace.samples.max():
            yield (
                f"{configuration} has a dead channel: {channel} is constant. "
                "Check that it is the probe's channel."
            )
        elif count := clipped[probe]:
            yield (
                f"{configuration} is clipped in {count:,} samples "
                f"({100 * count / trace.samples.size:.2g} %) of {channel}. "
                "Clipping makes false harmonics; use a wider input range."
            )


def _repeats(run: Run) -> Iterator[str]:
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
