"""From settings to a checked plan, with its cost in time and disk space. Needs no instrument."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from probelab.analysis.quality import band_edges_hz
from probelab.analysis.spectra import Segmenting
from probelab.common import AnalysisError, Configuration, Position, SettingsError, frequency_unit
from probelab.instruments import CaptureSetup, driver_settings
from probelab.instruments.capture import captures_for, requested_setup
from probelab.instruments.motion import Route, require_safe_home
from probelab.processing import MAX_CELLS
from probelab.scan.schedule.budget import (
    BYTES_PER_SAMPLE,
    first_dwell_s,
    most_recorded_s,
    objection_to_visit,
)
from probelab.scan.schedule.ordering import axis_speeds, informative_order
from probelab.scan.schedule.region import Region
from probelab.settings import Layout, Settings
from probelab.storage import read_layout

MAX_CAPTURES = 10_000


def layout_positions(layout: Layout) -> list[Position]:
    """Return the positions of a layout in their listed order, which numbers them."""
    if layout.file:
        return read_layout(Path(layout.file))
    grid = [(spacing, angle) for angle in layout.angles_deg for spacing in layout.spacings_mm]
    return list(itertools.starmap(Position, layout.points or grid))


def plan_of(settings: Settings) -> tuple[Configuration, ...]:
    """Return the configurations in the order of visiting. Their numbers follow the listed order."""
    positions = layout_positions(settings.layout)
    order: Sequence[int] = range(len(positions))
    if settings.layout.order == "informative":
        order = informative_order(positions, settings.motion, settings.analysis.k_max_rad_m)
    return tuple(Configuration(index + 1, positions[index]) for index in order)


@dataclass(frozen=True)
class Estimate:
    """What a scan will give and cost."""

    configurations: int
    captures: int
    """For each configuration, like `segments`."""
    segments: int
    bin_width_hz: float
    scan_time_s: float
    """From the expected speeds in the settings."""
    disk_bytes: int
    exposure_s: float
    """The dwells; with an insertion axis, the longest time allowed for each capture."""


def estimate(
    settings: Settings, routes: Sequence[Route], setup: CaptureSetup | None = None
) -> Estimate:
    """Estimate a scan along these routes, with the digitizer's own `setup` if that is known.

    The costs of an adaptive scan are those of spending its whole budget.
    """
    acquisition, motion = settings.acquisition, settings.motion
    if setup is None:
        samples = min(acquisition.samples, acquisition.max_capture_samples or acquisition.samples)
        setup = replace(requested_setup(acquisition), samples=max(samples, 1))
    captures = captures_for(acquisition.duration_s, setup)
    disk_bytes = len(routes) * captures * setup.samples * BYTES_PER_SAMPLE

    travel = sum((np.abs(np.diff(route, axis=0)).sum(axis=0) for route in routes), np.zeros(2))
    exposure_s, rest_s = setup.samples / setup.sample_rate_hz, 0.0
    if motion.insertion:
        exposure_s, rest_s = motion.insertion.max_exposure_s, motion.insertion.cool_down_s
    setup_s, pacing_s = _pacing_s(settings)
    scan_time_s = (
        setup_s
        + np.sum(travel / axis_speeds(motion))
        + len(routes) * (motion.settle_s + captures * (exposure_s + rest_s + pacing_s))
        + disk_bytes / (acquisition.expected_download_mb_s * 1e6)
    )
    length = settings.analysis.segment_samples
    segments = captures * (setup.samples // length)
    plain = Estimate(
        len(routes),
        captures,
        segments,
        setup.sample_rate_hz / length,
        float(scan_time_s),
        disk_bytes,
        len(routes) * captures * exposure_s,
    )
    return _at_full_budget(plain, settings) if settings.adaptive.enabled and routes else plain


def _pacing_s(settings: Settings) -> tuple[float, float]:
    try:
        return driver_settings(settings, "digitizer").pacing_s
    except SettingsError:  # A run can be planned on a PC that lacks its driver.
        return 0.0, 0.0


def _at_full_budget(plain: Estimate, settings: Settings) -> Estimate:
    adaptive, count = settings.adaptive, plain.configurations
    dwell_s = settings.acquisition.duration_s
    recorded_s = min(most_recorded_s(settings, count), adaptive.max_visits * dwell_s)
    scans = min(
        recorded_s / (count * dwell_s), (adaptive.max_exposure_s or np.inf) / plain.exposure_s
    )
    return replace(
        plain,
        scan_time_s=min(max(scans, 1) * plain.scan_time_s, adaptive.max_time_s or np.inf),
        disk_bytes=round(scans * plain.disk_bytes),
        exposure_s=scans * plain.exposure_s,
    )


def require_feasible(settings: Settings, setup: CaptureSetup) -> None:
    """Refuse captures that could not be analysed or made in time, before they cost anything."""
    analysis, insertion = settings.analysis, settings.motion.insertion
    if insertion:
        require_safe_home(insertion)
    length = analysis.segment_samples
    captures = captures_for(settings.acquisition.duration_s, setup) if setup.samples else 0
    if captures * (setup.samples // length) < 2:
        raise SettingsError(
            f"Too few segments: {captures} × {setup.samples:,} samples hold fewer than two of "
            f"{length:,}. Raise acquisition.duration_s or lower analysis.segment_samples."
        )
    if captures > MAX_CAPTURES:
        raise SettingsError(
            f"The dwell needs {captures:,} captures of {setup.samples:,} samples, and the limit "
            f"is {MAX_CAPTURES:,}. Shorten it, or allow longer captures."
        )
    try:
        segmenting = Segmenting(setup.sample_rate_hz, length, analysis.f_max_hz)
    except AnalysisError as error:
        raise SettingsError(str(error)) from None
    places = len(layout_positions(settings.layout))
    if places * segmenting.bins > MAX_CELLS:
        raise SettingsError(
            f"{places} configurations × {segmenting.bins:,} bins is over the limit of "
            f"{MAX_CELLS:,}. Lower analysis.f_max_hz or use shorter segments."
        )
    busy_s = settings.motion.settle_s + setup.samples / setup.sample_rate_hz
    if insertion and busy_s >= insertion.max_exposure_s:
        raise SettingsError(
            f"Settling and one capture take {busy_s:g} s, which is over max_exposure_s = "
            f"{insertion.max_exposure_s:g}. Split the dwell with acquisition.max_capture_samples."
        )
    if settings.adaptive.enabled:
        _require_adaptable(settings, segmenting)


def require_bands(numbers: Sequence[int], edges_hz: Sequence[float]) -> None:
    """Refuse the number of a band that these edges do not make."""
    size_hz, unit = frequency_unit(edges_hz[-1])
    for number in numbers:
        if not 1 <= number < len(edges_hz):
            raise SettingsError(
                f"There is no band {number}: the analysis has bands 1 to {len(edges_hz) - 1}, "
                f"with edges at {', '.join(f'{edge / size_hz:.4g}' for edge in edges_hz)} {unit}."
            )


def region_warnings(settings: Settings) -> list[str]:
    """Say if the stage reaches only a part of an adaptive scan's region, and refuse if none."""
    adaptive = settings.adaptive
    if not (adaptive.enabled and adaptive.new_places) or not (
        adaptive.spacing_mm or adaptive.angle_deg
    ):
        return []
    region = Region.allowed(settings, layout_positions(settings.layout))
    share, objection = region.share_in_reach(settings.motion)
    about = f"the adaptive region of {region}: a place in it {objection}"
    if not share:
        raise SettingsError(
            f"The stage cannot reach {about}. Nothing has moved. Change adaptive.spacing_mm and "
            "adaptive.angle_deg, or the limits under [motion]."
        )
    reached = f"The stage reaches only {min(share, 0.99):.0%} of {about}."
    return [f"{reached} The scan keeps within its limits."] * bool(objection)


def _require_adaptable(settings: Settings, segmenting: Segmenting) -> None:
    choice = settings.analysis.band_edges_hz, settings.analysis.band_preset
    edges_hz = band_edges_hz(segmenting.frequency_hz, *choice)
    require_bands(settings.adaptive.bands, edges_hz)
    dwell_s, positions = first_dwell_s(settings), layout_positions(settings.layout)
    if dwell_s > settings.acquisition.duration_s:
        raise SettingsError(
            f"adaptive.first_dwell_s = {dwell_s:g} is over acquisition.duration_s, which is the "
            "longest dwell of an adaptive scan. Lower the first or raise the second."
        )
    if round(dwell_s * segmenting.sample_rate_hz) < 2 * segmenting.segment_samples:
        raise SettingsError(
            f"Too few segments: adaptive.first_dwell_s = {dwell_s:g} holds fewer than two of "
            f"{segmenting.segment_samples:,} samples. Raise it or lower analysis.segment_samples."
        )
    first = Configuration(1, positions[0])
    if objection := objection_to_visit(settings, len(positions), [], first, dwell_s):
        raise SettingsError(f"The adaptive scan cannot begin: {objection}. Raise that budget.")
