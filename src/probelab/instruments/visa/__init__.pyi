from .link import VisaLink as VisaLink
from .settings import SerialSettings as SerialSettings, VisaSettings as VisaSettings
