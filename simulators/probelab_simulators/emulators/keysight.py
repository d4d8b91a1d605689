"""A Keysight DSO-X 3024T: eight bits, shared memory, and a raw record only when stopped."""

import math
from collections import deque
from functools import partial
from typing import Any

import numpy as np

from probelab.common import Array
from probelab_simulators.bench import Bench
from probelab_simulators.emulators import scpi
from probelab_simulators.emulators.scope import Converter, Memory, Scope, encoded, serve_scope

_CLOCK_HZ = 2.5e9
_MEMORY = 4_000_000
_SCREEN_POINTS = 62_500
_RUNNING, _ARMED = 8, 32
_SOURCES = [f"CHANnel{channel}" for channel in scpi.CHANNELS]
_ERRORS: dict[scpi.Cause, str] = {
    "header": '-113,"Undefined header"',
    "parameter": '-224,"Illegal parameter value"',
    "range": '-222,"Data out of range"',
    "conflict": '-221,"Settings conflict"',
}


class InfiniiVision(Scope):
    """The InfiniiVision command set, with the Digitizer mode of newer firmware."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self._errors: deque[str] = deque(maxlen=30)
        self._events: set[str] = set()
        self.on("*IDN?", lambda: "KEYSIGHT TECHNOLOGIES,DSO-X 3024T,EMULATED,07.30.2019051434")
        self.on(
            "SYSTem:ERRor?", lambda: self._errors.popleft() if self._errors else '+0,"No error"'
        )
        self.setting("CHANnel#:DISPlay", 0, scpi.switch)
        self.setting("CHANnel#:RANGe", 40.0, scpi.clamped(8e-3, 40))
        self.setting("CHANnel#:OFFSet", 0.0, scpi.clamped(-50, 50))
        self.setting("CHANnel#:COUPling", "DC", scpi.choice("AC", "DC"))
        self.setting("CHANnel#:IMPedance", "ONEMeg", scpi.choice("ONEMeg", "FIFTy"))
        self.setting("CHANnel#:INVert", 0, scpi.switch)
        self.setting("CHANnel#:BWLimit", 0, scpi.switch)
        self._declare_acquisition()
        self._declare_transfer()

    def _declare_acquisition(self) -> None:
        self.setting("TIMebase:MODE", "MAIN", scpi.choice("MAIN", "WINDow", "XY", "ROLL"))
        self.setting("TIMebase:RANGe", 1e-3, scpi.clamped(2e-8, 500))
        self.setting("TIMebase:REFerence", "LEFT", scpi.choice("LEFT", "CENTer", "RIGHt"))
        self.setting("TIMebase:POSition", 0.0, scpi.number)
        self.setting(
            "ACQuire:TYPE", "NORMal", scpi.choice("NORMal", "AVERage", "HRESolution", "PEAK")
        )
        self.setting("ACQuire:DIGitizer", 0, scpi.switch)
        self.setting("ACQuire:SRATe:ANALog", _CLOCK_HZ, _divided_clock)
        self.setting("ACQuire:POINts:ANALog", 1000, lambda text: max(100, round(scpi.number(text))))
        self.setting("ACQuire:SRATe:ANALog:AUTO", 1, scpi.switch)
        self.setting("ACQuire:POINts:ANALog:AUTO", 1, scpi.switch)
        self.setting("TRIGger:MODE", "EDGE", scpi.choice("EDGE"))
        self.setting("TRIGger:EDGE:SOURce", "CHANnel1", scpi.choice(*_SOURCES, "EXTernal", "LINE"))
        self.setting("TRIGger:EDGE:SLOPe", "POSitive", scpi.choice("POSitive", "NEGative"))
        self.setting("TRIGger:LEVel", 0.0, scpi.number)
        self.setting("TRIGger:SWEep", "AUTO", scpi.choice("AUTO", "NORMal"))
        self.on("STOP", self.stop)
        self.on("SINGle", self.arm)
        self.on("TRIGger:FORCe", self.force)
        self.on("OPERegister:CONDition?", self._condition)
        self.on("AER?", partial(self._read_event, "ready"))
        self.on("TER?", partial(self._read_event, "triggered"))

    def _declare_transfer(self) -> None:
        self.setting("WAVeform:SOURce", "CHANnel1", scpi.choice(*_SOURCES))
        self.setting("WAVeform:FORMat", "BYTE", scpi.choice("BYTE", "WORD"))
        self.setting("WAVeform:BYTeorder", "MSBFirst", scpi.choice("MSBFirst", "LSBFirst"))
        self.setting("WAVeform:UNSigned", 1, scpi.switch)
        self.setting("WAVeform:VIEW", "MAIN", scpi.choice("MAIN", "ALL"))
        self.setting("WAVeform:POINts:MODE", "NORMal", scpi.choice("NORMal", "RAW", "MAXimum"))
        self.setting("WAVeform:POINts", 1000, _points)
        self.on("WAVeform:PREamble?", self._preamble)
        self.on("WAVeform:DATA?", self._data)

    def refuse(self, cause: scpi.Cause, command: str) -> None:
        self._errors.append(_ERRORS[cause])

    def show(self, header: str, value: Any) -> str:
        if isinstance(value, str):
            return scpi.short_form(value)
        return str(value) if isinstance(value, int) else f"{value:+.6E}"

    def store(self, header: str, channel: int | None, value: Any) -> None:
        needs_digitizer = header.endswith(":ANALog") or (header, value) == ("WAVeform:VIEW", "ALL")
        if needs_digitizer and not self["ACQuire:DIGitizer"]:
            raise scpi.RefusedError("conflict")
        if header == "ACQuire:DIGitizer" and value and self["TIMebase:REFerence"] != "CENTer":
            raise scpi.RefusedError("conflict")
        if header == "ACQuire:POINts:ANALog" and value > self._depth():
            raise scpi.RefusedError("range")
        if header.endswith(":ANALog") and self[f"{header}:AUTO"]:
            raise scpi.RefusedError("conflict")
        super().store(header, channel, value)

    def force(self) -> None:
        super().force()
        self._events.add(self.state)

    def timing(self) -> tuple[int, float]:
        if self["ACQuire:DIGitizer"]:
            return self["ACQuire:POINts:ANALog"], self["ACQuire:SRATe:ANALog"]
        duration_s = self["TIMebase:RANGe"]
        rate_hz = _CLOCK_HZ / math.ceil(round(_CLOCK_HZ * duration_s / self._depth(), 6))
        return round(duration_s * rate_hz), rate_hz

    def converter(self, channel: int) -> Converter | None:
        if not self["CHANnel#:DISPlay", channel]:
            return None
        gain_v = self["CHANnel#:RANGe", channel] / 2**16
        return Converter(
            gain_v, self["CHANnel#:OFFSet", channel], 8, self["CHANnel#:INVert", channel]
        )

    def trigger(self) -> tuple[int, float] | None:
        source = self["TRIGger:EDGE:SOURce"]
        return (int(source[-1]), self["TRIGger:LEVel"]) if source in _SOURCES else None

    def _depth(self) -> int:
        shared = any(self.converter(first) and self.converter(first + 1) for first in (1, 3))
        return _MEMORY // 2 if shared else _MEMORY

    def _condition(self) -> str:
        state = self.poll()
        return f"{_RUNNING * (state != 'stopped') + _ARMED * (state == 'ready'):+d}"

    def _read_event(self, event: str) -> str:
        seen = event in self._events
        self._events.discard(event)
        if self.poll() == "arming":
            self._events.add("ready")
        return f"{seen:+d}"

    def _selection(self) -> tuple[Memory, int, range]:
        channel = int(self["WAVeform:SOURce"][-1])
        if self.memory is None or channel not in self.memory.converters:
            raise scpi.RefusedError("conflict")
        raw = self["WAVeform:POINts:MODE"] != "NORMal" and self["TIMebase:MODE"] == "MAIN"
        limit = _MEMORY if raw and self.state == "stopped" else _SCREEN_POINTS
        samples = self.memory.shot.samples
        # Fewer points drop samples all along the record; they do not shorten it.
        stride = math.ceil(samples / min(limit, self["WAVeform:POINts"]))
        return self.memory, channel, range(0, samples, stride)

    def _preamble(self) -> str:
        memory, channel, indices = self._selection()
        converter, word = memory.converters[channel], self["WAVeform:FORMat"] == "WORD"
        interval_s = indices.step / memory.shot.sample_rate_hz
        gain_v = converter.gain_v * (1 if word else 256)
        reference = (0x8000 if word else 0x80) * self["WAVeform:UNSigned"]
        return (
            f"{word:+d},+0,{len(indices):+d},+1,{interval_s:+.8E},+0.0E+00,+0,"
            f"{gain_v:+.8E},{converter.centre_v:+.8E},{reference:+d}"
        )

    def _data(self) -> scpi.Answer:
        memory, channel, indices = self._selection()
        width = 2 if self["WAVeform:FORMat"] == "WORD" else 1
        form = width, self["WAVeform:BYTeorder"] == "MSBFirst", self["WAVeform:UNSigned"]
        pieces = (encoded(_marked(words, width), *form) for words in memory.read(channel, indices))
        return self.download(f"#8{len(indices) * width:08d}", pieces, "\n")


def _divided_clock(text: str) -> float:
    return _CLOCK_HZ / max(1, round(_CLOCK_HZ / max(scpi.number(text), 1)))


def _points(text: str) -> int:
    return _MEMORY if text.upper() in ("MAX", "MAXIMUM") else max(100, round(scpi.number(text)))


def _marked(words: Array, width: int) -> Array:
    """Give clipped samples their special codes: 1 and all ones, once they are unsigned."""
    lowest = np.int16(-0x8000 + (1 if width == 2 else 0x100))
    return np.where(words == 0x7F00, np.int16(0x7FFF), np.maximum(words, lowest))


emulate = partial(serve_scope, InfiniiVision)
