"""Files of named arrays: NumPy, MATLAB, HDF5 and TDMS."""

import math
import struct
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from probelab.common import RunError
from probelab.importing.recordings.trace import (
    IQ,
    MAX_BYTES,
    Trace,
    UnreadableError,
    coded,
    cut_off,
    from_extra,
)
from probelab.importing.recordings.variables import Variable, as_channels, fact_key, find_traces
from probelab.storage import reading

_DEEPEST = 8
_TDMS_LEAD_IN, _TDMS_HAS_SAMPLES, _TDMS_BIG_ENDIAN = 28, 1 << 3, 1 << 6


def read_npy(path: Path) -> list[Trace]:
    """Return the rows of one array as channels. The format has no place for an interval."""
    with path.open("rb") as file:
        shape, dtype = _npy_header(file)
        size, held = math.prod(shape) * dtype.itemsize, path.stat().st_size - file.tell()
    if dtype.kind == "c":
        raise UnreadableError(f"its values are {dtype}: {IQ}")
    if dtype.kind not in "iuf":
        raise UnreadableError(f"it holds values of type {dtype}. Save real numbers")
    if held < size:
        raise cut_off(f"it holds {held:,} of {size:,} bytes of samples")
    if len(shape) == 3 and shape[0] == 2 and shape[1] > 2:
        raise UnreadableError(
            f"its array has the shape {shape}, which may be two probes or two captures. Save it "
            "in a .npz file, as (captures, channels, samples)"
        )
    channels = as_channels(np.load(path, allow_pickle=False), "its array")
    return [Trace("", samples, None) for samples in channels]


def read_npz(path: Path) -> list[Trace]:
    """Return the channels in an archive of arrays."""
    return find_traces(npz_variables(path))


def npz_variables(path: Path) -> list[Variable]:
    """Return the arrays in an archive. Pickled objects in it are never loaded."""
    with np.load(path, allow_pickle=False) as archive:
        members = [member for member in archive.zip.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise UnreadableError("it is a workbook or an archive. Unpack it, or save it as CSV")
        _limit(sum(member.file_size for member in members))
        arrays = {}
        for member in members:
            with archive.zip.open(member) as file:
                if not _npy_header(file)[1].hasobject:
                    arrays[member.filename.removesuffix(".npy")] = archive[member.filename]
    return list(_walk(arrays))


def read_mat(path: Path) -> list[Trace]:
    """Return the channels in a MATLAB file before version 7.3, which is HDF5."""
    return find_traces(mat_variables(path))


def mat_variables(path: Path) -> list[Variable]:
    """Return the arrays in such a file."""
    import scipy.io  # Too slow an import for the readers that do without it.

    _limit(sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(path)) * 4)
    variables = scipy.io.loadmat(path, simplify_cells=True)
    return list(_walk({k: v for k, v in variables.items() if not k.startswith("__")}))


def read_hdf5(path: Path) -> list[Trace]:
    """Return the channels in a file from a Keysight scope, MATLAB or a script."""
    return find_traces(hdf5_variables(path))


def hdf5_variables(path: Path) -> list[Variable]:
    """Return the arrays in an HDF5 file."""
    try:
        with reading(path) as file:  # Without its checks, damage can make the library hang.
            return _variables_in(file)
    except RunError as error:
        raise ValueError(error.__cause__ or error) from error


def _variables_in(file: h5py.File) -> list[Variable]:
    if file.attrs.get("format") == "probelab":
        raise UnreadableError("it is part of a run already. Use `probelab info` on its folder")
    sizes: list[int] = []
    file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    _limit(sum(sizes))
    return list(_walk(file))


