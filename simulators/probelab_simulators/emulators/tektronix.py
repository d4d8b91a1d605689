"""A Tektronix MSO54: no 100 MS/s, echoed headers, and an event queue behind *ESR?."""

from functools import partial
from typing import Any

from probelab_simulators.bench import Bench
from probelab_simulators.emulators import scpi
from probelab_simulators.emulators.scope import Converter, Memory, Scope, encoded, serve_scope

_RATES_HZ = scpi.decades(1, 6.25e9, (1.25, 2.5, 3.125, 6.25))
_MEMORY = 62_500_000
_CODES_PER_DIVISION = 6400
_SOURCES = [f"CH{channel}" for channel in scpi.CHANNELS]
_STATES = {
    "stopped": "SAVe",
    "running": "AUTO",
    "arming": "ARMed",
    "ready": "REAdy",
    "triggered": "TRIGger",
}
_EVENTS: dict[scpi.Cause, tuple[int, str]] = {
    "header": (32, '113,"Undefined header; {}"'),
    "parameter": (32, '141,"Invalid character data; {}"'),
    "range": (16, '222,"Data out of range; {}"'),
    "conflict": (16, '221,"Settings conflict; {}"'),
}


class Mso(Scope):
    """The 4, 5 and 6 Series command set."""

    keeps_replies = True

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self._status = 0
        self._events: list[str] = []
        self._released: list[str] = []
        self.on("*IDN?", lambda: "TEKTRONIX,MSO54,EMULATED,CF:91.1CT FV:1.99.11.1268")
        self.on("*ESR?", self._read_status)
        self.on("ALLEv?", self._read_events)
        self.setting("HEADer", 1, scpi.switch)
        self.setting("VERBose", 1, scpi.switch)
        self._declare_inputs()
        self._declare_acquisition()
        self._declare_transfer()

    def _declare_inputs(self) -> None:
        self.setting("DISplay:GLObal:CH#:STATE", 0, scpi.switch)
        self.setting("CH#:INVert", 0, scpi.switch)
        self.setting("CH#:SCAle", 0.1, scpi.clamped(5e-4, 10))
        self.setting("CH#:OFFSet", 0.0, scpi.clamped(-10, 10))
        self.setting("CH#:POSition", 1.0, scpi.clamped(-5, 5))
        self.setting("CH#:COUPling", "DC", scpi.choice("AC", "DC"))
        self.setting("CH#:TERmination", 1e6, scpi.nearest([50, 1e6]))
        limits = scpi.nearest([2e7, 2.5e8, 1e9])
        self.setting("CH#:BANdwidth", 1e9, lambda s: 1e9 if s.upper()[:3] == "FUL" else limits(s))

    def _declare_acquisition(self) -> None:
        self.setting("HORizontal:MODe", "AUTO", scpi.choice("AUTO", "MANual"))
        self.setting("HORizontal:MODe:SAMPLERate", 6.25e9, scpi.nearest(_RATES_HZ))
        length = scpi.clamped(1000, _MEMORY)
        self.setting("HORizontal:MODe:RECOrdlength", 1250, lambda text: round(length(text)))
        self.setting("HORizontal:DELay:MODe", 0, scpi.switch)
        self.setting("HORizontal:POSition", 50.0, scpi.clamped(0, 100))
        self.setting("TRIGger:A:TYPe", "EDGE", scpi.choice("EDGE"))
        self.setting("TRIGger:A:EDGE:SOUrce", "CH1", scpi.choice(*_SOURCES, "LINE", "AUXiliary"))
        self.setting("TRIGger:A:EDGE:SLOpe", "RISe", scpi.choice("RISe", "FALL", "EITher"))
        self.setting("TRIGger:A:LEVel:CH#", 0.0, scpi.number)
        self.setting("TRIGger:AUXLevel", 0.0, scpi.number)
        self.setting("TRIGger:A:MODe", "AUTO", scpi.choice("AUTO", "NORMal"))
        self.setting(
            "ACQuire:MODe", "SAMple", scpi.choice("SAMple", "PEAKdetect", "HIRes", "AVErage")
        )
        self.setting("ACQuire:STOPAfter", "RUNSTop", scpi.choice("RUNSTop", "SEQuence"))
        self.setting("HORizontal:FASTframe:STATE", 0, scpi.switch)
        self.setting("FASTAcq:STATE", 0, scpi.switch)
        self.setting("ACQuire:SEQuence:NUMSEQuence", 1, lambda text: round(scpi.number(text)))
        self.on("ACQuire:STATE", self._run_or_stop, argument=True)
        self.on("ACQuire:STATE?", lambda: str(int(self.poll() != "stopped")))
        self.on("ACQuire:NUMACq?", lambda: str(self.acquisitions))
        self.on("TRIGger", self._force, argument=True)
        self.on("TRIGger:STATE?", lambda: self.show("", _STATES[self.poll()]))

    def _declare_transfer(self) -> None:
        encodings = scpi.choice("RIBinary", "SRIbinary", "RPBinary", "SRPbinary")
        self.setting("DATa:SOUrce", "CH1", scpi.choice(*_SOURCES))
        self.setting("DATa:ENCdg", "RIBinary", encodings)
        self.setting("DATa:WIDth", 1, scpi.nearest([1, 2]))
        self.setting("DATa:STARt", 1, lambda text: max(1, round(scpi.number(text))))
        self.setting("DATa:STOP", 1250, lambda text: max(1, round(scpi.number(text))))
        for field in ("NR_Pt", "XINcr", "XZEro", "PT_Off", "YMUlt", "YOFf", "YZEro"):
            self.on(f"WFMOutpre:{field}?", partial(self._preamble, field))
        self.on("CURVe?", self._curve)

    def refuse(self, cause: scpi.Cause, command: str) -> None:
        bit, event = _EVENTS[cause]
        self._status |= bit
        self._events.append(event.format(command))

    def show(self, header: str, value: Any) -> str:
        if isinstance(value, str):
            return value.upper() if self["VERBose"] else scpi.short_form(value)
        return str(value) if isinstance(value, int) else f"{value:.10E}"

    def decorate(self, header: str, answer: str) -> str:
        echoes = self["HEADer"] and not header.startswith("*")
        return f":{header.lstrip(':').upper()} {answer}" if echoes else answer

    def store(self, header: str, channel: int | None, value: Any) -> None:
        if header.startswith("HORizontal:MODe:") and self["HORizontal:MODe"] == "AUTO":
            raise scpi.RefusedError("conflict")
        super().store(header, channel, value)

    def timing(self) -> tuple[int, float]:
        return self["HORizontal:MODe:RECOrdlength"], self["HORizontal:MODe:SAMPLERate"]

    def converter(self, channel: int) -> Converter | None:
        if not self["DISplay:GLObal:CH#:STATE", channel]:
            return None
        scale_v = self["CH#:SCAle", channel]
        centre_v = self["CH#:OFFSet", channel] - scale_v * self["CH#:POSition", channel]
        return Converter(scale_v / _CODES_PER_DIVISION, centre_v, 12, self["CH#:INVert", channel])

    def is_plain(self) -> bool:
        fast = self["HORizontal:FASTframe:STATE"] or self["FASTAcq:STATE"]
        return not fast and self["ACQuire:SEQuence:NUMSEQuence"] == 1

    def trigger(self) -> tuple[int, float] | None:
        source = self["TRIGger:A:EDGE:SOUrce"]
        if source not in _SOURCES:
            return None
        return int(source[-1]), self["TRIGger:A:LEVel:CH#", int(source[-1])]

    def _read_status(self) -> str:
        status, self._status = self._status, 0
        self._released, self._events = self._events, []
        return str(status)

    def _read_events(self) -> str:
        events, self._released = self._released, []
        return ",".join(events) or '0,"No events to report - queue empty"'

    def _force(self, text: str) -> None:
        scpi.choice("FORCe")(text)
        self.force()

    def _run_or_stop(self, text: str) -> None:
        if not scpi.switch(text):
            self.stop()
        elif self["ACQuire:STOPAfter"] == "SEQuence":
            self.arm()
        else:
            self.state = "running"

    def _selection(self) -> tuple[Memory, int, range]:
        channel = int(self["DATa:SOUrce"][-1])
        if self.memory is None or channel not in self.memory.converters:
            raise scpi.RefusedError("conflict")
        indices = range(self.memory.shot.samples)[self["DATa:STARt"] - 1 : self["DATa:STOP"]]
        return self.memory, channel, indices

    def _preamble(self, field: str) -> str:
        memory, channel, indices = self._selection()
        converter = memory.converters[channel]
        values = {
            "NR_Pt": len(indices),
            "XINcr": 1 / memory.shot.sample_rate_hz,
            "YMUlt": converter.gain_v * (256 if self["DATa:WIDth"] == 1 else 1),
            "YZEro": converter.centre_v,
        }
        return self.show(field, values.get(field, 0))

    def _curve(self) -> scpi.Answer:
        memory, channel, indices = self._selection()
        width, encoding = self["DATa:WIDth"], self["DATa:ENCdg"]
        size = str(len(indices) * width)
        pieces = (
            encoded(words, width, not encoding.startswith("S"), unsigned="RP" in encoding)
            for words in memory.read(channel, indices)
        )
        echo = ":CURVE " if self["HEADer"] else ""
        return self.download(f"{echo}#{len(size)}{size}", pieces, "\n")


emulate = partial(serve_scope, Mso)
