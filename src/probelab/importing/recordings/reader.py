"""Reading a recording, whose format is told from its content."""

import math
import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path

from probelab.common import FileFormatError, ProbelabError, marked_encoding
from probelab.importing.recordings import containers
from probelab.importing.recordings.names import are_iq, channel_in
from probelab.importing.recordings.text import read_text_table
from probelab.importing.recordings.timing import without_float32_error
from probelab.importing.recordings.trace import (
    IQ,
    MAX_BYTES,
    NO_ANALOG,
    Trace,
    UnreadableError,
    cut_off,
)
from probelab.importing.recordings.variables import find_positions
from probelab.importing.recordings.vendors import (
    keysight,
    lecroy,
    other_scopes,
    rohde_schwarz,
    siglent,
    tektronix,
)

Reader = Callable[[Path], list[Trace]]

_HEAD_BYTES = 8192
_SIGNATURES: tuple[tuple[bytes, str, Reader], ...] = (
    (rb"\x93NUMPY", "NumPy array", containers.read_npy),
    (rb"PK\x03\x04", "NumPy archive", containers.read_npz),
    (rb"(.{512})?\x89HDF\r\n", "HDF5", containers.read_hdf5),
    (rb"MATLAB \d.{116}(\x00\x01IM|\x01\x00MI)", "MATLAB", containers.read_mat),
    # Version 4, which PicoScope writes, starts with five small integers and then a name.
    (rb"[\0-\x34]\0\0\0.{8}\0{4}[\x02-\x40]\0\0\0[A-Za-z]", "MATLAB", containers.read_mat),
    (rb"TDSm", "TDMS", containers.read_tdms),
    (rb".{0,64}WAVEDESC", "LeCroy", lecroy.read_trc),
    (rb"(\x0f\x0f|\xf0\xf0):WFM#00[123]", "Tektronix WFM", tektronix.read_wfm),
    (rb"\s*:WFM|[ -~\s]*:CURVE? +#\d", "Tektronix ISF", tektronix.read_isf),
    (rb"AG(01|03|10)", "Keysight", keysight.read_bin),
    (rb"RG03|RG01.{8}[^\x80]", "Rigol", keysight.read_bin),
)
_VARIABLES = {
    "NumPy archive": containers.npz_variables,
    "MATLAB": containers.mat_variables,
    "HDF5": containers.hdf5_variables,
}
_NOT_A_TABLE = re.compile(rb"[\0-\x08\x0e-\x19]|^<\?xml|\$PublicInfo|NR_PT:")


@dataclass(frozen=True)
class Recording:
    """The analog channels of one file."""

    path: Path
    format: str
    traces: tuple[Trace, ...]
    partner: Path | None = None
    """The other file, in a format that keeps settings and samples apart."""

    @property
    def doubts(self) -> tuple[str, ...]:
        """What the user must be told about the reading, in whole sentences."""
        doubts = (f"{self.path}: {doubt}" for trace in self.traces for doubt in trace.doubts)
        return tuple(dict.fromkeys(doubts))


def read_recording(path: str | PathLike[str]) -> Recording:
    """Return a file's analog channels, or raise a FileFormatError that says why not.

    Parameters
    ----------
    path
        A scope's own file, a table of text, or a file of arrays.

    Examples
    --------
    >>> import numpy as np
    >>> np.savez("shot.npz", dt=1e-8, CH1=np.sin(np.arange(500)), CH2=np.cos(np.arange(500)))
    >>> [(trace.name, trace.interval_s) for trace in probelab.read_recording("shot.npz").traces]
    [('CH1', 1e-08), ('CH2', 1e-08)]
    """
    path = Path(path)
    try:
        head, partner = _head(path), None
        if export := rohde_schwarz.Export.of(path, head):
            partner = export.samples if path == export.settings else export.settings
        name, read = ("Rohde & Schwarz", export.read) if export else _identify(path, head)
        if not (traces := _named(_guarded(name, read, path), path)):
            raise UnreadableError(NO_ANALOG)
        if are_iq([trace.name for trace in traces]):
            raise UnreadableError(IQ)
        return Recording(path, name, tuple(map(_checked, traces)), partner)
    except UnreadableError as error:
        raise FileFormatError(f"Cannot read {path}: {error}.") from error
    except OSError as error:
        raise FileFormatError(f"Cannot read {path}: {error.strerror or error}.") from error


