"""How to reach an instrument through VISA."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator
from pyvisa import rname

from probelab.settings import DriverSettings


def address_field(example: str) -> Any:
    """Return the field of a VISA address, described by an example that suits the instrument."""
    description = f"VISA resource, such as {example}."
    return Field(min_length=1, max_length=256, pattern=r"^[ -~]*$", description=description)


class VisaSettings(DriverSettings):
    """Base of the settings of a driver that uses a VisaLink."""

    address: str = address_field("TCPIP::192.0.2.10::INSTR, or ASRL3::INSTR for COM3")
    backend: Literal["pyvisa-py", "vendor"] = Field(
        "pyvisa-py", description="vendor uses the installed VISA library, such as NI-VISA."
    )
    timeout_s: float = Field(
        5.0, ge=0.05, le=600, description="Longest wait for a reply. Downloads get more, by size."
    )

    @model_validator(mode="after")
    def _address_is_a_resource(self) -> Self:
        # A vendor's library also takes aliases, which only it can check.
        if self.backend == "pyvisa-py":
            try:
                rname.parse_resource_name(self.address)
            except (ValueError, IndexError):
                raise ValueError(
                    f"address {self.address!r} is not a VISA resource. Write it like "
                    "TCPIP::192.0.2.10::INSTR, TCPIP::192.0.2.10::5025::SOCKET, "
                    "ASRL3::INSTR (COM3) or ASRL/dev/ttyUSB0::INSTR"
                ) from None
        return self


class SerialSettings(VisaSettings):
    """The same, for an instrument that may be on a serial port: 8 bits, no parity, 1 stop bit."""

    baud_rate: int = Field(9600, ge=50, le=10_000_000, description="Speed of a serial port.")
    rts_cts: bool = Field(False, description="Hardware flow control on a serial port.")
