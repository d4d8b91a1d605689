from .diagnostics import (
    WIDTH_DROP as WIDTH_DROP,
    Diagnostics as Diagnostics,
    baseline_planes as baseline_planes,
    diagnose as diagnose,
    likelihood_plane as likelihood_plane,
)
from .peaks import (
    Peaks as Peaks,
    heat_map as heat_map,
    heat_map_begun as heat_map_begun,
    local_peaks as local_peaks,
    paper_peaks as paper_peaks,
)
