"""Siglent SDS HD."""

import re
import time
from collections.abc import Iterator

from pydantic import Field

from probelab.plugin import CaptureSetup, Channel, InstrumentError, Trigger, Wait
from probelab_drivers import wavedesc
from probelab_drivers.oscilloscope import (
    READ_BACK_PRECISION,
    Oscilloscope,
    ScopeSettings,
    Trace,
    inputs_in_use,
    step_above,
)

_DIVISIONS_UP, _DIVISIONS_ACROSS = 8, 10
_SLOWEST_TIMEBASE_S = 0.02  # Any slower, and the scope may roll and never be ready.
_STOPPED = ("Stop", "FStop")
_STALE_POLLS = 3
_SETTLING_READS = 10


class SiglentSettings(ScopeSettings):
    """Settings of a Siglent scope."""

    command_gap_s: float = Field(
        0.05, ge=0, le=1, description="Pause after each command. Without it, some are lost."
    )
    settle_s: float = Field(0.5, ge=0, le=10, description="Time for new settings to take hold.")
    error_queue: bool = Field(True, description="Turn off if the firmware ignores :SYSTem:ERRor?.")
    data_line_feeds: int = Field(2, ge=1, le=2, description="How many end a block of samples.")


class Siglent(Oscilloscope[SiglentSettings]):
    """Siglent SDS800X HD, SDS1000X HD and SDS2000X HD."""

    settings_model = SiglentSettings
    vendors = ("Siglent",)

    def _reply_style(self) -> list[str]:
        return ["CHDR OFF"]

    def _errors(self) -> list[str]:
        return self._error_queue() if self._settings.error_queue else []

    def _set_channel(self, channel: Channel) -> None:
        name = f":CHANnel{channel.input}"
        self._link.write(
            f"{name}:SWITch ON",  # First, since a channel that is off drops its scale and offset.
            f"{name}:IMPedance {'FIFTy' if channel.termination_ohm == 50 else 'ONEMeg'}",
            f"{name}:COUPling {channel.coupling.upper()}",
            f"{name}:BWLimit {'20M' if self._settings.bandwidth_limit else 'FULL'}",
            f"{name}:INVert OFF",
            # The scope would round down, and clip.
            f"{name}:SCALe {step_above(channel.range_v / _DIVISIONS_UP):.2E}",
            f"{name}:OFFSet {0 - channel.offset_v:.4E}",
        )

    def _set_trigger(self, trigger: Trigger) -> None:
        source = "EX" if trigger.mode == "external" else f"C{trigger.input}"
        if trigger.mode == "level":
            self._link.write(f":CHANnel{trigger.input}:SWITch ON")
        self._link.write(
            ":TRIGger:TYPE EDGE",
            f":TRIGger:EDGE:SOURce {source}",
            f":TRIGger:EDGE:SLOPe {'RISing' if trigger.slope == 'rising' else 'FALLing'}",
            f":TRIGger:EDGE:LEVel {trigger.level_v:.4E}",
        )
        if self._link.query(":TRIGger:EDGE:SOURce?") != source:
            raise InstrumentError(
                f"{self._link.name} cannot trigger on {source}. If the {self._model} has no "
                "external trigger input, use a level trigger on a spare channel."
            )

    def _set_timing(self, request: CaptureSetup) -> None:
        inputs = range(1, 3 if re.search(r"2X", self._model) else 5)
        spare = sorted(set(inputs) - inputs_in_use(request))
        self._link.write(
            *(f":CHANnel{n}:SWITch OFF" for n in spare),  # They would take a share of the memory.
            ":TRIGger:MODE AUTO",  # A stopped scope ignores the mode and the rate, silently.
            ":TRIGger:RUN",
            ":ACQuire:TYPE NORMal",
            ":ACQuire:MODE YT",
            ":ACQuire:SEQuence OFF",
            ":ACQuire:MMANagement FSRate",
            f":ACQuire:SRATe {request.sample_rate_hz:.2E}",
        )
        per_division_s = request.samples / request.sample_rate_hz / _DIVISIONS_ACROSS
        per_division_s = min(step_above(per_division_s), _SLOWEST_TIMEBASE_S)
        self._link.write(f":TIMebase:SCALe {per_division_s:.2E}")
        half_s = self._settled(":TIMebase:SCALe?") * _DIVISIONS_ACROSS / 2
        self._link.write(f":TIMebase:DELay {half_s:.2E}")

    def _read_channel(self, channel: Channel) -> Channel:
        name, query = f":CHANnel{channel.input}", self._link.query
        return channel.changed(
            range_v=self._link.query_number(f"{name}:SCALe?") * _DIVISIONS_UP,
            offset_v=0 - self._link.query_number(f"{name}:OFFSet?"),
            coupling="ac" if query(f"{name}:COUPling?") == "AC" else "dc",
            termination_ohm=50 if query(f"{name}:IMPedance?").startswith("FIFT") else 1_000_000,
        )

    def _read_level(self, trigger: Trigger) -> float:
        return self._link.query_number(":TRIGger:EDGE:LEVel?")

    def _read_timing(self, request: CaptureSetup) -> tuple[float, int]:
        return self._settled(":ACQuire:SRATe?"), round(self._settled(":ACQuire:POINts?"))

    def _settled(self, query: str) -> float:
        """Return a value once it holds, since changes land late."""
        value = self._link.query_number(query)
        for _ in range(_SETTLING_READS):
            time.sleep(self._settings.settle_s / 2)
            earlier, value = value, self._link.query_number(query)
            if value == earlier:
                return value
        raise self._link.fault(f"keeps changing its answer to {query}")

    def _start_single(self, wait: Wait, capture_s: float) -> None:
        # Commands can be lost, and Stop looks the same after an old record as after a new one.
        # Seeing the mode change to SINGle proves that this arming took place.
        self._set_checked(":TRIGger:MODE", "NORMal")
        self._link.write(":TRIGger:STOP")
        self._set_checked(":TRIGger:MODE", "SINGle")
        stale_until, polls = time.monotonic() + self._settings.settle_s, 0

        def is_past_arming() -> bool:
            nonlocal polls
            status, polls = self._link.query(":TRIGger:STATus?"), polls + 1
            # The old Stop lingers for a moment. One that lasts follows a quick trigger.
            lasts = polls > _STALE_POLLS and time.monotonic() > stale_until
            return status in ("Ready", "Trig'd") or (status in _STOPPED and lasts)

        self._await(is_past_arming, wait, capture_s)

    def _set_checked(self, header: str, keyword: str) -> None:
        self._link.write(f"{header} {keyword}")
        if self._link.query(f"{header}?")[:4].upper() != keyword[:4]:
            raise self._link.fault(f"did not take {header} {keyword}")

    def _force(self) -> None:
        self._link.write(":TRIGger:MODE FTRIG")

    def _is_complete(self) -> bool:
        return self._link.query(":TRIGger:STATus?") in _STOPPED

    def _describe(self, source: int) -> Trace:
        self._set_checked(":WAVeform:SOURce", f"C{source}")
        self._link.write(
            ":WAVeform:WIDTh WORD",
            ":WAVeform:INTerval 1",
            ":WAVeform:STARt 0",
            ":WAVeform:POINt 0",
        )
        data = b"".join(self._link.query_block(":WAVeform:PREamble?", wavedesc.SIZE))
        try:
            return wavedesc.parse_siglent(data)
        except ValueError as error:
            raise self._link.fault(f"has no usable record on input {source}: {error}") from None

    def _download(self, source: int, samples: int) -> Iterator[bytes]:
        self._set_checked(":WAVeform:SOURce", f"C{source}")
        chunk = max(1, round(self._link.query_number(":WAVeform:MAXPoint?")))
        trailer = b"\n" * self._settings.data_line_feeds
        start = 0
        while start < samples:
            count = min(chunk, samples - start)
            self._link.write(f":WAVeform:STARt {start}", f":WAVeform:POINt {count}")
            # Had that start been lost, the last chunk would come again.
            if (
                abs(self._link.query_number(":WAVeform:STARt?") - start)
                > start * READ_BACK_PRECISION
            ):
                raise self._link.fault(f"did not take :WAVeform:STARt {start}")
            # A chunk can be shorter than asked, so the next starts where this one ends.
            for piece in self._link.query_block(
                ":WAVeform:DATA?", 2 * count, trailer=trailer, at_most=True
            ):
                start += len(piece) // 2
                yield piece
