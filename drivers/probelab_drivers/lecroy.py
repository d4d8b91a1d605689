"""Teledyne LeCroy X-Stream and MAUI."""

from collections.abc import Iterator

from pydantic import Field

from probelab.plugin import CaptureSetup, Channel, InstrumentError, Trigger, Wait, address_field
from probelab_drivers import wavedesc
from probelab_drivers.oscilloscope import Oscilloscope, ScopeSettings, Trace, step_above

_DIVISIONS_UP, _DIVISIONS_ACROSS = 8, 10
_NEW_RECORD, _READY = 1, 8192
_HORIZONTAL = "app.Acquisition.Horizontal"


class LeCroySettings(ScopeSettings):
    """Settings of a LeCroy scope."""

    address: str = address_field("VICP::192.0.2.40::INSTR")
    timeout_s: float = Field(
        20.0, ge=0.05, le=600, description="Longest wait for a reply. Long records can stall it."
    )

    commands = 26, 6


class LeCroy(Oscilloscope[LeCroySettings]):
    """Teledyne LeCroy X-Stream and MAUI scopes, over VICP or VXI-11."""

    settings_model = LeCroySettings
    vendors = ("LeCroy",)
    _status = 0
    _forcing = False

    def _reply_style(self) -> list[str]:
        return ["CHDR OFF", "COMM_FORMAT DEF9,WORD,BIN", "COMM_ORDER LO"]

    def _errors(self) -> list[str]:
        codes = {name: self._link.query_number(f"{name}?") for name in ("CMR", "EXR")}
        return [f"{name} error {code:g}" for name, code in codes.items() if code]

    def _plain_modes(self, request: CaptureSetup) -> list[str]:
        return [
            f"VBS 'app.Acquisition.C{channel.input}.{assignment}'"
            for channel in request.channels
            for assignment in ("Invert = False", "AverageSweeps = 1")
        ]

    def _set_channel(self, channel: Channel) -> None:
        name = f"C{channel.input}"
        # There is no AC coupling at 50 ohm. The termination wins, and the read-back tells.
        coupling = "D50" if channel.termination_ohm == 50 else f"{channel.coupling[0].upper()}1M"
        self._link.write(
            f"{name}:TRACE ON",
            f"{name}:COUPLING {coupling}",
            f"BWL {name},{'ON' if self._settings.bandwidth_limit else 'OFF'}",
            f"{name}:VDIV {channel.range_v / _DIVISIONS_UP:.6g}",
            f"{name}:OFST {0 - channel.offset_v:.6g}",
        )

    def _set_trigger(self, trigger: Trigger) -> None:
        source = _source(trigger)
        self._link.write(
            f"TRSE EDGE,SR,{source}",
            f"{source}:TRSL {'POS' if trigger.slope == 'rising' else 'NEG'}",
            f"{source}:TRLV {trigger.level_v:.6g}",
        )

    def _set_timing(self, request: CaptureSetup) -> None:
        self._link.write(
            "TRMD STOP",
            "SEQ OFF",
            f"VBS '{_HORIZONTAL}.Maximize = \"FixedSampleRate\"'",
            f"VBS '{_HORIZONTAL}.SampleRate = {request.sample_rate_hz:.0f}'",
        )
        per_division_s = request.samples / request.sample_rate_hz / _DIVISIONS_ACROSS
        self._link.write(f"TDIV {step_above(per_division_s):.3g}")
        half_s = self._link.query_number("TDIV?") * _DIVISIONS_ACROSS / 2
        self._link.write(f"TRDL {-half_s:.6g}")

    def _read_channel(self, channel: Channel) -> Channel:
        name = f"C{channel.input}"
        coupling = self._link.query(f"{name}:COUPLING?")
        if coupling not in ("D50", "D1M", "A1M"):
            raise InstrumentError(
                f"{self._link.name} has disconnected input {channel.input} ({coupling!a}). "
                "Remove the overload, and try again."
            )
        return channel.changed(
            range_v=self._link.query_number(f"{name}:VDIV?") * _DIVISIONS_UP,
            offset_v=0 - self._link.query_number(f"{name}:OFST?"),
            coupling="ac" if coupling == "A1M" else "dc",
            termination_ohm=50 if coupling == "D50" else 1_000_000,
        )

    def _read_level(self, trigger: Trigger) -> float:
        return self._link.query_number(f"{_source(trigger)}:TRLV?")

    def _read_timing(self, request: CaptureSetup) -> tuple[float, int]:
        rate_hz, samples = (
            self._link.query_number(f"VBS? 'return = {_HORIZONTAL}.{name}'")
            for name in ("SamplingRate", "NumPoints")
        )
        return rate_hz, round(samples)

    def _start_single(self, wait: Wait, capture_s: float) -> None:
        self._link.write("TRMD STOP")
        self._link.query("INR?")  # Reading clears the bits of the last record.
        self._status, self._forcing = 0, False
        self._link.write("TRMD SINGLE")
        self._await(lambda: self._has_seen(_READY | _NEW_RECORD), wait, capture_s)

    def _force(self) -> None:
        self._link.write("FRTR")
        self._forcing = True

    def _is_complete(self) -> bool:
        if self._has_seen(_NEW_RECORD):
            return True
        # The ready bit can rise before the scope takes a trigger. Once stopped, it ignores FRTR.
        if self._forcing:
            self._force()
        return False

    def _has_seen(self, bits: int) -> bool:
        self._status |= int(self._link.query_number("INR?"))
        return bool(self._status & bits)

    def _describe(self, source: int) -> Trace:
        self._link.write("WFSU SP,0,NP,0,FP,0,SN,0")
        data = b"".join(self._link.query_block(f"C{source}:WF? DESC", wavedesc.SIZE))
        try:
            return wavedesc.parse_lecroy(data)
        except ValueError as error:
            raise self._link.fault(f"has no usable record on input {source}: {error}") from None

    def _download(self, source: int, samples: int) -> Iterator[bytes]:
        return self._link.query_block(f"C{source}:WF? DAT1", 2 * samples)


def _source(trigger: Trigger) -> str:
    return "EX" if trigger.mode == "external" else f"C{trigger.input}"
