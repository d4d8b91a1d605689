"""The `simulator` digitizer driver."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from probelab.common import Array, InstrumentError, PassingFaultError
from probelab.instruments import Block, CaptureSetup, Record, Scale, Wait
from probelab.settings import MAX_SAMPLES, Channel, DriverSettings
from probelab_simulators.bench import Shot, quantised
from probelab_simulators.standin import StandIn

_BLOCK_SAMPLES = 2**19
_LONGEST_PAUSE_S = 0.05  # A slow download comes in small blocks, so that an abort is prompt.


class SimulatedDigitizerSettings(DriverSettings):
    """Settings of the simulated digitizer."""

    bits: int = Field(14, ge=8, le=16, description="Resolution of the converter.")
    memory_samples: int = Field(
        100_000_000, ge=16, le=MAX_SAMPLES, description="Longest record on each channel."
    )
    download_s: float = Field(0.01, ge=0, le=600, description="Least time that a download takes.")


class SimulatedDigitizer(StandIn):
    """A simulated plasma, seen from where the stage truly is, with no hardware."""

    settings_model: ClassVar[type[DriverSettings]] = SimulatedDigitizerSettings

    def __init__(self, settings: SimulatedDigitizerSettings) -> None:
        super().__init__("digitizer")
        self._settings = settings
        self._setup: CaptureSetup | None = None
        self._held: tuple[Shot, Record] | None = None

    def configure(self, request: CaptureSetup) -> CaptureSetup:
        """Take any rate and range, and any length that fits the memory."""
        self._setup = replace(request, samples=min(request.samples, self._settings.memory_samples))
        return self._setup

    def arm(self, wait: Wait) -> None:
        """Start one capture, unless the trigger is missed or its level is never reached."""
        bench, setup, self._held = self.bench, self._setup, None
        if setup is None:
            raise InstrumentError("The simulated digitizer was armed before it was configured.")
        if bench.digitizer_failed:
            self._suffer("timeout")
        trigger = setup.trigger
        if trigger.mode == "level" and not bench.crosses(trigger.input, trigger.level_v):
            return
        if not bench.digitizer_faults.strikes("missed_trigger"):
            first, second = map(self._scale, setup.channels)
            record = Record(setup.sample_rate_hz, setup.samples, (first, second))
            self._held = bench.shoot(setup.samples, setup.sample_rate_hz), record

    def has_record(self) -> bool:
        """Return whether the capture is complete."""
        return self._held is not None and self._held[0].complete

    def describe_record(self) -> Record:
        """Return the rate, length and scaling of the capture."""
        return self._capture()[1]

    def read_blocks(self) -> Iterator[Block]:
        """Yield the two probes' codes in turn, synthesised as they are needed."""
        shot, record = self._capture()
        fault = self.bench.digitizer_faults.link_fault()
        sample_s = self._settings.download_s / shot.samples
        size = _BLOCK_SAMPLES
        if size * sample_s > _LONGEST_PAUSE_S:
            size = max(1, int(_LONGEST_PAUSE_S / sample_s))
        due = time.perf_counter()
        for volts in _regrouped(self.bench.volts(shot), size):
            due += volts.shape[1] * sample_s
            time.sleep(max(0.0, due - time.perf_counter()))
            for probe, scale in enumerate(record.scales):
                limits = scale.lowest, scale.highest
                yield Block(probe, quantised(volts[probe], scale.gain_v, scale.offset_v, *limits))
                self._suffer(fault)

    def _capture(self) -> tuple[Shot, Record]:
        if self._held is None or not self.has_record():
            raise PassingFaultError("The simulated digitizer holds no complete record.")
        return self._held

    def _scale(self, channel: Channel) -> Scale:
        half = 2 ** (self._settings.bits - 1)
        return Scale(channel.range_v / (2 * half), channel.offset_v, -half, half - 1)


def _regrouped(blocks: Iterable[Array], size: int) -> Iterator[Array]:
    """Yield the same (2, n) samples in blocks of `size`, and then the rest."""
    held: list[Array] = []
    count = 0
    for block in blocks:
        held.append(block)
        count += block.shape[1]
        if count >= size:
            joined = np.concatenate(held, axis=1)
            whole = count - count % size
            yield from np.split(joined[:, :whole], whole // size, axis=1)
            held, count = [joined[:, whole:]], count - whole
    if count:
        yield np.concatenate(held, axis=1)
