"""Everything that a driver plugin imports. docs/plugins.md is the guide."""

from probelab.errors import InstrumentError, MotionError, PassingFaultError
from probelab.instruments.conformance import check_digitizer, check_stage
from probelab.instruments.protocols import (
    Block,
    CaptureSetup,
    Digitizer,
    Record,
    Scale,
    Stage,
    Wait,
)
from probelab.instruments.scene import Emulator, Scene
from probelab.instruments.visa import VisaLink
from probelab.instruments.visa_settings import SerialSettings, VisaSettings
from probelab.settings.acquisition import Channel, Trigger
from probelab.settings.drivers import DriverSettings
from probelab.settings.motion import AxisName

__all__ = [
    "AxisName",
    "Block",
    "CaptureSetup",
    "Channel",
    "Digitizer",
    "DriverSettings",
    "Emulator",
    "InstrumentError",
    "MotionError",
    "PassingFaultError",
    "Record",
    "Scale",
    "Scene",
    "SerialSettings",
    "Stage",
    "Trigger",
    "VisaLink",
    "VisaSettings",
    "Wait",
    "check_digitizer",
    "check_stage",
]
