from . import (
    keysight as keysight,
    lecroy as lecroy,
    other_scopes as other_scopes,
    siglent as siglent,
    tektronix as tektronix,
)
