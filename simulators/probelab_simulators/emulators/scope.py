"""What every emulated oscilloscope does behind its commands: arm, trigger and hold one record."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

import numpy as np

from probelab.common import Array
from probelab.instruments import Scene
from probelab.instruments.visa import VisaSettings
from probelab_simulators.bench import Bench, quantised
from probelab_simulators.emulators.device import HangUpError
from probelab_simulators.emulators.scpi import CHANNELS, ScpiDevice
from probelab_simulators.emulators.server import serve

State = Literal["stopped", "running", "arming", "ready", "triggered"]

_PIECE_SAMPLES = 2**18
_NO_PAUSES = {"command_gap_s": 0.0, "settle_s": 0.0, "poll_s": 0.001}


@dataclass(frozen=True)
class Converter:
    """volts = gain_v × word + centre_v, where the sample sits in the top bits of a signed word."""

    gain_v: float
    centre_v: float
    bits: int
    inverted: bool = False

    def words(self, volts: Array) -> Array:
        """Return the words for these voltages."""
        step, half = 2 ** (16 - self.bits), 2 ** (self.bits - 1)
        volts = -volts if self.inverted else volts
        return quantised(volts, self.gain_v * step, self.centre_v, -half, half - 1) * np.int16(step)


class Memory:
    """One record. It is synthesised while it is first read, so no reply keeps a client waiting."""

    def __init__(
        self, bench: Bench, samples: int, rate_hz: float, converters: dict[int, Converter]
    ) -> None:
        self.shot = bench.shoot(samples, rate_hz)
        self.converters = converters
        self.requested = False
        self._probes = {channel: bench.probe_on(channel) for channel in converters}
        self._volts = bench.volts(self.shot)
        self._words = {channel: np.zeros(samples, np.int16) for channel in converters}
        self._filled = 0

    def read(self, channel: int, indices: range) -> Iterator[Array]:
        """Yield a channel's words at these indices, in pieces."""
        for first in range(0, len(indices), _PIECE_SAMPLES):
            part = indices[first : first + _PIECE_SAMPLES]
            while self._filled <= part[-1]:
                self._fill()
            yield self._words[channel][part.start : part.stop : part.step]

    def _fill(self) -> None:
        volts = next(self._volts)
        span = slice(self._filled, self._filled + volts.shape[1])
        for channel, probe in self._probes.items():
            if probe is not None:
                self._words[channel][span] = self.converters[channel].words(volts[probe])
        self._filled = span.stop


class Scope(ScpiDevice):
    """A scope that has been left running.

    Its slow transitions advance with each poll, not with the clock, so that a driver meets every
    one of them on any computer.
    """

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self.bench = bench
        bench.devices[type(self).__name__] = self
        self.state: State = "running"
        self.memory: Memory | None = None
        self.acquisitions = 0
        self._deaf = False
        self._dead = False
        self.on("*OPC?", lambda: "1")

    @abstractmethod
    def timing(self) -> tuple[int, float]:
        """Return the length and the sample rate of the next record."""

    @abstractmethod
    def converter(self, channel: int) -> Converter | None:
        """Return a channel's present scaling, or None if it is switched off."""

    @abstractmethod
    def trigger(self) -> tuple[int, float] | None:
        """Return the trigger's channel and level, or None for the external input or the mains."""

    def is_plain(self) -> bool:
        """Return whether one trigger completes an acquisition, which some modes prevent."""
        return True

    def receive(self, message: str) -> None:
        """Take one message, unless the scope has failed for good."""
        if self._dead:
            raise HangUpError
        super().receive(message)

    def arm(self) -> None:
        """Start a single acquisition. The last record stays until the trigger comes."""
        self._dead = self.bench.digitizer_failed
        self._deaf = self.bench.digitizer_faults.strikes("missed_trigger")
        self.state, self.acquisitions = "arming", 0

    def stop(self) -> None:
        """Stop acquiring."""
        self.state = "stopped"

    def force(self) -> None:
        """Trigger now. This is ignored unless the scope is ready."""
        if self.state == "ready" and not self._deaf and self.is_plain():
            converters = {n: found for n in CHANNELS if (found := self.converter(n))}
            self.memory = None  # Freed first, so that two records never coexist.
            self.memory = Memory(self.bench, *self.timing(), converters)
            self.state = "triggered"

    def poll(self) -> State:
        """Move on by one step, and return the state."""
        if self.state == "arming":
            self.state = "ready"
            return "arming"
        if self.state == "ready":
            source = self.trigger()
            if source is None or self.bench.crosses(*source):
                self.force()
        elif self.state == "triggered" and self.memory and self.memory.shot.complete:
            self.state, self.acquisitions = "stopped", 1
        return self.state

    def download(self, header: str, pieces: Iterable[Array], trailer: str) -> Iterator[bytes]:
        """Return a block of samples. The first one from each record may draw a fault."""
        if self.memory and not self.memory.requested:
            self.memory.requested = True
            self.next_fault = self.bench.digitizer_faults.link_fault()
        return _block(header, pieces, trailer)


def _block(header: str, pieces: Iterable[Array], trailer: str) -> Iterator[bytes]:
    yield header.encode()
    yield from (piece.tobytes() for piece in pieces)
    yield trailer.encode()


def encoded(words: Array, width: int, big_endian: bool, unsigned: bool = False) -> Array:
    """Return signed words in a transfer format. One byte keeps the high one."""
    codes = words.view(np.uint16) ^ np.uint16(0x8000) if unsigned else words
    kind = f"{'>' if big_endian else '<'}{'u' if unsigned else 'i'}{width}"
    return np.asarray(codes >> 8 if width == 1 else codes).astype(kind, copy=False)


@contextmanager
def serve_scope(
    build: Callable[[Bench], Scope], settings: VisaSettings, scene: Scene
) -> Iterator[dict[str, object]]:
    """Serve a scope, and spare the driver the pauses that only real ones need."""
    with serve(build(scene.shared(Bench)), settings, scene.settings.simulation.faults) as overrides:
        yield overrides | _NO_PAUSES
