"""A Siglent SDS814X HD: silent refusals, late changes, a stale Stop, and short chunks."""

import math
import struct
from collections import deque
from functools import partial
from typing import Any, Literal

from probelab_simulators.bench import Bench
from probelab_simulators.emulators import scpi
from probelab_simulators.emulators.scope import Converter, Scope, encoded, serve_scope

_DEPTHS = {0: 50_000_000, 1: 50_000_000, 2: 25_000_000, 3: 10_000_000, 4: 10_000_000}
_STATED_CHUNK = 5_000_000
_TRUE_CHUNK = 2_500_000
_CODES_PER_DIVISION = 7680
_SCALES_V = scpi.decades(5e-4, 10)
_TIMEBASES_S = scpi.decades(1e-9, 1e3)
_SOURCES = [f"C{channel}" for channel in scpi.CHANNELS]
_NEED_RUNNING = ("ACQuire:MMANagement", "ACQuire:SRATe", "ACQuire:MDEPth")
_DEPTH_NAMES = {"10k": 10**4, "100k": 10**5, "1M": 10**6} | {
    f"{n}M": n * 10**6 for n in (10, 25, 50)
}
_STATES = {
    "stopped": "Stop",
    "running": "Auto",
    "arming": "Arm",
    "ready": "Ready",
    "triggered": "Trig'd",
}

Quirk = Literal["deaf_in_auto", "runs_on_after_force", "no_error_queue", "counts_samples"]
"""Ways of some firmware, or suspected ones, which a test can turn on."""