def read_positions(path: Path, count: int) -> tuple[str, list[list[float]]] | None:
    """Return the (y, z) in mm that a readable recording gives `count` probes, and their source."""
    name, _ = _signed(_head(path)) or ("", None)
    variables = _VARIABLES.get(name)
    found = find_positions(variables(path), count) if variables else None
    return (found[0], found[1].tolist()) if found else None


def _head(path: Path) -> bytes:
    size = path.stat().st_size
    if not path.is_file():
        raise UnreadableError("it is not a file")
    if not size:
        raise UnreadableError("it is empty")
    if size > MAX_BYTES:
        raise UnreadableError(
            f"it has {size / 1e9:.1f} GB, and the limit is {MAX_BYTES / 1e9:g} GB. "
            "Save shorter records; several can be captures of one configuration"
        )
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _signed(head: bytes) -> tuple[str, Reader] | None:
    known = ((name, read) for start, name, read in _SIGNATURES if re.match(start, head, re.DOTALL))
    return next(known, None)


def _identify(path: Path, head: bytes) -> tuple[str, Reader]:
    if known := _signed(head):
        return known
    encoding = marked_encoding(head)
    text = head.decode(encoding, "replace").encode() if encoding else head
    if not _NOT_A_TABLE.search(text[:256].rstrip(b"\0") or text):
        return "text table", read_text_table
    if read_siglent := siglent.find_reader(head):
        return "Siglent", read_siglent
    if model := other_scopes.find_model(path):
        return "scope binary", partial(other_scopes.read_model, model=model)
    raise UnreadableError("its format is unknown, or its start is damaged. Save it as CSV")


def _named(traces: list[Trace], path: Path) -> list[Trace]:
    """Call a nameless channel what its file is called, if it is alone, and else by its place."""
    shown = channel_in(path.stem) if len(traces) == 1 else None
    return [
        replace(trace, name=trace.name or shown or str(number))
        for number, trace in enumerate(traces, start=1)
    ]


def _guarded(name: str, read: Reader, path: Path) -> list[Trace]:
    """Run a reader. The parsers under it fail on damaged files with errors of every type."""
    try:
        return read(path)
    except (UnreadableError, ProbelabError):
        raise
    except MemoryError:
        raise UnreadableError("it is damaged, or too large for this PC's memory") from None
    except (EOFError, struct.error) as error:
        raise cut_off(f"it is shorter than its {name} header says") from error
    except Exception as error:
        detail = str(error).rstrip(". ")[:200] or type(error).__name__
        raise UnreadableError(
            f"it is cut off or damaged, or a kind of {name} file that is not known ({detail})"
        ) from error


def _checked(trace: Trace) -> Trace:
    if not trace.samples.size:
        raise UnreadableError(f"channel {trace.name} has no samples")
    scale = trace.gain_v, trace.offset_v, trace.start_s or 0.0
    if not (trace.gain_v and all(map(math.isfinite, scale))):
        raise UnreadableError(f"the scale of channel {trace.name} is damaged")
    if trace.samples.dtype.char in "eg":  # The analysis reads neither half nor long floats.
        trace = replace(trace, samples=trace.samples.astype(float))
    if trace.interval_s is None:
        return trace
    if not 1e-15 <= trace.interval_s <= 1e6:
        raise UnreadableError(f"it gives a sample interval of {trace.interval_s:g} s")
    return replace(trace, interval_s=without_float32_error(trace.interval_s))
