"""Settings and segments that suit the visits of a run, which may differ in their rates."""

import math
from dataclasses import replace

from probelab.analysis.spectra import Segmenting
from probelab.common import AnalysisError, listed, scaled
from probelab.importing import common_step
from probelab.settings import AnalysisSettings
from probelab.storage import SAME_RATE, Run, Visit

MAX_CELLS = 20_000_000
"""Configurations × bins, which keeps the statistics under 1 GB."""

_BAND_BINS, _FEWEST_SAMPLES = 2, 3


def included_visits(run: Run, settings: AnalysisSettings) -> list[Visit]:
    """Return the visits that are not left out."""
    if visits := [visit for visit in run.visits if visit.number not in settings.exclude]:
        return visits
    raise AnalysisError("Every configuration is left out, so there is nothing to analyse.")


def same_rate(one_hz: float, other_hz: float) -> bool:
    """Return whether two rates give the same bins."""
    return abs(one_hz / other_hz - 1) <= SAME_RATE


def reference_rate_hz(run: Run, settings: AnalysisSettings) -> float:
    """Return the rate at which segment_samples counts: the run's first that is not left out."""
    included = [visit.header.sample_rate_hz for visit in included_visits(run, settings)]
    rates = (visit.header.sample_rate_hz for visit in run.visits)
    return next(rate for rate in rates if any(same_rate(rate, other) for other in included))


def fitted_settings(run: Run, settings: AnalysisSettings) -> tuple[AnalysisSettings, list[str]]:
    """Return settings that suit the run, and what the user must be told about them."""
    rate_hz = reference_rate_hz(run, settings)
    settings = _with_bands_following(run, settings, rate_hz / settings.segment_samples)
    rates = sorted({visit.header.sample_rate_hz for visit in included_visits(run, settings)})
    if all(same_rate(rate_hz, other) for other in rates):
        return settings, []
    step, named = common_step(rate_hz, rates), listed([f"{rate:,.0f}" for rate in rates])
    if step > 2 * settings.segment_samples:
        raise AnalysisError(
            f"The run was sampled at {named} S/s, whose bins differ unless segment_samples is a "
            f"multiple of {step:,}. Set it so, or leave one kind out with --exclude."
        )
    samples = step * math.ceil(settings.segment_samples / step)
    if samples * rates[0] < _FEWEST_SAMPLES * rate_hz:
        raise AnalysisError(
            f"The run was sampled at {named} S/s, and a segment is too short to give the slowest "
            "any bin. Use longer segments, or leave one kind out with --exclude."
        )
    note = (
        f"The run was sampled at {named} S/s. Segments last as long as {samples:,} samples at "
        f"{rate_hz:,.0f} S/s, and only bins under {scaled(rates[0] / 2, 'Hz')}, which all "
        "rates have, can be analysed."
    )
    return settings.changed(segment_samples=samples), [note]


def _with_bands_following(
    run: Run, settings: AnalysisSettings, bin_width_hz: float
) -> AnalysisSettings:
    """Keep the bands that an import chose covering the range, and each wide enough to judge."""
    own = run.description.settings.analysis
    chosen = run.description.origin == "import" and own.band_edges_hz[-1:] == (own.f_max_hz,)
    changed = (settings.f_max_hz, settings.segment_samples) != (own.f_max_hz, own.segment_samples)
    if not (chosen and changed and settings.band_edges_hz == own.band_edges_hz):
        return settings
    edges, narrowest_hz = [0.0], _BAND_BINS * bin_width_hz
    for edge in own.band_edges_hz:
        if edges[-1] + narrowest_hz <= edge <= settings.f_max_hz - narrowest_hz:
            edges.append(edge)
    return settings.changed(band_edges_hz=[*edges, settings.f_max_hz])


def common_segmenting(
    groups: list[list[Visit]], rate_hz: float, settings: AnalysisSettings
) -> Segmenting:
    """Return the segments at one rate, with the bins that every rate of the visits has."""
    visits = [visit for group in groups for visit in group]
    longest = max(
        round(int(visit.captures["samples"].max()) * rate_hz / visit.header.sample_rate_hz)
        for visit in visits
    )
    if settings.segment_samples > longest:
        raise AnalysisError(
            f"Too few segments: one of {settings.segment_samples:,} samples does not fit the "
            f"longest capture, of {longest:,}, and never spans two. Use shorter segments."
        )
    segmenting = Segmenting(rate_hz, settings.segment_samples, settings.f_max_hz)
    slowest = at_rate(segmenting, min(visit.header.sample_rate_hz for visit in visits))
    if slowest.bins < segmenting.bins:
        segmenting = replace(segmenting, f_max_hz=slowest.bins * segmenting.bin_width_hz)
    if len(groups) * segmenting.bins > MAX_CELLS:
        raise AnalysisError(
            f"{len(groups)} configurations × {segmenting.bins:,} bins are over the limit of "
            f"{MAX_CELLS:,}. Lower f_max_hz or use shorter segments."
        )
    return segmenting


def at_rate(segmenting: Segmenting, rate_hz: float) -> Segmenting:
    """Return segments that have the same bins at another rate."""
    if same_rate(rate_hz, segmenting.sample_rate_hz):
        return segmenting
    samples = max(round(rate_hz / segmenting.bin_width_hz), 1)
    return Segmenting(samples * segmenting.bin_width_hz, samples, segmenting.f_max_hz)