class Sds(Scope):
    """The SDS command set, on a model with neither a 50 ohm nor an external trigger input."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self._errors: deque[str] = deque(maxlen=30)
        self._shown_points = 0
        self._stale_stop = False
        self.quirks: set[Quirk] = set()
        self.on("*IDN?", self._identity)
        self.on("SYSTem:ERRor?", self._next_error)
        self.setting("CHDR", "OFF", scpi.choice("OFF", "SHORT", "LONG"))
        self.setting("CHANnel#:SWITch", "OFF", scpi.choice("ON", "OFF"))
        self.setting("CHANnel#:SCALe", 1.0, scpi.number)
        self.setting("CHANnel#:OFFSet", 0.0, scpi.clamped(-80, 80))
        self.setting("CHANnel#:COUPling", "DC", scpi.choice("DC", "AC", "GND"))
        self.setting("CHANnel#:IMPedance", "ONEMeg", scpi.choice("ONEMeg", "FIFTy"))
        self.setting("CHANnel#:BWLimit", "FULL", scpi.choice("FULL", "20M"))
        self.setting("CHANnel#:INVert", 0, scpi.switch)
        self.setting("CHANnel#:PROBe", 10.0, _probe_ratio)
        self._declare_acquisition()
        self._declare_transfer()

    def _declare_acquisition(self) -> None:
        self.setting("ACQuire:MMANagement", "AUTO", scpi.choice("AUTO", "FSRate", "FMDepth"))
        self.setting("ACQuire:SRATe", 1e9, scpi.nearest(scpi.decades(1, 1e9)))
        self.setting("ACQuire:MDEPth", "50M", scpi.choice(*_DEPTH_NAMES))
        self.setting("ACQuire:TYPE", "NORMal", scpi.choice("NORMal", "PEAK"))
        self.setting("ACQuire:MODE", "YT", scpi.choice("YT", "XY", "ROLL"))
        self.setting("ACQuire:SEQuence", 0, scpi.switch)
        self.on("ACQuire:POINts?", self._points)
        self.setting("TIMebase:SCALe", 1e-6, scpi.nearest(_TIMEBASES_S))
        self.setting("TIMebase:DELay", 0.0, scpi.number)
        self.setting("TRIGger:TYPE", "EDGE", scpi.choice("EDGE"))
        self.setting("TRIGger:EDGE:SOURce", "C1", scpi.choice(*_SOURCES, "LINE"))
        self.setting("TRIGger:EDGE:SLOPe", "RISing", scpi.choice("RISing", "FALLing", "ALTernate"))
        self.setting("TRIGger:EDGE:LEVel", 0.0, scpi.number)
        self.setting("TRIGger:MODE", "AUTO", scpi.choice("AUTO", "NORMal", "SINGle", "FTRIG"))
        self.on("TRIGger:STOP", self.stop)
        self.on("TRIGger:RUN", partial(self._enter, "AUTO"))
        self.on("TRIGger:STATus?", self._status)

    def _declare_transfer(self) -> None:
        self.setting("WAVeform:SOURce", "C1", scpi.choice(*_SOURCES))
        self.setting("WAVeform:BYTeorder", "LSB", scpi.choice("LSB", "MSB"))
        self.setting("WAVeform:WIDTh", "BYTE", scpi.choice("BYTE", "WORD"))
        for name, left_over in (("INTerval", 10), ("STARt", 0), ("POINt", 1000)):
            self.setting(
                f"WAVeform:{name}", left_over, lambda text: max(0, round(scpi.number(text)))
            )
        self.on("WAVeform:MAXPoint?", lambda: self.show("", _STATED_CHUNK))
        self.on("WAVeform:PREamble?", self._preamble)
        self.on("WAVeform:DATA?", self._data)

    def _identity(self) -> str:
        if "counts_samples" in self.quirks:
            return "Siglent Technologies,SDS2104X HD,EMULATED000000,2.5.1.2.2.5"
        return "Siglent Technologies,SDS814X HD,EMULATED000000,3.8.12.1.1.3.8"

    def _next_error(self) -> str | None:
        if "no_error_queue" in self.quirks:
            return None
        return self._errors.popleft() if self._errors else '0,"No error"'

    def refuse(self, cause: scpi.Cause, command: str) -> None:
        unknown = f'-113,"Undefined header;{command}"'
        self._errors.append(unknown if cause == "header" else '-224,"Illegal parameter value"')

    def show(self, header: str, value: Any) -> str:
        return value if isinstance(value, str) else f"{value:.2E}"

    def store(self, header: str, channel: int | None, value: Any) -> None:
        if self._drops(header, channel, value):
            return
        if header == "CHANnel#:SCALe" and channel:
            probe = self["CHANnel#:PROBe", channel]
            below = [step for step in _SCALES_V if step * probe <= value * (1 + 1e-9)]
            value = probe * max(below, default=_SCALES_V[0])
        elif header == "TRIGger:EDGE:SOURce" and value in _SOURCES:
            value = value if self.converter(int(value[-1])) else "LINE"
        elif header == "TRIGger:MODE":
            self._enter(value)
        super().store(header, channel, value)
        if self["ACQuire:MMANagement"] == "FSRate":
            depth = _DEPTHS[sum(self.converter(n) is not None for n in scpi.CHANNELS)]
            depth = min(depth, _DEPTH_NAMES[self["ACQuire:MDEPth"]])
            longest_s = depth / self["ACQuire:SRATe"] / 10 * (1 + 1e-9)
            fitting = max(step for step in _TIMEBASES_S if step <= longest_s)
            self["TIMebase:SCALe"] = min(self["TIMebase:SCALe"], fitting)

    def _drops(self, header: str, channel: int | None, value: Any) -> bool:
        """Return whether the scope ignores this change without an error."""
        if header in ("CHANnel#:SCALe", "CHANnel#:OFFSet") and channel:
            return self.converter(channel) is None
        deaf = "deaf_in_auto" in self.quirks and self["TRIGger:MODE"] == "AUTO"
        if header in _NEED_RUNNING and (deaf or self.state == "stopped"):
            return True
        if header == "ACQuire:MDEPth":
            return bool(self["ACQuire:MMANagement"] != "FMDepth")
        if header == "ACQuire:SRATe":
            return bool(self["ACQuire:MMANagement"] != "FSRate")
        return bool(value == "FIFTy")

    def timing(self) -> tuple[int, float]:
        duration_s, rate_hz = 10 * self["TIMebase:SCALe"], self["ACQuire:SRATe"]
        rate_hz = min(rate_hz, _DEPTHS[1] / duration_s)
        return max(1, round(duration_s * rate_hz)), rate_hz

    def converter(self, channel: int) -> Converter | None:
        if self["CHANnel#:SWITch", channel] == "OFF":
            return None
        gain_v = self["CHANnel#:SCALe", channel] / _CODES_PER_DIVISION
        return Converter(
            gain_v, -self["CHANnel#:OFFSet", channel], 12, self["CHANnel#:INVert", channel]
        )

    def trigger(self) -> tuple[int, float] | None:
        source = self["TRIGger:EDGE:SOURce"]
        return (int(source[-1]), self["TRIGger:EDGE:LEVel"]) if source in _SOURCES else None

    def stop(self) -> None:
        whole = self.state == "triggered" and self.memory and self.memory.shot.complete
        if self.state != "stopped" and not whole:
            self.memory = None
        super().stop()

    def _enter(self, mode: str) -> None:
        if mode == "FTRIG":
            self.force()
        elif mode == "SINGle":
            self._stale_stop = self.state == "stopped"
            self.arm()
        else:
            self.state = "running"

    def _status(self) -> str:
        stale, self._stale_stop = self._stale_stop, False
        if self.state == "triggered" and "runs_on_after_force" in self.quirks:
            return _STATES[self.state]
        return _STATES["stopped" if stale else self.poll()]

    def _points(self) -> str:
        shown, self._shown_points = self._shown_points, self.timing()[0]  # Changes land late.
        return self.show("", shown)

    def _source(self) -> tuple[int, int]:
        """Return the channel to transfer, and how many samples the scope holds of it."""
        channel = int(self["WAVeform:SOURce"][-1])
        if self.memory and channel in self.memory.converters and self.state == "stopped":
            return channel, self.memory.shot.samples
        return channel, 0

    @property
    def _msb(self) -> bool:
        return bool(self["WAVeform:BYTeorder"] == "MSB")

    def _preamble(self) -> scpi.Answer:
        channel, samples = self._source()
        word, probe = self["WAVeform:WIDTh"] == "WORD", self["CHANnel#:PROBe", channel]
        count = min(samples, self["WAVeform:POINt"] or samples)
        vertical, interval_s = (0.0, 0.0, 0.0), math.nan
        if samples and self.memory:
            converter = self.memory.converters[channel]
            scale_v = converter.gain_v * _CODES_PER_DIVISION
            vertical = scale_v / probe, -converter.centre_v / probe, _CODES_PER_DIVISION
            interval_s = 1 / self.memory.shot.sample_rate_hz
        block = bytearray(346)
        struct.pack_into(
            "<16s16shhi", block, 0, b"WAVEDESC", b"WAVEACE", word, self._msb, len(block)
        )
        struct.pack_into("<i12x16s", block, 60, count * (1 + word), b"Siglent SDS")
        window = self["WAVeform:STARt"], self["WAVeform:INTerval"]
        struct.pack_into("<i12xii", block, 116, count, *window)
        struct.pack_into(
            "<3f4xh2xfd", block, 156, *vertical, 16, interval_s, self["TIMebase:DELay"]
        )
        struct.pack_into("<f12xh", block, 328, probe, channel - 1)
        return [b"#9000000346" + block + b"\n"]

    def _data(self) -> scpi.Answer:
        channel, samples = self._source()
        if not samples or not self.memory:
            return [f"C{channel}:WF DAT2,#9000000000\n\n".encode()]
        indices = range(self["WAVeform:STARt"], samples, self["WAVeform:INTerval"] or 1)
        indices = indices[: min(self["WAVeform:POINt"] or _TRUE_CHUNK, _TRUE_CHUNK)]
        if not indices:
            return None
        width = 2 if self["WAVeform:WIDTh"] == "WORD" else 1
        size = str(len(indices) * (1 if "counts_samples" in self.quirks else width))
        pieces = (encoded(words, width, self._msb) for words in self.memory.read(channel, indices))
        return self.download(f"#{len(size)}{size}", pieces, "\n\n")


def _probe_ratio(text: str) -> float:
    keyword, _, ratio = text.partition(",")
    if scpi.choice("VALue")(keyword) and scpi.number(ratio) <= 0:
        raise scpi.RefusedError("range")
    return scpi.number(ratio)


emulate = partial(serve_scope, Sds)
