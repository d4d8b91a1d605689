from .aliases import (
    EXACT as EXACT,
    AliasPattern as AliasPattern,
    Shifts as Shifts,
    alias_peaks as alias_peaks,
    layout_warnings as layout_warnings,
)
from .geometry import (
    SEPARATION as SEPARATION,
    common_line as common_line,
    longest_m as longest_m,
    nyquist_rad_m as nyquist_rad_m,
    peak_separation_rad_m as peak_separation_rad_m,
    tolerance_rad_m as tolerance_rad_m,
)
