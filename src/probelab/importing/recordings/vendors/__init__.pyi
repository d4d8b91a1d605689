from . import (
    keysight as keysight,
    lecroy as lecroy,
    other_scopes as other_scopes,
    rohde_schwarz as rohde_schwarz,
    siglent as siglent,
    tektronix as tektronix,
)
