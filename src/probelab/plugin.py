"""Everything that a driver plugin imports. docs/plugins.md is the guide."""

from probelab.common import InstrumentError, MotionError, PassingFaultError
from probelab.instruments import (
    Block,
    CaptureSetup,
    Digitizer,
    Emulator,
    Passive,
    Record,
    Scale,
    Scene,
    Stage,
    Wait,
    check_digitizer,
    check_stage,
)
from probelab.instruments.visa import SerialSettings, VisaLink, VisaSettings, address_field
from probelab.settings import AxisName, Channel, DriverSettings, Trigger

__all__ = [
    "AxisName", "Block", "CaptureSetup", "Channel", "Digitizer", "DriverSettings", "Emulator",
    "InstrumentError", "MotionError", "PassingFaultError", "Passive", "Record", "Scale",
    "Scene", "SerialSettings", "Stage", "Trigger", "VisaLink", "VisaSettings", "Wait",
    "address_field", "check_digitizer", "check_stage",
]  # fmt: skip
