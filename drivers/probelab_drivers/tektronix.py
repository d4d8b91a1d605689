"""Tektronix 4, 5 and 6 Series MSO."""

from collections.abc import Iterator

from probelab.plugin import CaptureSetup, Channel, Scale, Trigger, Wait, address_field
from probelab_drivers.oscilloscope import Oscilloscope, ScopeSettings, Trace

_DIVISIONS = 10
_ERROR_BITS = 4 | 8 | 16 | 32
_FULL_SCALE_CODE = 32000


class TektronixSettings(ScopeSettings):
    """Settings of a Tektronix scope."""

    address: str = address_field("TCPIP::192.0.2.20::inst0::INSTR")

    commands = 36, 15


class Tektronix(Oscilloscope[TektronixSettings]):
    """Tektronix 4, 5 and 6 Series MSO."""

    settings_model = TektronixSettings
    vendors = ("Tektronix",)

    def _reply_style(self) -> list[str]:
        return ["HEADer OFF", "VERBose OFF"]

    def _errors(self) -> list[str]:
        # Only reading the status register releases the events.
        status = int(self._link.query_number("*ESR?"))
        events = self._link.query("ALLEv?") if status else ""
        return [events] if status & _ERROR_BITS else []

    def _plain_modes(self, request: CaptureSetup) -> list[str]:
        return [
            "HORizontal:FASTframe:STATE OFF",
            "FASTAcq:STATE OFF",
            "ACQuire:SEQuence:NUMSEQuence 1",
            *(f"CH{channel.input}:INVert OFF" for channel in request.channels),
        ]

    def _set_channel(self, channel: Channel) -> None:
        name = f"CH{channel.input}"
        self._link.write(
            f"DISplay:GLObal:{name}:STATE 1",
            f"{name}:TERmination {channel.termination_ohm}",
            f"{name}:COUPling {channel.coupling.upper()}",
            f"{name}:BANdwidth {'20E6' if self._settings.bandwidth_limit else 'FULl'}",
            f"{name}:SCAle {channel.range_v / _DIVISIONS:.6g}",
            f"{name}:POSition 0",
            f"{name}:OFFSet {channel.offset_v:.6g}",
        )

    def _set_trigger(self, trigger: Trigger) -> None:
        source = "AUXiliary" if trigger.mode == "external" else f"CH{trigger.input}"
        self._link.write(
            "TRIGger:A:TYPe EDGE",
            f"TRIGger:A:EDGE:SOUrce {source}",
            f"TRIGger:A:EDGE:SLOpe {'RISe' if trigger.slope == 'rising' else 'FALL'}",
            f"{_level(trigger)} {trigger.level_v:.6g}",
            "TRIGger:A:MODe NORMal",
        )

    def _set_timing(self, request: CaptureSetup) -> None:
        self._link.write(
            "ACQuire:STATE 0",
            "ACQuire:MODe SAMple",
            "ACQuire:STOPAfter SEQuence",
            "HORizontal:MODe MANual",
            f"HORizontal:MODe:SAMPLERate {request.sample_rate_hz:.9g}",
            f"HORizontal:MODe:RECOrdlength {request.samples}",
            "HORizontal:DELay:MODe OFF",
            "HORizontal:POSition 0",
        )

    def _read_channel(self, channel: Channel) -> Channel:
        name, number = f"CH{channel.input}", self._link.query_number
        return channel.changed(
            range_v=number(f"{name}:SCAle?") * _DIVISIONS,
            offset_v=number(f"{name}:OFFSet?"),
            coupling="ac" if self._link.query(f"{name}:COUPling?") == "AC" else "dc",
            termination_ohm=50 if number(f"{name}:TERmination?") < 100 else 1_000_000,
        )

    def _read_level(self, trigger: Trigger) -> float:
        return self._link.query_number(f"{_level(trigger)}?")

    def _read_timing(self, request: CaptureSetup) -> tuple[float, int]:
        rate_hz = self._link.query_number("HORizontal:MODe:SAMPLERate?")
        return rate_hz, round(self._link.query_number("HORizontal:MODe:RECOrdlength?"))

    def _start_single(self, wait: Wait, capture_s: float) -> None:
        self._link.write("ACQuire:STATE 0", "ACQuire:STATE 1")
        self._require_no_errors()
        self._await(self._is_past_arming, wait, capture_s)

    def _is_past_arming(self) -> bool:
        # A forced trigger is ignored until the scope is ready. SAVe may be the old state.
        state = self._link.query("TRIGger:STATE?")[:3]
        return state in ("REA", "TRI") or (state == "SAV" and self._is_complete())

    def _force(self) -> None:
        self._link.write("TRIGger FORCe")

    def _is_complete(self) -> bool:
        # A scope that was stopped by hand holds the old record, and has counted none.
        number = self._link.query_number
        return number("ACQuire:STATE?") == 0 and number("ACQuire:NUMACq?") > 0

    def _describe(self, source: int) -> Trace:
        number = self._link.query_number
        # DATa:STOP does not follow the record length by itself.
        length = round(number("HORizontal:MODe:RECOrdlength?"))
        self._link.write(
            f"DATa:SOUrce CH{source}",
            "DATa:ENCdg SRIbinary",
            "DATa:WIDth 2",
            "DATa:STARt 1",
            f"DATa:STOP {length}",
        )
        # The order of the whole preamble varies with the firmware, so each field is asked for.
        samples, interval_s, gain_v, code_offset, zero_v = (
            number(f"WFMOutpre:{field}?") for field in ("NR_Pt", "XINcr", "YMUlt", "YOFf", "YZEro")
        )
        scale = Scale(gain_v, zero_v - code_offset * gain_v, -_FULL_SCALE_CODE, _FULL_SCALE_CODE)
        return Trace(round(samples), interval_s, scale)

    def _download(self, source: int, samples: int) -> Iterator[bytes]:
        self._link.write(f"DATa:SOUrce CH{source}")
        return self._link.query_block("CURVe?", 2 * samples)


def _level(trigger: Trigger) -> str:
    external = trigger.mode == "external"
    return "TRIGger:AUXLevel" if external else f"TRIGger:A:LEVel:CH{trigger.input}"
