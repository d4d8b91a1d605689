"""Checking HDF5's global heaps, where text attributes lie.

They carry no checksum, and one wrong length sends the library round an endless loop that no
signal can end. So they are walked here first.
"""

import mmap
import struct
from pathlib import Path

import h5py

_SIGNATURE = b"GCOL\x01"
_HEADER = struct.Struct("<H6xQ")  # An object's number and length. A heap's own header ends alike.


def require_sound_heaps(path: Path, file: h5py.File) -> None:
    """Raise a ValueError unless every heap is exactly filled by its objects."""
    with path.open("rb") as raw, mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as data:
        spans = [(0, len(data))]
        samples = file.get("samples")
        if isinstance(samples, h5py.Dataset) and (offset := samples.id.get_offset()):
            spans = [(0, offset), (offset + samples.nbytes, len(data))]
        for start, end in spans:
            while (start := data.find(_SIGNATURE + b"\0\0\0", start, end)) >= 0:
                start = _walk(data, start)


def _walk(data: mmap.mmap, start: int) -> int:
    """Return where the heap that begins here ends."""
    place = start + _HEADER.size
    end = start + _HEADER.unpack_from(data, start)[1] if place <= len(data) else 0
    sound = place <= end <= len(data)
    while sound and place + _HEADER.size <= end:
        number, length = _HEADER.unpack_from(data, place)
        # Object 0 is the free space, and its length counts its header too.
        place += _HEADER.size + -(-length // 8) * 8 if number else length
        sound = place <= end if number else place == end
    if not sound:
        raise ValueError("the lengths of its texts do not add up")
    return end
