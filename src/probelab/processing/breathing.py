"""A saved run, sorted by the phase of its breathing cycle."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from probelab.analysis import invert
from probelab.analysis.spectra import Statistics
from probelab.common import AnalysisError, OnProgress, SettingsError, part_of, quietly
from probelab.interpretation import Breathing, SlowSignal, breathing_of, cycle_frequency_hz
from probelab.processing.plasma import Source, given_values, kept, known_values, result_of
from probelab.processing.sorting import Record, part_segmenting, used_visits
from probelab.storage import Run

MOST_PARTS = 32


def analyze_breathing(
    run: Source,
    *,
    parts: int = 8,
    band_hz: tuple[float, float] = (5e3, 50e3),
    ion_mass_u: float | None = None,
    magnetic_field_t: float | None = None,
    hold: Mapping[str, float] | None = None,
    save: bool = True,
    on_progress: OnProgress = quietly,
) -> Breathing:
    """Return the dispersion and the plasma in each part of the breathing cycle.

    Parameters
    ----------
    run
        A run folder or its result. The settings are those of that result, with shorter segments.
    parts
        How many parts the cycle is cut into. A segment lasts one part, so more give coarser bins.
    band_hz
        Where the cycle's frequency is sought, in the fixed probe's signal.
    ion_mass_u, magnetic_field_t, hold, save, on_progress
        As for `fit_plasma`.

    Examples
    --------
    >>> cycle = probelab.analyze_breathing("breathing-run", magnetic_field_t=0.015)
    >>> swings, density_m3 = cycle.swings, cycle.cycle_density_m3
    """
    if parts not in range(4, MOST_PARTS + 1):
        raise SettingsError(f"The cycle can be cut into 4 to {MOST_PARTS} parts, not {parts}.")
    if not 0 < band_hz[0] < band_hz[1] < np.inf:
        raise SettingsError(
            "The band of the cycle needs two positive frequencies, the lower first."
        )
    held = given_values(ion_mass_u, magnetic_field_t, hold)
    result = result_of(run, part_of(on_progress, 0, 0.1))
    if not result.folder.is_dir():
        raise AnalysisError("Sorting by phase needs the samples, so give a run and not an export.")
    held, opened, parts = known_values(result) | held, Run.open(result.folder), int(parts)
    records = [Record(visit, band_hz[1]) for visit in used_visits(opened, result)]
    slow: list[SlowSignal] = []
    for done, record in enumerate(records):
        on_progress("Finding the cycle", 0.1 + 0.1 * done / len(records))
        slow += record.slow
    cycle_hz = cycle_frequency_hz(slow, band_hz)

    settings = result.inversion.settings
    segmenting = part_segmenting(opened, result, records, cycle_hz * parts)
    sorted_parts: list[list[Statistics]] = [[] for _ in range(parts)]
    for done, record in enumerate(records):
        on_progress(f"Sorting configuration {record.visit.number}", 0.2 + 0.3 * done / len(records))
        for part, statistics in record.in_parts(segmenting, cycle_hz, parts):
            sorted_parts[part].append(statistics)
    if not all(sorted_parts):
        raise AnalysisError("The captures hold too few cycles to fill every part. Dwell longer.")
    # Bands that were chosen for fine bins may not suit these.
    settings = settings.changed(segment_samples=segmenting.segment_samples, band_edges_hz=())
    inversions = []
    for part, rows in enumerate(sorted_parts):
        on_progress(f"Inverting part {part + 1}", 0.5 + 0.2 * part / parts)
        joined = replace(Statistics.join(rows), redundancy=result.inversion.statistics.redundancy)
        inversions.append(invert(joined, settings, with_heat_map=False))
    breathing = breathing_of(inversions, cycle_hz, held, part_of(on_progress, 0.7, 1))
    return kept(breathing, "breathing", result) if save else breathing
