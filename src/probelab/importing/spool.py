"""Samples that wait on the disk, since a run's settings are chosen only when all are read."""

from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from weakref import WeakKeyDictionary

import numpy as np

from probelab.common import Array, Position
from probelab.importing.clipping import clipped_samples
from probelab.importing.pairing import Pair, Signal
from probelab.storage import BLOCK_SAMPLES, durable, require_space


@dataclass(frozen=True, eq=False)
class Held:
    """One probe's samples, and what was seen in them."""

    label: str
    gain_v: float
    offset_v: float
    dtype: np.dtype[Any]
    length: int
    """Of one capture."""
    clipped: Array
    """The count in each capture."""
    constant: bool
    file: IO[bytes]
    first_byte: int

    def read(self, capture: int, start: int, count: int) -> Array:
        """Return so many samples of a capture, or as many as follow `start`."""
        size = self.dtype.itemsize
        self.file.seek(self.first_byte + (capture * self.length + start) * size)
        return np.frombuffer(self.file.read(min(count, self.length - start) * size), self.dtype)


@dataclass(frozen=True)
class Take:
    """A pair whose samples are in the spool."""

    position: Position
    probes: tuple[Held, Held]
    sample_rate_hz: float
    sources: list[dict[str, object]]
    warnings: tuple[str, ...]

    @property
    def lengths(self) -> list[int]:
        """The samples in each capture."""
        return [self.probes[0].length] * len(self.probes[0].clipped)


class Spool:
    """Keeps each probe's samples once, however many pairs it is in."""

    def __init__(self, file: IO[bytes], folder: Path) -> None:
        self._file, self._folder = file, folder
        self._held: WeakKeyDictionary[Signal, Held] = WeakKeyDictionary()

    def keep(self, pair: Pair) -> Take:
        """Put a pair's samples away, so that its recordings can leave the memory."""
        for signal in pair.signals:
            if signal not in self._held:
                self._held[signal] = self._hold(signal)
        first, second = (self._held[signal] for signal in pair.signals)
        return Take(
            pair.position, (first, second), pair.sample_rate_hz, pair.sources, pair.warnings
        )

    def _hold(self, signal: Signal) -> Held:
        trace, samples = signal.trace, signal.trace.samples
        require_space(self._folder, 2 * samples.nbytes)
        with durable.writing(self._folder):
            first_byte = self._file.seek(0, 2)
            for capture in samples:
                for start in range(0, len(capture), BLOCK_SAMPLES):
                    self._file.write(capture[start : start + BLOCK_SAMPLES].tobytes())
            self._file.flush()
        return Held(
            label=signal.label,
            gain_v=trace.gain_v,
            offset_v=trace.offset_v,
            dtype=samples.dtype,
            length=samples.shape[1],
            clipped=clipped_samples(samples),
            constant=bool(samples.min() == samples.max()),
            file=self._file,
            first_byte=first_byte,
        )
