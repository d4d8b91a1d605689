"""Keysight InfiniiVision."""

import re
import time
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from probelab.plugin import CaptureSetup, Channel, Scale, Trigger, Wait, address_field
from probelab_drivers.oscilloscope import Oscilloscope, ScopeSettings, Trace, inputs_in_use, rate_of

_RUNNING = 8
_NO_DATA, _CLIPPED_LOW, _CLIPPED_HIGH = 0, 0x0100, 0xFF00
_FEWEST_POINTS = 100


class KeysightSettings(ScopeSettings):
    """Settings of an InfiniiVision scope."""

    address: str = address_field("TCPIP::192.0.2.30::inst0::INSTR")
    poll_s: float = Field(0.05, ge=0, le=1, description="Least time between two status queries.")
    digitizer_mode: bool = Field(
        True,
        description="Set the rate and the length directly. Older firmware needs false, and then "
        "thins a faster record to about the rate that you ask for.",
    )
    memory_samples: int = Field(
        4_000_000, ge=1000, le=10**9, description="Memory that inputs 1 and 2 share, as do 3 and 4."
    )

    commands = 43, 6


class Keysight(Oscilloscope[KeysightSettings]):
    """Keysight InfiniiVision 3000T, 4000X and 6000X."""

    settings_model = KeysightSettings
    vendors = ("Keysight", "Agilent")
    dtype = np.uint16
    _forced = False

    def _reply_style(self) -> list[str]:
        return [":WAVeform:FORMat WORD", ":WAVeform:BYTeorder LSBFirst", ":WAVeform:UNSigned 1"]

    def _errors(self) -> list[str]:
        return self._error_queue()

    def _plain_modes(self, request: CaptureSetup) -> list[str]:
        upright = [f":CHANnel{channel.input}:INVert 0" for channel in request.channels]
        return upright + [":ACQuire:DIGitizer OFF"] * (not self._settings.digitizer_mode)

    def _set_channel(self, channel: Channel) -> None:
        name = f":CHANnel{channel.input}"
        self._link.write(
            f"{name}:DISPlay 1",
            f"{name}:IMPedance {'FIFTy' if channel.termination_ohm == 50 else 'ONEMeg'}",
            f"{name}:COUPling {channel.coupling.upper()}",
            f"{name}:BWLimit {self._settings.bandwidth_limit:d}",
            f"{name}:RANGe {channel.range_v:.6g}",
            f"{name}:OFFSet {channel.offset_v:.6g}",
        )

    def _set_trigger(self, trigger: Trigger) -> None:
        source = "EXTernal" if trigger.mode == "external" else f"CHANnel{trigger.input}"
        self._link.write(
            ":TRIGger:MODE EDGE",
            f":TRIGger:EDGE:SOURce {source}",
            f":TRIGger:EDGE:SLOPe {'POSitive' if trigger.slope == 'rising' else 'NEGative'}",
            f":TRIGger:LEVel {trigger.level_v:.6g}",
            ":TRIGger:SWEep NORMal",
        )

    def _set_timing(self, request: CaptureSetup) -> None:
        used = inputs_in_use(request)
        inputs = range(1, 3 if re.search(r"2\D*$", self._model) else 5)
        self._link.write(*(f":CHANnel{n}:DISPlay {n in used:d}" for n in inputs))
        shared = {1, 2} <= used or {3, 4} <= used
        points = min(request.samples, self._settings.memory_samples // (2 if shared else 1))
        points = max(points, _FEWEST_POINTS)
        duration_s = points / request.sample_rate_hz
        self._link.write(
            ":STOP",
            ":ACQuire:TYPE NORMal",
            ":TIMebase:MODE MAIN",
            ":TIMebase:REFerence CENTer",
            ":WAVeform:POINts:MODE RAW",
        )
        if self._settings.digitizer_mode:
            # The one order that is known to work: automatic off, rate, points, and then the range.
            self._link.write(
                ":ACQuire:DIGitizer ON",
                ":ACQuire:SRATe:ANALog:AUTO OFF",
                ":ACQuire:POINts:ANALog:AUTO OFF",
                f":ACQuire:SRATe:ANALog {request.sample_rate_hz:.9g}",
                f":ACQuire:POINts:ANALog {points}",
                ":WAVeform:VIEW ALL",
            )
        self._link.write(
            f":TIMebase:RANGe {duration_s:.9g}",
            f":TIMebase:POSition {duration_s / 2:.9g}",
            # Otherwise the scope fills its memory at a rate of its own, and thins the record.
            f":WAVeform:POINts {'MAXimum' if self._settings.digitizer_mode else points}",
        )

    def _read_channel(self, channel: Channel) -> Channel:
        name, query = f":CHANnel{channel.input}", self._link.query
        return channel.changed(
            range_v=self._link.query_number(f"{name}:RANGe?"),
            offset_v=self._link.query_number(f"{name}:OFFSet?"),
            coupling="ac" if query(f"{name}:COUPling?") == "AC" else "dc",
            termination_ohm=50 if query(f"{name}:IMPedance?").startswith("FIFT") else 1_000_000,
        )

    def _read_level(self, trigger: Trigger) -> float:
        return self._link.query_number(":TRIGger:LEVel?")

    def _read_timing(self, request: CaptureSetup) -> tuple[float, int]:
        # A stopped scope's rate and length need not be those of its next record, so it takes one.
        capture_s = min(request.samples, self._settings.memory_samples) / request.sample_rate_hz
        self._start_single(time.sleep, capture_s)
        self._force()
        self._await(self._is_complete, time.sleep, capture_s)
        trace = self._describe(request.channels[0].input)
        return rate_of(trace.interval_s), trace.samples

    def _start_single(self, wait: Wait, capture_s: float) -> None:
        self._forced = False
        self._link.query(":STOP;*OPC?")
        for register in (":AER?", ":TER?"):  # Reading clears them.
            self._link.query(register)
        self._link.write(":SINGle")
        self._await(lambda: self._link.query_number(":AER?") == 1, wait, capture_s)

    def _force(self) -> None:
        self._link.write(":TRIGger:FORCe")
        self._forced = True

    def _is_complete(self) -> bool:
        if int(self._link.query_number(":OPERegister:CONDition?")) & _RUNNING:
            return False
        return self._forced or self._link.query_number(":TER?") == 1

    def _describe(self, source: int) -> Trace:
        self._link.write(f":WAVeform:SOURce CHANnel{source}")
        reply = self._link.query(":WAVeform:PREamble?")
        if reply == "+0":  # Some firmware says this once, and then answers properly.
            reply = self._link.query(":WAVeform:PREamble?")
        try:
            _, _, samples, _, interval_s, _, _, gain_v, origin_v, reference = map(
                float, reply.split(",")
            )
        except ValueError:
            raise self._link.garbled(reply) from None
        if not interval_s > 0:
            raise self._link.garbled(reply)
        scale = Scale(gain_v, origin_v - reference * gain_v, _CLIPPED_LOW, _CLIPPED_HIGH)
        return Trace(round(samples), interval_s, scale)

    def _download(self, source: int, samples: int) -> Iterator[bytes]:
        self._link.write(f":WAVeform:SOURce CHANnel{source}")
        for piece in self._link.query_block(":WAVeform:DATA?", 2 * samples):
            if np.frombuffer(piece, self.dtype).min() == _NO_DATA:
                raise self._link.fault("sent a record with holes in it")
            yield piece
