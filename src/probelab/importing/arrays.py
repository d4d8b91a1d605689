"""Arrays: a table of where each probe stood, from which the pairs are formed."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from probelab.common import FileFormatError, Position, counted, listed
from probelab.importing.manifest import (
    CARTESIAN,
    MAX_ROWS,
    POLAR,
    existing_file,
    limited,
    named_file,
    stated_rate,
    write_table,
)
from probelab.importing.pairing import Pair, Signal, Source, blaming, named_trace, split_names
from probelab.importing.recordings import channel_key
from probelab.storage import Row, read_rows

_NAMES = "channels", "probe", "sensor"
_AXES = "x_mm", "y_mm", "z_mm"
_FARTHEST_MM = 1e9


@dataclass(frozen=True)
class ProbeEntry:
    """One row of a table of probes as it is written. None is an empty cell."""

    y_mm: float | None
    z_mm: float | None
    file: Path | None
    channels: str = ""
    """The one channel that this probe was on."""
    sample_rate_hz: float | None = None
    shot: str = ""
    """Rows with the same text here were recorded at the same time."""


@dataclass(frozen=True, eq=False)
class _Probe:
    row: Row
    file: Path
    name: str
    yz_mm: tuple[float, float]


@dataclass(frozen=True)
class Shot:
    """Probes that were recorded together, and the pairs to form of them."""

    probes: Sequence[_Probe]
    links: Sequence[tuple[_Probe, _Probe, Position]]

    def pairs(self) -> Iterator[Pair]:
        """Read the files, and yield each pair whose probes are alive."""
        signals = self._signals()
        dead = [p for p, s in signals.items() if s.trace.samples.min() == s.trace.samples.max()]
        told = [f"The probe on {signals[p].label} is constant, and is left out." for p in dead]
        alive = [link for link in self.links if link[0] not in dead and link[1] not in dead]
        if not alive:
            raise dead[0].row.fault(f"{signals[dead[0]].label} is constant, and no pair is left.")
        for first, second, position in alive:
            rate_hz = stated_rate(second.row) or stated_rate(first.row)
            with blaming(second.row):
                pair = Pair.of(position, signals[first], signals[second], rate_hz, *told)
            yield pair

    def _signals(self) -> dict[_Probe, Signal]:
        sources: dict[Path, Source] = {}
        signals: dict[_Probe, Signal] = {}
        for probe in self.probes:
            with blaming(probe.row):
                if probe.file not in sources:
                    sources[probe.file] = Source.read(probe.file)
                signal = self._signal(probe, sources[probe.file])
            for other in (other for other, taken in signals.items() if taken.trace is signal.trace):
                raise probe.row.fault(f"{signal.label} is the probe of line {other.row.line} too.")
            signals[probe] = signal
        return signals

    def _signal(self, probe: _Probe, source: Source) -> Signal:
        """Take a channel by its name, or by its row's place if every channel has a row."""
        traces = source.recording.traces
        if probe.row.text("channels") or (probe.name and len(traces) > 1):
            return Signal(source, named_trace(source.recording, probe.name))
        mates = [mate for mate in self.probes if mate.file == probe.file]
        if len(mates) != len(traces):
            raise FileFormatError(
                f"{probe.file.name} has {counted(len(traces), 'channel')}, and the table has "
                f"{counted(len(mates), 'row')} for it. Name each probe's under channel, such as "
                f"{traces[0].name}."
            )
        return Signal(source, traces[mates.index(probe)])


def lists_probes(path: Path) -> bool:
    """Return whether a table plainly has a row for each probe, and not for each pair."""
    try:
        rows = _rows(path)
    except FileFormatError:
        return False
    if "spacing_mm" in rows[0].columns or any(row.text("file2") for row in rows):
        return False
    return {len(split_names(name)) for name in map(_name, rows) if name} == {1}


