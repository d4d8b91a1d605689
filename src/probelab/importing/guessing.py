"""Drafting a manifest from the names of the files in a folder. A person must check the draft."""

import os
import re
from pathlib import Path

from probelab.common import FileFormatError, decode
from probelab.importing.manifest import MAX_ROWS, Entry

SUFFIXES = (
    *(".bin", ".hdr", ".isf", ".trc", ".wfm"),
    *(".h5", ".hdf5", ".mat", ".npy", ".npz", ".tdms"),
    *(".csv", ".dat", ".lvm", ".tsv", ".txt"),
)

_MOST_ENTRIES = 100_000
_NUMBER = r"(\d+(?:[.,p]\d+)?)"
# A hyphen after a letter or digit only parts words, as in 3mm-45deg.
_SIGN = r"((?<![a-z\d°-])-|(?<=-)-|neg|minus|(?<![a-z])m)?"
_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "um": 1e-3, "μm": 1e-3, "": 1.0}
_SPACINGS = (
    rf"{_NUMBER}[ _]?(mm|cm|um|μm)(?![a-z])",
    rf"(?<![a-z])(?:spacing|distance|dist|sep|r|d)[ _=-]?{_NUMBER}()",
)
_ANGLES = (
    rf"{_SIGN}{_NUMBER}[ _]?(?:degrees|degree|deg|°)(?![a-z])",
    rf"(?<![a-z])(?:angle|alpha|theta|ang|deg|a)[ _=]?(-|neg|minus|m)?{_NUMBER}",
)
_CHANNEL = re.compile(r"(?<![a-z])(?:channel|chan|ch|c|probe)[ _]?([1-8])(?!\d|[.,p]\d)")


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


def guess_entries(folder: Path) -> list[Entry]:
    """Return a row for each recording, or for each two whose names differ only in the channel.

    Spacing and angle are None where a name does not show them.
    """
    groups: dict[str, list[Path]] = {}
    for path in list_recordings(folder):
        groups.setdefault(_CHANNEL.sub("*", _name(path, folder)) + path.suffix, []).append(path)
    entries = []
    for paths in groups.values():
        place = guess_place(f"{folder.resolve().name.casefold()}/{_name(paths[0], folder)}")
        if len(paths) == 2:
            entries.append(Entry(*place, paths[0], paths[1]))
        else:
            entries += [Entry(*place, path) for path in paths]
    return entries


def guess_place(name: str) -> tuple[float | None, float | None]:
    """Return the spacing in mm and the angle in a name such as `3p5mm_-22.5deg` or `r4/a90`."""
    spacing = angle = None
    for part in name.casefold().split("/"):  # A file's own name overrules its folders'.
        if match := _first(_SPACINGS, part):
            spacing = round(_value(match[1]) * _MILLIMETRES[match[2]], 9)
        if match := _first(_ANGLES, part):
            angle = (-1 if match[1] else 1) * _value(match[2]) + 0.0
    return spacing, angle


def _first(patterns: tuple[str, ...], text: str) -> re.Match[str] | None:
    return next(filter(None, (re.search(pattern, text) for pattern in patterns)), None)


def _value(number: str) -> float:
    return float(re.sub("[,p]", ".", number))


def _name(path: Path, folder: Path) -> str:
    return path.relative_to(folder).with_suffix("").as_posix().casefold()


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.as_posix().casefold())


def _is_recording(path: Path) -> bool:
    """Leave out hidden files, notes, manifests, and the payload beside an R&S header."""
    name = path.name.casefold()
    if name.startswith((".", "~$", "readme", "notes")) or name.endswith(".wfm.bin"):
        return False
    if not name.endswith(SUFFIXES) or not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return not re.search(r"(?i)spacing\W*_?mm.*angle", decode(file.read(512)))
    except OSError:
        return True  # The import will say why it cannot be read.
