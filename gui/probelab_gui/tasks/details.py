"""What a panel asks for when the operator looks closer."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from probelab.analysis import Inversion
from probelab.analysis.paper import heat_map, likelihood_plane
from probelab.analysis.quality import BinRivals, rivals_in_bin
from probelab.analysis.spectra import BeallMap, Segmenting, Statistics, beall_map, measure
from probelab.common import Array
from probelab.physics import Modes, wave_train
from probelab.processing import captures_of
from probelab.settings import AnalysisSettings, Plasma, Waves
from probelab.storage import Visit
from probelab_gui.background.child import Context
from probelab_gui.tasks.shading import Shading, shaded

_WAVEFORM_SAMPLES = 20_000
_PLANE_POINTS = 401
_BINS_BETWEEN_REPORTS = 500
_AXIAL_COLUMNS = 125


@dataclass(frozen=True)
class Signals:
    """What the two probes saw on one visit."""

    visit: Visit
    volts: Array
    """(2, samples) from the start of the first capture."""
    statistics: Statistics
    beall: BeallMap


def signals_of(visit: Visit, settings: AnalysisSettings, context: Context) -> Signals:
    """Read a visit, whether or not the analysis leaves it out."""
    header, captures = visit.header, partial(captures_of, [visit])
    segmenting = Segmenting(header.sample_rate_hz, settings.segment_samples, settings.f_max_hz)
    statistics = measure(captures, segmenting, header.reached.baseline_m, visit.number)
    beall = beall_map(captures(), segmenting, header.reached.baseline_m)
    return Signals(visit, visit.volts(0, _WAVEFORM_SAMPLES), statistics, beall)


@dataclass(frozen=True)
class BinDetail:
    """One bin's likelihood over the wave-vector plane, and its peaks."""

    frequency_hz: float
    configurations: Array
    k_rad_m: Array
    levels: Array
    """(k_y, k_z), shaded."""
    rivals: BinRivals
    status: Array
    """Of the bin's own rows, which are the first of the rivals."""
    line: Array | None
    """The direction of collinear baselines. Nothing is known of k across it."""


def detail_of(inversion: Inversion, index: int, context: Context) -> BinDetail:
    """Look into the bin with this index."""
    statistics, points = inversion.statistics, inversion.points
    k_rad_m = np.linspace(-1, 1, _PLANE_POINTS) * inversion.settings.k_max_rad_m
    plane = likelihood_plane(statistics, index, k_rad_m, k_rad_m)
    return BinDetail(
        float(statistics.frequency_hz[index]),
        statistics.configurations,
        k_rad_m,
        shaded(plane),
        rivals_in_bin(inversion, index),
        points.status[points.bin == index],
        inversion.line,
    )


def axial_heat_map(statistics: Statistics, settings: AnalysisSettings, context: Context) -> Shading:
    """Return the likelihood projected on k_y, which is that on k_z with y and z exchanged."""
    bins, parts = len(statistics.frequency_hz), []
    for start in range(0, bins, _BINS_BETWEEN_REPORTS):
        context.progress("Projecting on k_y", start / bins)
        part = slice(start, start + _BINS_BETWEEN_REPORTS)
        exchanged = replace(
            statistics,
            baselines_m=statistics.baselines_m[:, ::-1].copy(),
            frequency_hz=statistics.frequency_hz[part],
            cross=statistics.cross[:, part],
            power=statistics.power[:, :, part],
            mean_phase=statistics.mean_phase[:, part],
            phase_variance=statistics.phase_variance[:, part],
        )
        parts.append(Shading.of(heat_map(exchanged, settings, _AXIAL_COLUMNS)))
    return Shading(parts[0].k_rad_m, np.concatenate([part.levels for part in parts]))


def theory_curve(plasma: Plasma, waves: Waves, context: Context) -> Modes:
    """Solve the dispersion relation."""
    return wave_train(plasma, waves)
