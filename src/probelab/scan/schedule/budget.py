"""What an adaptive scan has spent, and what it may spend."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from probelab.common import Configuration
from probelab.scan.schedule.ordering import travel_times_s
from probelab.settings import Settings
from probelab.storage import Visit

BYTES_PER_SAMPLE = 2 * 2  # Two probes of 16 bits.

_FIRST_SHARE, _CONFIRMING_SHARE = 1 / 5, 1 / 4
_FEWEST_SEGMENTS = 20
_PLAIN_SCANS = 3
_ROUNDING = 1 + 1e-6


@dataclass(frozen=True)
class Step:
    """A visit, and what it cost."""

    configuration: Configuration
    dwell_s: float
    exposure_s: float
    time_s: float


def first_dwell_s(settings: Settings) -> float:
    """Return the dwell of an adaptive scan's pass over its layout."""
    whole_s = settings.acquisition.duration_s
    return settings.adaptive.first_dwell_s or _shortened(settings, whole_s, _FIRST_SHARE)


def confirming_dwell_s(settings: Settings) -> float:
    """Return the dwell of the visits that only check whether a verdict holds."""
    return _shortened(settings, first_dwell_s(settings), _CONFIRMING_SHARE)


def _shortened(settings: Settings, dwell_s: float, share: float) -> float:
    # With an insertion axis the strokes make the exposure, and a short dwell spares none of it.
    if settings.motion.insertion:
        return dwell_s
    segment_s = settings.analysis.segment_samples / settings.acquisition.sample_rate_hz
    return min(max(round(share * dwell_s / segment_s), _FEWEST_SEGMENTS) * segment_s, dwell_s)


def most_recorded_s(settings: Settings, configurations: int) -> float:
    """Return the budget of all dwells together, for a layout of so many configurations."""
    plain_s = configurations * settings.acquisition.duration_s
    return settings.adaptive.max_recorded_s or _PLAIN_SCANS * plain_s


def steps_of(visits: Sequence[Visit], settings: Settings) -> list[Step]:
    """Return saved visits as steps. A gap far longer than expected is a pause, and is cut short."""
    steps: list[Step] = []
    last_s = float(visits[0].captures["time_unix_s"][0]) if visits else 0.0
    for visit in visits:
        configuration, captures = visit.header.configuration, visit.captures
        expected = _from_settings(settings, steps, configuration, visit.duration_s)
        gap_s, last_s = captures["time_unix_s"][-1] - last_s, captures["time_unix_s"][-1]
        time_s = np.clip(np.nan_to_num(gap_s), 0, expected.time_s + settings.motion.move_timeout_s)
        exposure_s = np.sum(np.fmax(captures["exposure_s"], 0))
        steps.append(Step(configuration, visit.duration_s, float(exposure_s), float(time_s)))
    return steps


def objection_to_visit(
    settings: Settings,
    configurations: int,
    steps: Sequence[Step],
    configuration: Configuration,
    dwell_s: float,
) -> str | None:
    """Name the budget that one more visit is expected to exceed, if there is one."""
    # A scope with few record lengths may have given more than was asked at every visit.
    dwell_s = max(dwell_s, min((step.dwell_s for step in steps), default=0))
    adaptive, ahead = (
        settings.adaptive,
        [*steps, _from_settings(settings, steps, configuration, dwell_s)],
    )
    budgets = {
        "max_recorded_s": (
            sum(s.dwell_s for s in ahead),
            most_recorded_s(settings, configurations),
        ),
        "max_exposure_s": (sum(s.exposure_s for s in ahead), adaptive.max_exposure_s),
        "max_time_s": (sum(s.time_s for s in ahead), adaptive.max_time_s),
        "max_visits": (len(ahead), adaptive.max_visits),
    }
    for key, (needed, limit) in budgets.items():
        if limit and needed > limit * _ROUNDING:
            return f"the next visit would exceed adaptive.{key} = {limit:.4g}"
    return None


def _from_settings(
    settings: Settings, steps: Sequence[Step], configuration: Configuration, dwell_s: float
) -> Step:
    """Return the expected cost of a visit, with each insertion as long as it is allowed to be."""
    acquisition, motion = settings.acquisition, settings.motion
    samples = round(dwell_s * acquisition.sample_rate_hz)
    download_s = samples * BYTES_PER_SAMPLE / (acquisition.expected_download_mb_s * 1e6)
    exposure_s, time_s = dwell_s, motion.settle_s + download_s
    if motion.insertion:
        captures = math.ceil(samples / (acquisition.max_capture_samples or max(samples, 1)))
        exposure_s = captures * motion.insertion.max_exposure_s
        time_s += captures * motion.insertion.cool_down_s
    if steps:
        before = steps[-1].configuration.position
        time_s += travel_times_s([before], [configuration.position], motion).item()
    return Step(configuration, dwell_s, exposure_s, time_s + exposure_s)
