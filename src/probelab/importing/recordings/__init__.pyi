from .reader import Recording as Recording, read_recording as read_recording
from .trace import Trace as Trace, channel_key as channel_key
