from .link import VisaLink as VisaLink
from .settings import (
    SerialSettings as SerialSettings,
    VisaSettings as VisaSettings,
    address_field as address_field,
)
from .transcript import Transcript as Transcript, transcribing as transcribing
