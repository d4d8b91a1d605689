"""A Teledyne LeCroy HDO6104: a status register that clears on reading, and VBS for the rate."""

import re
import struct
from functools import partial
from typing import Any

from probelab_simulators.bench import Bench
from probelab_simulators.emulators import scpi
from probelab_simulators.emulators.scope import Converter, Scope, encoded, serve_scope

_MEMORY = 50_000_000
_EXTRA_SAMPLES = 2
_CODES_PER_DIVISION = 8000
_NEW_RECORD, _READY = 1, 8192
_TIMEBASES_S = scpi.decades(2e-10, 1e3)
_SOURCES = [f"C{channel}" for channel in scpi.CHANNELS]
_HORIZONTAL = r"app\.Acquisition\.Horizontal\.(\w+)"
_COMMAND_ERRORS: dict[scpi.Cause, int] = {"header": 1, "parameter": 5, "range": 3, "conflict": 6}


class Maui(Scope):
    """The X-Stream and MAUI command set."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self._registers = {"CMR": 0, "EXR": 0, "INR": _NEW_RECORD}
        self._rate_hz = 2.5e9
        self._fixed_rate = False
        self.on("*IDN?", lambda: "LECROY,HDO6104,EMULATED,9.6.0")
        for name in self._registers:
            self.on(f"{name}?", partial(self._read_register, name))
        self.setting("CHDR", "SHORT", scpi.choice("OFF", "SHORT", "LONG"))
        self.setting("C#:TRACE", 0, scpi.switch)
        for channel in scpi.CHANNELS:
            self["Invert", channel], self["AverageSweeps", channel] = "False", "1"
        self.setting("C#:VDIV", 0.05, scpi.clamped(1e-3, 10))
        self.setting("C#:OFST", 0.0, scpi.clamped(-10, 10))
        self.setting("C#:COUPLING", "D1M", scpi.choice("D50", "D1M", "A1M", "GND"))
        limits = [f"{source},{limit}" for source in _SOURCES for limit in ("OFF", "ON", "200MHZ")]
        self.setting("BWL", "C1,OFF", scpi.choice(*limits))
        self.setting("TDIV", 5e-8, scpi.nearest(_TIMEBASES_S))
        self.on("VBS", self._assign, argument=True)
        self.on("VBS?", self._evaluate, argument=True)
        self._declare_trigger()
        self.setting("COMM_FORMAT", "DEF9,BYTE,BIN", scpi.choice("DEF9,BYTE,BIN", "DEF9,WORD,BIN"))
        self.setting("COMM_ORDER", "HI", scpi.choice("HI", "LO"))
        self.setting("WFSU", {"SP": 4, "NP": 1000, "FP": 0}, self._window)
        self.on("C#:WF?", self._waveform, argument=True)

    def _declare_trigger(self) -> None:
        edges = [f"EDGE,SR,{source}" for source in (*_SOURCES, "EX", "LINE")]
        self.setting("TRSE", edges[0], scpi.choice(*edges))
        for source in ("C#", "EX"):
            self.setting(f"{source}:TRLV", 0.0, scpi.number)
            self.setting(f"{source}:TRSL", "POS", scpi.choice("POS", "NEG"))
        self.setting("TRDL", 0.0, scpi.number)
        self.setting("SEQ", 0, scpi.switch)
        self.on("TRMD", self._set_mode, argument=True)
        self.on("FRTR", self.force)

    def refuse(self, cause: scpi.Cause, command: str) -> None:
        self._registers["CMR"] = _COMMAND_ERRORS[cause]

    def show(self, header: str, value: Any) -> str:
        if isinstance(value, int):
            return "ON" if value else "OFF"
        return f"{value:.3E}" if isinstance(value, float) else str(value)

    def decorate(self, header: str, answer: str) -> str:
        return answer if self["CHDR"] == "OFF" else f"{header.upper()} {answer}"

    def store(self, header: str, channel: int | None, value: Any) -> None:
        if header == "TDIV" and self._fixed_rate:
            fitting = [step for step in _TIMEBASES_S if round(10 * step * self._rate_hz) <= _MEMORY]
            value = min(value, fitting[-1])
        super().store(header, channel, value)

    def timing(self) -> tuple[int, float]:
        duration_s = 10 * self["TDIV"]
        rate_hz = min(self._rate_hz, _MEMORY / duration_s)
        return round(duration_s * rate_hz) + _EXTRA_SAMPLES, rate_hz

    def converter(self, channel: int) -> Converter | None:
        if not self["C#:TRACE", channel]:
            return None
        gain_v = self["C#:VDIV", channel] / _CODES_PER_DIVISION
        return Converter(gain_v, -self["C#:OFST", channel], 12, self["Invert", channel] == "True")

    def is_plain(self) -> bool:
        return all(self["AverageSweeps", n] == "1" for n in scpi.CHANNELS if self.converter(n))

    def trigger(self) -> tuple[int, float] | None:
        source = self["TRSE"].split(",")[-1]
        return (int(source[-1]), self["C#:TRLV", int(source[-1])]) if source in _SOURCES else None

    def _read_register(self, name: str) -> str:
        value, self._registers[name] = self._registers[name], 0
        if name == "INR" and self.state == "arming" and value & _READY:
            return str(value)  # The bit is set on arming, before a trigger can be taken.
        if name == "INR" and self.state != "stopped" and self.poll() == "stopped":
            value |= _NEW_RECORD
        return str(value)

    def _set_mode(self, text: str) -> None:
        mode = scpi.choice("AUTO", "NORM", "SINGLE", "STOP")(text)
        if mode == "SINGLE":
            self.arm()
            self._registers["INR"] |= _READY
        else:
            self.state = "stopped" if mode == "STOP" else "running"

    def _assign(self, text: str) -> None:
        match = re.fullmatch(rf"'{_HORIZONTAL} *= *(.+)'", text)
        if mode := re.fullmatch(
            r"'app\.Acquisition\.C([1-4])\.(Invert|AverageSweeps) *= *(\w+)'", text
        ):
            self[mode[2], int(mode[1])] = mode[3]
        elif match and match[1] == "Maximize":
            self._fixed_rate = match[2] == '"FixedSampleRate"'
        elif match and match[1] == "SampleRate":
            if self._fixed_rate:
                self._rate_hz = scpi.nearest(scpi.decades(500, 2.5e9, (1, 2.5, 5)))(match[2])
        else:
            raise scpi.RefusedError("conflict")

    def _evaluate(self, text: str) -> str:
        samples, rate_hz = self.timing()
        values = {"SamplingRate": rate_hz, "NumPoints": samples - _EXTRA_SAMPLES}
        match = re.fullmatch(rf"'return *= *{_HORIZONTAL}'", text)
        if not match or match[1] not in values:
            return "Object doesn't support this property or method"
        return f"{values[match[1]]:.0f}"

    def _window(self, text: str) -> dict[str, int]:
        if not re.fullmatch(r"((SP|NP|FP|SN),\d+,)+", text + ","):
            raise scpi.RefusedError("parameter")
        parts = text.split(",")
        return {**self["WFSU"], **dict(zip(parts[::2], map(int, parts[1::2]), strict=True))}

    def _waveform(self, channel: int, text: str) -> scpi.Answer:
        part, window = scpi.choice("DESC", "DAT1")(text), self["WFSU"]
        memory = self.memory if self.memory and channel in self.memory.converters else None
        indices = range(window["FP"], memory.shot.samples if memory else 0, window["SP"] or 1)
        indices = indices[: window["NP"] or None]
        width, big_endian = 2 if "WORD" in self["COMM_FORMAT"] else 1, self["COMM_ORDER"] == "HI"
        prefix = self.decorate(f"C{channel}:WF", f"{part},#9")
        if part == "DESC":
            descriptor = self._descriptor(channel, indices, width, ">" if big_endian else "<")
            return [f"{prefix}{len(descriptor):09d}".encode() + descriptor + b"\n"]
        pieces = memory.read(channel, indices) if memory else ()
        data = (encoded(words, width, big_endian) for words in pieces)
        return self.download(f"{prefix}{len(indices) * width:09d}", data, "\n")

    def _descriptor(self, channel: int, indices: range, width: int, order: str) -> bytes:
        held = self.memory.converters if self.memory else {}
        converter = held.get(channel, Converter(1.0, 0.0, 12))
        rate_hz = self.memory.shot.sample_rate_hz if self.memory else self._rate_hz
        count, per_code = len(indices), 256 ** (2 - width)
        edge = 4 * _CODES_PER_DIVISION / per_code
        block = bytearray(346)
        struct.pack_into("16s16s", block, 0, b"WAVEDESC", b"LECROY_2_3")
        struct.pack_into(order + "hhi", block, 32, width - 1, order == "<", len(block))
        struct.pack_into(order + "i12x16s", block, 60, count * width, b"LECROYHDO6104")
        counts = count, count - _EXTRA_SAMPLES, 0, count - 1, indices.start, indices.step, 0, 1, 1
        struct.pack_into(order + "9i", block, 116, *counts)
        vertical = converter.gain_v * per_code, -converter.centre_v, edge, -edge, converter.bits
        struct.pack_into(order + "4fh2xfd", block, 156, *vertical, 1 / rate_hz, 0.0)
        struct.pack_into("48s48s", block, 196, b"V", b"S")
        return bytes(block)


emulate = partial(serve_scope, Maui)
