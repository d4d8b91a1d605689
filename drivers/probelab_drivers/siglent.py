"""Siglent SDS HD."""

import math
import re
import time
from collections.abc import Iterator

from pydantic import Field

from probelab.plugin import (
    CaptureSetup,
    Channel,
    InstrumentError,
    PassingFaultError,
    Trigger,
    Wait,
    address_field,
)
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
_ERROR_QUERY_S = 1.0
_FILLING_S = 0.1
_TRIAL_POINTS = 100
_DEPTHS = "400M", "200M", "100M", "50M", "25M", "20M", "10M", "2M", "1M"


class SiglentSettings(ScopeSettings):
    """Settings of a Siglent scope."""

    address: str = address_field("TCPIP::192.0.2.10::5025::SOCKET")
    command_gap_s: float = Field(
        0.05, ge=0, le=1, description="Pause after each command. Without it, some are lost."
    )
    settle_s: float = Field(0.5, ge=0, le=10, description="Time for new settings to take hold.")
    error_queue: bool = Field(True, description="Ask for errors, if the firmware answers that.")
    data_line_feeds: int = Field(
        2, ge=1, le=2, description="Set 1 if every download times out at its very end."
    )

    commands = 32, 20

    @property
    def pacing_s(self) -> tuple[float, float]:
        """The same, with the three settings that are read until they hold."""
        setup_s, capture_s = super().pacing_s
        return setup_s + 1.5 * self.settle_s, capture_s


class Siglent(Oscilloscope[SiglentSettings]):
    """Siglent SDS800X HD, SDS1000X HD and SDS2000X HD."""

    settings_model = SiglentSettings
    vendors = ("Siglent",)
    _answers_errors: bool | None = None
    _header_unit: int | None = None
    _capture_s = 0.0
    _stop_at = math.inf
    _forced = False

    def _reply_style(self) -> list[str]:
        return ["CHDR OFF", ":WAVeform:BYTeorder LSB"]

    def _errors(self) -> list[str]:
        if self._settings.error_queue and self._answers_errors is None:
            try:
                with self._link.impatient(_ERROR_QUERY_S):
                    self._link.query(":SYSTem:ERRor?")
                self._answers_errors = True
            except PassingFaultError:  # Some firmware never answers this.
                self._link.open()
                self._link.identify()
                self._answers_errors = False
        return self._error_queue() if self._answers_errors else []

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
        )
        per_division_s = request.samples / request.sample_rate_hz / _DIVISIONS_ACROSS
        per_division_s = min(step_above(per_division_s), _SLOWEST_TIMEBASE_S)
        # A stopped scope silently ignores the memory settings, and so do some in one trigger mode.
        for mode in "AUTO", "NORMal":
            self._link.write(
                f":TRIGger:MODE {mode}",
                ":TRIGger:RUN",
                ":ACQuire:TYPE NORMal",
                ":ACQuire:MODE YT",
                ":ACQuire:SEQuence OFF",
            )
            given_s = self._fix_rate(request.sample_rate_hz, per_division_s)
            if given_s and given_s < per_division_s * (1 - READ_BACK_PRECISION):
                self._deepen()
                given_s = self._fix_rate(request.sample_rate_hz, per_division_s)
            if given_s and self._has_rate(request.sample_rate_hz):
                break
        if not given_s:
            raise self._link.fault("did not take :ACQuire:MMANagement FSRate")
        self._link.write(f":TIMebase:DELay {given_s * _DIVISIONS_ACROSS / 2:.2E}")

    def _fix_rate(self, rate_hz: float, per_division_s: float) -> float | None:
        """Return the timebase that the scope gives, or None if it stays in another memory mode."""
        self._link.write(
            ":ACQuire:MMANagement FSRate",
            f":ACQuire:SRATe {rate_hz:.2E}",
            f":TIMebase:SCALe {per_division_s:.2E}",
        )
        given_s = self._settled(":TIMebase:SCALe?")
        fixed = self._link.query(":ACQuire:MMANagement?").upper().startswith("FSR")
        return given_s if fixed else None

    def _has_rate(self, rate_hz: float) -> bool:
        given_hz = self._link.query_number(":ACQuire:SRATe?")
        return math.isclose(given_hz, rate_hz, rel_tol=READ_BACK_PRECISION)

    def _deepen(self) -> None:
        """Raise the depth that the last user left, which can limit the timebase at a fixed rate."""
        left = self._link.query(":ACQuire:MDEPth?").upper()
        self._link.write(":ACQuire:MMANagement FMDepth")
        for depth in _DEPTHS:  # Each model has its own, and refuses the others.
            if depth != left:
                self._write_if_known(f":ACQuire:MDEPth {depth}")
            if self._link.query(":ACQuire:MDEPth?").upper() == depth:
                break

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
        self._capture_s, self._forced, self._stop_at = capture_s, False, math.inf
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
        self._forced = True

    def _is_complete(self) -> bool:
        status = self._link.query(":TRIGger:STATus?")
        if status in _STOPPED:
            return True
        # After a forced trigger the scope may go on acquiring. It is stopped once it has been
        # seen to trigger, and has had the time to fill its record.
        if self._forced and status not in ("Ready", "Arm"):
            self._stop_at = min(self._stop_at, time.monotonic() + 2 * self._capture_s + _FILLING_S)
        if time.monotonic() > self._stop_at:
            self._link.write(":TRIGger:STOP")
        return False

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
        unit = self._header_unit = self._header_unit or self._find_header_unit(trailer)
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
                ":WAVeform:DATA?", 2 * count, trailer=trailer, at_most=True, header_unit=unit
            ):
                start += len(piece) // 2
                yield piece

    def _find_header_unit(self, trailer: bytes) -> int:
        """Return 2 if a block's header counts samples, as on some SDS2000X HD firmware, else 1."""
        if not self._model.startswith("SDS2"):
            return 1
        self._link.write(":WAVeform:STARt 0", f":WAVeform:POINt {_TRIAL_POINTS}", ":WAVeform:DATA?")
        counted = self._link.read_block_header()
        if counted not in (_TRIAL_POINTS, 2 * _TRIAL_POINTS):
            raise self._link.fault(f"offered {counted:,} bytes for {_TRIAL_POINTS} samples")
        self._link.read_bytes(2 * _TRIAL_POINTS + len(trailer))
        return 2 * _TRIAL_POINTS // counted
