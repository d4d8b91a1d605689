"""The bands of frequencies that the verdict judges."""

import numpy as np

from probelab.common import Array

PAPER_BAND_EDGES_HZ = (0.0, 1.6e6, 4.9e6, 6.4e6, 7.4e6, 8.5e6)
"""The preset xenon: the frequency ranges of the five cyclotron resonances of the paper's plasma."""

_PAPER_TOP_HZ = 20e6  # With more bins than this, the paper's waves are not what is sought.
_MOST_BANDS = len(PAPER_BAND_EDGES_HZ) - 1
_LEAST_BAND_BINS = 4  # The window spreads a single line over as many.


def preset_for(frequency_hz: Array, chosen_hz: tuple[float, ...], preset: str) -> str:
    """Return where the edges come from. `auto` is xenon if the bins suit the paper's waves."""
    if chosen_hz or preset != "auto":
        return "chosen" if chosen_hz else preset
    fine = _LEAST_BAND_BINS * frequency_hz[0] <= np.diff(PAPER_BAND_EDGES_HZ).min()
    return (
        "xenon" if fine and PAPER_BAND_EDGES_HZ[-2] < frequency_hz[-1] <= _PAPER_TOP_HZ else "equal"
    )


def band_edges_hz(
    frequency_hz: Array, chosen_hz: tuple[float, ...] = (), preset: str = "auto"
) -> tuple[float, ...]:
    """Return the chosen edges, or else those of a preset, which cover every bin."""
    width_hz, top_hz = float(frequency_hz[0]), float(frequency_hz[-1])
    if preset_for(frequency_hz, chosen_hz, preset) == "xenon":
        return (*(edge for edge in PAPER_BAND_EDGES_HZ if edge < top_hz), top_hz)
    count = int(np.clip(len(frequency_hz) // _LEAST_BAND_BINS, 1, _MOST_BANDS))
    return chosen_hz or tuple(
        width_hz * round(len(frequency_hz) * n / count) for n in range(count + 1)
    )
