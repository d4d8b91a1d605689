from .names import CHANNEL as CHANNEL, channel_key as channel_key
from .reader import (
    Recording as Recording,
    read_positions as read_positions,
    read_recording as read_recording,
)
from .trace import Trace as Trace
