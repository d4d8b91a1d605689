"""Drafting a manifest from the names of the files in a folder. A person must check the draft."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from probelab.common import FileFormatError, decode, listed
from probelab.importing.arrays import ProbeEntry
from probelab.importing.manifest import MAX_ROWS, Entry
from probelab.importing.pairing import split_names
from probelab.importing.places import Guess, guess_place
from probelab.importing.recordings import CHANNEL, channel_key, read_positions, read_recording

SUFFIXES = (
    *(".bin", ".hdr", ".isf", ".trc", ".wfm"),
    *(".h5", ".hdf5", ".mat", ".npy", ".npz", ".tdms"),
    *(".csv", ".dat", ".lvm", ".tsv", ".txt"),
)

_MOST_ENTRIES = 100_000
_TABLE_OF_PLACES = r"(?i)spacing.*angle|\by[\W_]*[cm]?m\W+z[\W_]*[cm]?m\b"
_FIXED, _MOVING = "fixed|fix|ref|reference|stationary|static", "moving|mov|movable|mobile"
_ROLE = re.compile(rf"(?<![a-z])(?:({_FIXED})|{_MOVING})(?![a-z])")
_LETTER = re.compile(r"(?:(?<![a-z])(?:channel|ch|probe)|(?<![^_ /-]))([a-d])(?![^_ /-])")
_TIME_OF_DAY = re.compile(
    r"(?:(?<!\d)|(?<=20\d{6}))([01]\d|2[0-3])([-_.h]?)([0-5]\d)(?:\2|m)([0-5]\d)(?:[._]?\d{3})?(?!\d)"
)
_ONE_SHOT_S = 120
"""Saving a long record can take so long."""


@dataclass(frozen=True)
class _File:
    path: Path
    name: str
    """From the folder that is searched, in lower case and without its ending."""
    channel: str
    """What its name shows: a digit, a letter, fixed or moving. These sort fixed probe first."""
    rest: str
    """Its name without that."""


def list_recordings(folder: Path) -> list[Path]:
    """Return the likely recordings in a folder and those below it, with 2 sorted before 10."""
    if not folder.is_dir():
        raise FileFormatError(f"{folder} is not a folder.")
    found, seen = [], 0
    for parent, folders, names in os.walk(folder):
        is_run = "run.h5" in names and "configurations" in folders
        folders[:] = [name for name in folders if not name.startswith(".") and not is_run]
        paths = (Path(parent, name) for name in names if not is_run)
        found += [path for path in paths if _is_recording(path)]
        seen += len(names) + len(folders)
        if seen > _MOST_ENTRIES or len(found) > 2 * MAX_ROWS:
            raise FileFormatError(f"{folder} holds too many files. Choose the scan's own folder.")
    return sorted(found, key=_natural_order)


def guess_entries(folder: Path, channels: str = "") -> list[Entry]:
    """Return a row for each recording, or for each shot whose channels have files of their own.

    Spacing and angle are None where a name does not show them beyond doubt. `channels` names the
    fixed and the moving probe's, as in a manifest.
    """
    shots = sorted(_shots(folder), key=lambda shot: _natural_order(shot[0][0].path))
    guesses = [guess_place(f"{folder.resolve().name}/{files[0].name}") for files, _ in shots]
    # Beside 3mm_45deg or 3mm+45deg, the hyphen of 3mm-45deg may well be a minus.
    mixed = any(guess.angle_deg and not guess.hyphened for guess in guesses)
    return [
        _entry(files, _unsigned(guess) if mixed else guess, channels, doubts)
        for (files, doubts), guess in zip(shots, guesses, strict=True)
    ]


def guess_probes(file: Path, matrix: str = "") -> tuple[list[ProbeEntry], list[str]]:
    """Return a row for each channel of an array's recording, and what the user must be told.

    Of several matrices, the rows of `matrix` are taken, or else those of the first.
    """
    names = [trace.name for trace in read_recording(file).traces]
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(name.rpartition("[")[0], []).append(name)
    if matrix and matrix not in groups:
        raise FileFormatError(f"{file} has no matrix {matrix}. Its channels are {listed(names)}.")
    chosen = matrix or max(groups, key=lambda group: len(groups[group]))
    told = []
    if others := [name for group in groups if group != chosen for name in groups[group][:1]]:
        left_out = listed([name.partition("[")[0] for name in others])
        told.append(f"The probes are taken from {chosen or 'its vectors'}, and not {left_out}.")
    places: Sequence[Sequence[float | None]] = [(None, None)] * len(groups[chosen])
    if found := read_positions(file, len(groups[chosen])):
        source, places = found
        told.append(f"Their positions are from {source}, with its first coordinate as y.")
    rows = zip(places, groups[chosen], strict=True)
    return [ProbeEntry(y_mm, z_mm, file, name) for (y_mm, z_mm), name in rows], told


def _unsigned(guess: Guess) -> Guess:
    if not (guess.hyphened and guess.angle_deg):
        return guess
    doubt = f"The angle may be -{guess.angle_deg:g} or {guess.angle_deg:g}."
    return replace(guess, angle_deg=None, doubts=(*guess.doubts, doubt))


def _entry(files: list[_File], guess: Guess, channels: str, doubts: tuple[str, ...]) -> Entry:
    doubts, shown = (*guess.doubts, *doubts), {file.channel: file for file in files}
    asked = [shown[key] for key in map(channel_key, split_names(channels)) if key in shown]
    if len(asked) == 2:
        files = asked
    elif len(files) > 2:
        others = listed([file.path.name for file in files[2:]])
        doubts += (f"The two lowest channels are taken for the probes, and not {others}.",)
    second, cell = (files[1].path, "") if len(files) > 1 else (None, channels)
    place = guess.spacing_mm, guess.angle_deg
    return Entry(*place, files[0].path, second, cell, doubt=" ".join(doubts))


def _shots(folder: Path) -> Iterator[tuple[list[_File], tuple[str, ...]]]:
    """Yield the files of each shot, lowest channel first, with any doubt that they are one."""
    single = list_recordings(folder)
    # A name may show several things that could be its channel, so each is tried in turn.
    for pattern in _ROLE, CHANNEL, _LETTER:
        groups: dict[str, list[_File]] = {}
        for file in (_file(path, folder, pattern) for path in single):
            groups.setdefault(file.rest, []).append(file)
        alone: dict[str, list[_File]] = {}
        for files in groups.values():
            if len(files) > 1 and len({file.channel for file in files}) == len(files):
                yield _in_order(files), ()
                continue
            for file in files:
                alone.setdefault(_TIME_OF_DAY.sub("*", file.rest), []).append(file)
        single = []
        for files in (shot for group in alone.values() for shot in _by_time(group)):
            if len(files) > 1:
                yield _in_order(files), ("The files are paired by the times in their names.",)
            else:
                single.append(files[0].path)
    yield from (([_file(path, folder, CHANNEL)], ()) for path in single)


def _in_order(files: list[_File]) -> list[_File]:
    return sorted(files, key=lambda file: file.channel)


def _file(path: Path, folder: Path, pattern: re.Pattern[str]) -> _File:
    name = path.relative_to(folder).with_suffix("").as_posix().casefold()
    shown = [
        ("fixed" if match[1] else "moving") if pattern is _ROLE else match[1]
        for match in pattern.finditer(name)
    ]
    rest = pattern.sub("*", name)
    if pattern is _ROLE and shown:  # The roles overrule the channels that they were on.
        rest = CHANNEL.sub("*", rest)
    return _File(path, name, "".join(dict.fromkeys(shown)), rest + path.suffix.casefold())


def _by_time(files: list[_File]) -> list[list[_File]]:
    """Join files that were saved one after another, until a channel comes again."""
    if len(files) == 1:
        return [files]
    shots: list[list[_File]] = []
    for file in sorted(files, key=_seconds):
        last = shots[-1] if shots else []
        fresh = file.channel and all(file.channel != other.channel for other in last)
        if last and fresh and 0 < _seconds(file) - _seconds(last[-1]) <= _ONE_SHOT_S:
            last.append(file)
        else:
            shots.append([file])
    # After a missing file, the rest would be paired across shots: those show as wider gaps.
    gaps = [_seconds(b[0]) - _seconds(a[-1]) for a, b in pairwise(shots)]
    steps = [_seconds(b) - _seconds(a) for s in shots for a, b in pairwise(s)]
    sound = max(steps, default=0) < min(gaps, default=_ONE_SHOT_S + 1)
    return shots if sound else [[file] for file in files]


def _seconds(file: _File) -> int:
    """Return the time of day in a name, or 0. Six digits that start with 00 are a count."""
    times = [m for m in _TIME_OF_DAY.finditer(file.rest) if m[1] != "00" or m[2]]
    return (
        sum(int(times[-1][at]) * size for at, size in ((1, 3600), (3, 60), (4, 1))) if times else 0
    )


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.as_posix().casefold())


def _is_recording(path: Path) -> bool:
    """Leave out hidden files, notes, tables of places, and the samples beside R&S settings."""
    name = path.name.casefold()
    if name.startswith((".", "~$", "readme", "notes")):
        return False
    if (
        name.endswith((".wfm.bin", ".wfm.csv"))
        and path.with_name(path.stem[:-4] + path.suffix).exists()
    ):
        return False
    if not name.endswith(SUFFIXES) or not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return not re.search(_TABLE_OF_PLACES, decode(file.read(512)))
    except OSError:
        return True  # The import will say why it cannot be read.
