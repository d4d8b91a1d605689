"""A complete digitizer driver to copy. The built-in `tektronix` driver does more."""

import time

import numpy as np

from probelab.plugin import (
    Block,
    CaptureSetup,
    InstrumentError,
    Record,
    Scale,
    VisaLink,
    VisaSettings,
)


class MyScope:
    """A Tektronix 5 Series MSO."""

    settings_model = VisaSettings

    def __init__(self, settings):
        self._link = VisaLink(settings, "MSO")
        self._setup = None

    def connect(self):
        self._link.open()
        identity = self._link.identify()
        self._link.write("HEADer OFF", "DATa:ENCdg SRIbinary", "DATa:WIDth 2", "DATa:STARt 1")
        return identity

    def close(self):
        self._link.close()

    def configure(self, request):
        if request.trigger.mode != "forced":
            raise InstrumentError('This driver needs acquisition.trigger.mode = "forced".')
        self._link.write(
            "ACQuire:STATE 0",
            "ACQuire:STOPAfter SEQuence",
            "TRIGger:A:MODe NORMal",
            "HORizontal:MODe MANual",
            f"HORizontal:MODe:SAMPLERate {request.sample_rate_hz:g}",
            f"HORizontal:MODe:RECOrdlength {request.samples}",
        )
        # Report what the scope says, not what it was asked.
        self._setup = CaptureSetup(
            sample_rate_hz=self._link.query_number("HORizontal:MODe:SAMPLERate?"),
            samples=round(self._link.query_number("HORizontal:MODe:RECOrdlength?")),
            channels=tuple(map(self._set_channel, request.channels)),
            trigger=request.trigger,
        )
        return self._setup

    def _set_channel(self, channel):
        name, number = f"CH{channel.input}", self._link.query_number
        self._link.write(
            f"DISplay:GLObal:{name}:STATE 1",
            f"{name}:COUPling {channel.coupling.upper()}",
            f"{name}:TERmination {channel.termination_ohm}",
            f"{name}:SCAle {channel.range_v / 10:g}",  # The screen is ten divisions high.
            f"{name}:POSition 0",
            f"{name}:OFFSet {channel.offset_v:g}",
        )
        return channel.changed(
            range_v=10 * number(f"{name}:SCAle?"), offset_v=number(f"{name}:OFFSet?")
        )

    def arm(self, wait):
        self._link.write("ACQuire:STATE 1")
        deadline = time.monotonic() + 5
        while self._link.query("TRIGger:STATE?").startswith("ARM"):  # Not yet ready for a trigger.
            if time.monotonic() > deadline:
                raise self._link.fault("did not get ready")
            wait(0.01)
        self._link.write("TRIGger FORCe")

    def has_record(self):
        return self._link.query_number("ACQuire:STATE?") == 0

    def describe_record(self):
        number, scales = self._link.query_number, []
        for channel in self._setup.channels:
            self._link.write(f"DATa:SOUrce CH{channel.input}", f"DATa:STOP {self._setup.samples}")
            gain_v = number("WFMOutpre:YMUlt?")
            offset_v = number("WFMOutpre:YZEro?") - gain_v * number("WFMOutpre:YOFf?")
            scales.append(Scale(gain_v, offset_v, lowest=-32000, highest=32000))
        rate_hz = round(1 / number("WFMOutpre:XINcr?"), 3)
        return Record(rate_hz, round(number("WFMOutpre:NR_Pt?")), tuple(scales), np.int16)

    def read_blocks(self):
        for probe, channel in enumerate(self._setup.channels):
            self._link.write(f"DATa:SOUrce CH{channel.input}")
            for piece in self._link.query_block("CURVe?", 2 * self._setup.samples):
                yield Block(probe, np.frombuffer(piece, "<i2"))
