"""Whether the stage can bring the probes close enough for waves that fade."""

import numpy as np

from probelab.common import Array, listed
from probelab.scan.schedule import baselines_at, layout_positions
from probelab.settings import Settings
from probelab.studies.dwell.options import Goal
from probelab.studies.layout import Room, whole_reach
from probelab.synthetic import ExpectedWaves, in_bands

_NEEDED_HEIGHT = 10.0  # Of a band's median wave, in standard deviations of the noise.
_SPAN = 2.0  # Waves that share a bin are parted only by spacings that differ this much.


def out_of_reach(
    settings: Settings, waves: ExpectedWaves, goal: Goal, max_dwell_s: float
) -> str | None:
    """Say so if waves fade before any place that the stage reaches, with the spacing that works."""
    positions = layout_positions(settings.layout)
    longest_mm = max(position.spacing_mm for position in positions)
    if not waves.fades_within(longest_mm / 1e3):
        return None
    inside = in_bands(waves.frequency_hz, goal.edges_hz)
    bands = {band: waves[inside[band - 1]] for band in goal.bands if inside[band - 1].any()}
    segments_per_s = settings.acquisition.sample_rate_hz / settings.analysis.segment_samples

    def too_faint(points: Array, dwell_s: float) -> list[str]:
        segments = len(positions) * dwell_s * segments_per_s
        heights = {n: _height(own, baselines_at(points), segments) for n, own in bands.items()}
        return [str(band) for band, height in heights.items() if height < _NEEDED_HEIGHT]

    room = Room(settings.motion, whole_reach(settings.motion, longest_mm), np.random.default_rng(0))
    if not len(room.pool):
        return None
    nearest_mm, angle_deg = room.pool[
        np.argmax(waves.weight @ waves.coherence(baselines_at(room.pool)))
    ]
    if not (lost := too_faint(_row(nearest_mm, angle_deg), max_dwell_s)):
        return None
    direction_deg = waves.direction_deg % 180
    for dwell_s in min(settings.acquisition.duration_s, max_dwell_s), max_dwell_s:
        for spacing_mm in np.geomspace(longest_mm, longest_mm / 1000, 120):
            if not too_faint(_row(spacing_mm, direction_deg), dwell_s):
                return (
                    f"No layout within the stage's reach can work: in band {listed(lost)} the "
                    f"waves have lost their coherence at its best place, near {nearest_mm:.2g} mm "
                    f"and {angle_deg:.0f}°, even for a dwell of {1e3 * max_dwell_s:g} ms. Spacings "
                    f"from {spacing_mm:.2g} mm up, at {direction_deg:.0f}°, would show them in "
                    f"{1e3 * dwell_s:g} ms. Mount the probes for that, and plan again."
                )
    return None


def _row(nearest_mm: float, angle_deg: float) -> Array:
    return np.column_stack([nearest_mm * np.linspace(1, _SPAN, 12), np.full(12, angle_deg)])


def _height(waves: ExpectedWaves, baselines_m: Array, segments: float) -> float:
    kept = np.mean(waves.coherence(baselines_m) ** 2, axis=1)
    return float(np.median(waves.share * np.sqrt(2 * segments * kept)))
