"""What the digitizer is asked for, whatever its make."""

from typing import Literal, Self

from pydantic import Field, model_validator

from probelab.settings.section import Section

MAX_SAMPLES = 2_000_000_000


class Channel(Section):
    """The digitizer input of one probe."""

    input: int = Field(1, ge=1, le=8, description="Channel number on the front panel.")
    range_v: float = Field(
        2.0, ge=1e-4, le=1e4, description="Full scale, from the lowest voltage to the highest."
    )
    offset_v: float = Field(0.0, ge=-1e4, le=1e4, description="Voltage at the middle of the range.")
    coupling: Literal["dc", "ac"] = Field("dc", description="ac blocks the steady probe current.")
    termination_ohm: Literal[50, 1_000_000] = Field(1_000_000, description="Input impedance.")


class SecondChannel(Channel):
    """The digitizer input of the moving probe."""

    input: int = Field(2, ge=1, le=8, description="Channel number on the front panel.")


class Trigger(Section):
    """What starts a capture."""

    mode: Literal["forced", "external", "level"] = Field(
        "forced", description="forced: at once. external: the trigger input. level: a channel."
    )
    input: int = Field(1, ge=1, le=8, description="The channel that a level trigger watches.")
    level_v: float = Field(0.0, ge=-1e4, le=1e4, description="Threshold of the edge.")
    slope: Literal["rising", "falling"] = Field("rising", description="Direction of the edge.")
    timeout_s: float = Field(5.0, gt=0, le=3600, description="Longest wait for a trigger.")


class Acquisition(Section):
    """How much is recorded at each configuration, and how."""

    sample_rate_hz: float = Field(
        100e6, ge=1, le=1e12, description="A scope may offer another; its own is stored."
    )
    duration_s: float = Field(0.02, gt=0, le=3600, description="Dwell at each configuration.")
    max_capture_samples: int | None = Field(
        None, ge=16, description="Split the dwell into captures no longer than this."
    )
    auto_range: bool = Field(
        False, description="Fit ranges and offsets to a trial capture, and widen on clipping."
    )
    retries: int = Field(3, ge=0, le=20, description="Further tries of a step after a fault.")
    reconnect_s: float = Field(
        15.0, ge=0, le=3600, description="How long a retry waits for an instrument that is away."
    )
    expected_download_mb_s: float = Field(
        10.0, gt=0, description="Speed of the scope's link, for time estimates only."
    )
    probe1: Channel = Field(default_factory=Channel, description="The fixed probe.")
    probe2: SecondChannel = Field(default_factory=SecondChannel, description="The moving probe.")
    trigger: Trigger = Field(default_factory=Trigger)

    @property
    def samples(self) -> int:
        """Samples on each channel at each configuration, at the requested rate."""
        return round(self.duration_s * self.sample_rate_hz)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.probe1.input == self.probe2.input:
            raise ValueError(f"probe1 and probe2 are both on input {self.probe1.input}")
        if self.samples > MAX_SAMPLES:
            raise ValueError(
                f"duration_s × sample_rate_hz is {self.samples:,} samples for each "
                f"configuration, and the limit is {MAX_SAMPLES:,}"
            )
        return self