def read_shots(
    path: Path, recordings: Sequence[Path], against_one: bool, fixed: str | None
) -> list[Shot]:
    """Return the shots of a table of probes. Each of `recordings` holds all of its probes."""
    rows = limited(_rows(path))
    if recordings and "file" in rows[0].columns and any(row.text("file") for row in rows):
        raise FileFormatError(f"{path} names its files. Remove that column, or name no recording.")
    if not recordings and "file" not in rows[0].columns:
        raise FileFormatError(f"{path} names no file. Add a file column, or use --recording.")
    groups = [[_probe(row, file) for row in rows] for file in recordings]
    groups = groups or _by_shot([_probe(row, existing_file(row)) for row in rows])
    count = sum(len(g) - 1 if against_one else len(g) * (len(g) - 1) // 2 for g in groups)
    if count > MAX_ROWS:
        raise FileFormatError(
            f"{path} gives {count:,} pairs, and the limit is {MAX_ROWS:,}. Pair the probes with "
            "one fixed probe, or list fewer."
        )
    return [Shot(probes, list(_links(probes, against_one, fixed))) for probes in groups]


def read_probe_entries(path: Path) -> list[ProbeEntry]:
    """Return the rows to be shown and mended, with their empty cells and missing files."""
    entries = []
    for row in limited(_rows(path)):
        placed = all(row.text(column) for column in (*_AXES, *POLAR) if column in row.columns)
        y_mm, z_mm = _place(row) if placed else (None, None)
        others = named_file(row), _name(row), stated_rate(row), row.text("shot")
        entries.append(ProbeEntry(y_mm, z_mm, *others))
    return entries


def write_probes(path: Path, entries: Iterable[ProbeEntry]) -> None:
    """Write a table of probes, with paths relative to it."""
    write_table(path, (*CARTESIAN, "file", "channel", "sample_rate_hz", "shot"), entries)


def _rows(path: Path) -> list[Row]:
    optional = "file", "file2", *_NAMES, "sample_rate_hz", "shot", *_AXES
    rows = read_rows(path, (), optional, one_of=(POLAR, CARTESIAN, *([axis] for axis in _AXES)))
    in_plane = any(axis in rows[0].columns for axis in CARTESIAN)
    if in_plane and len({row.text("x_mm") for row in rows}) > 1:
        raise FileFormatError(
            f"The probes of {path} differ in x, but waves are sought in the plane of y and z. "
            "Head the two columns that span the array y and z."
        )
    return rows


def _name(row: Row) -> str:
    name = next(filter(None, map(row.text, _NAMES)), "")
    return re.sub(r"^(\d+)[.,]0+$", r"\1", name)  # A spreadsheet may write 3 as 3.0.


def _place(row: Row) -> tuple[float, float]:
    """A line of probes needs one coordinate. If that is called x, the line is taken for y."""
    if "spacing_mm" in row.columns:
        spacing_mm = row.number("spacing_mm", 0, _FARTHEST_MM)
        return Position(spacing_mm, row.number("angle_deg", -360, 360)).yz_mm
    axes = CARTESIAN if any(axis in row.columns for axis in CARTESIAN) else ("x_mm", "z_mm")
    y_mm, z_mm = (
        row.number(axis, -_FARTHEST_MM, _FARTHEST_MM) if axis in row.columns else 0.0
        for axis in axes
    )
    return y_mm, z_mm


def _probe(row: Row, file: Path) -> _Probe:
    return _Probe(row, file, _name(row), _place(row))


def _by_shot(probes: list[_Probe]) -> list[list[_Probe]]:
    """Unless the table says otherwise, a file is a shot, or all are one if each holds one probe."""
    files = {probe.file for probe in probes}
    shots: dict[object, list[_Probe]] = {}
    for probe in probes:
        by_file = probe.file if len(files) < len(probes) else None
        named = unicodedata.normalize("NFKC", probe.row.text("shot")).casefold()
        shots.setdefault(named or by_file, []).append(probe)
    return list(shots.values())


def _links(
    probes: list[_Probe], against_one: bool, fixed: str | None
) -> Iterator[tuple[_Probe, _Probe, Position]]:
    if len(probes) < 2:
        shot = probes[0].row.text("shot")
        raise probes[0].row.fault(
            f"no other probe is in this one's {f'shot, {shot!r:.40}' if shot else 'file'}. Give "
            "the probes that were recorded at the same time the same text in a shot column."
        )
    couples: Iterable[tuple[_Probe, _Probe]] = itertools.combinations(probes, 2)
    if against_one:
        hub = _fixed_probe(probes, fixed)
        couples = ((hub, probe) for probe in probes if probe is not hub)
    for first, second in couples:
        y_mm, z_mm = (round(b - a, 9) for a, b in zip(first.yz_mm, second.yz_mm, strict=True))
        if not (y_mm or z_mm):
            raise second.row.fault(
                f"this probe stands where that of line {first.row.line} does. Correct its "
                "position, or tell their recordings apart in a shot column."
            )
        # d and −d are one configuration, so all pairs are turned to point the same way.
        if not against_one and (y_mm, z_mm) < (0, 0):
            first, second, y_mm, z_mm = second, first, -y_mm, -z_mm
        yield first, second, second.row.within_reach(Position.from_yz(y_mm, z_mm))


def _fixed_probe(probes: list[_Probe], name: str | None) -> _Probe:
    if name is None:
        return probes[0]
    names = [probe.name or str(number) for number, probe in enumerate(probes, start=1)]
    for probe, own in zip(probes, names, strict=True):
        if channel_key(own) == channel_key(name):
            return probe
    raise probes[0].row.fault(f"no probe of this shot is {name!r:.40}. They are {listed(names)}.")