def read_tdms(path: Path) -> list[Trace]:
    """Return the channels in a National Instruments file."""
    _require_whole_segments(path)
    file = from_extra("nptdms").TdmsFile.read(path)
    last_chunk = (file.file_status.channel_statuses or {}).values()
    if any(channel.read_length < channel.expected_length for channel in last_chunk):
        raise cut_off("its last segment is not whole")
    variables, codes = [], {}
    for group in file.groups():
        for channel in (channel for channel in group.channels() if len(channel) > 1):
            facts = _facts({**file.properties, **group.properties, **channel.properties})
            if facts.get("wfincrement") == 1:
                del facts["wfincrement"]  # LabVIEW's default for a waveform with no clock.
            variables.append(Variable(group.name, channel.name, np.asarray(channel[:]), facts))
            if not channel.scaler_data_types and channel.raw_data.dtype != channel.dtype:
                codes[channel.name] = channel.raw_data
    return [coded(trace, codes.get(trace.name)) for trace in find_traces(variables)]


def _require_whole_segments(path: Path) -> None:
    """Follow a TDMS file's segments to its end. A length of −1 says that the rest is one."""
    size, start = path.stat().st_size, 0
    with path.open("rb") as file:
        while start < size:
            file.seek(start)
            lead_in = file.read(_TDMS_LEAD_IN).ljust(_TDMS_LEAD_IN, b"\0")
            order = ">" if lead_in[4] & _TDMS_BIG_ENDIAN else "<"
            length, description = struct.unpack_from(f"{order}qQ", lead_in, 12)
            start += _TDMS_LEAD_IN
            length = size - start if length == -1 else length
            lacks_samples = length == description and start + length == size
            lacks_samples &= lead_in[12:20] == b"\xff" * 8 and bool(lead_in[4] & _TDMS_HAS_SAMPLES)
            if lacks_samples or not description <= length <= size - start:
                raise cut_off("its last segment is not whole")
            if not lead_in.startswith(b"TDSm"):
                raise cut_off(f"from byte {start - _TDMS_LEAD_IN:,} on it holds no segment")
            start += length


def _npy_header(file: Any) -> tuple[tuple[int, ...], np.dtype[Any]]:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return shape, dtype


def _limit(unpacked_bytes: int) -> None:
    if unpacked_bytes > MAX_BYTES:
        raise UnreadableError(
            f"unpacked, it is over the limit of {MAX_BYTES / 1e9:g} GB. Split it into several files"
        )


def _walk(
    group: Mapping[str, Any], path: tuple[str, ...] = (), above: Mapping[str, Any] | None = None
) -> Iterator[Variable]:
    """Yield the arrays in nested dicts or HDF5 groups, each with the facts that apply to it."""
    members = dict(_members(group))
    groups = {name: item for name, item in members.items() if isinstance(item, Mapping)}
    arrays = {name: np.asarray(item) for name, item in members.items() if _is_array(item)}
    facts = {**(above or {}), **_facts(getattr(group, "attrs", {})), **_facts(arrays)}
    for name, values in arrays.items():
        if values.size > 1:
            own = _facts(getattr(members[name], "attrs", {}))
            yield Variable("/".join(path), name, values, facts | own)
    if len(path) < _DEEPEST:
        for name, inner in groups.items():
            yield from _walk(inner, (*path, name), facts)


def _members(group: Mapping[str, Any]) -> Iterable[tuple[str, Any]]:
    if not isinstance(group, h5py.Group):
        return group.items()
    # A link may lead to another file. MATLAB keeps the contents of its cells under #refs#.
    own = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
    return ((name, group[name]) for name in own if not name.startswith("#"))


def _is_array(item: Any) -> bool:
    if isinstance(item, h5py.Dataset):
        return bool(item.size) and item.attrs.get("MATLAB_class") != b"char"
    return isinstance(item, np.ndarray | int | float | str)


def _facts(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of some values that are one number or one text."""
    singles = {name: np.asarray(v).item() for name, v in values.items() if np.size(v) == 1}
    return {
        fact_key(name): value.decode("latin-1") if isinstance(value, bytes) else value
        for name, value in singles.items()
    }
