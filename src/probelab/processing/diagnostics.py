"""The paper's diagnostics of a saved run, as tables that go into its result."""

from dataclasses import dataclass

import numpy as np

from probelab.analysis import Inversion, column
from probelab.analysis.paper import baseline_planes, diagnose, likelihood_plane
from probelab.analysis.spectra import Segmenting, beall_map
from probelab.common import AnalysisError, Array, OnProgress
from probelab.physics import true_modes
from probelab.processing.fitting import at_rate, same_rate
from probelab.processing.reduction import captures_of
from probelab.storage import Run
from probelab.synthetic import compare_with_truth

_BASELINE_PLANE_POINTS = 501  # One baseline's likelihood is plain stripes, which need no more.


@dataclass(frozen=True)
class BeallSource:
    """The baseline whose Beall map is saved."""

    beall_configuration: Array = column("1", "configuration of the Beall map")
    beall_nyquist_rad_m: Array = column("rad/m", "its spatial Nyquist limit")


@dataclass(frozen=True)
class Planes:
    """The likelihood of one bin over (k_y, k_z)."""

    plane_frequency_hz: Array = column("Hz", "centre of the bin of the planes")
    plane_k_rad_m: Array = column("rad/m", "ky and kz of the joint plane", ("plane_ky",))
    plane: Array = column("1", "joint ln L", ("plane_ky", "plane_kz"))
    baseline_plane_k_rad_m: Array = column("rad/m", "ky and kz of the planes", ("coarse_ky",))
    baseline_plane: Array = column(
        "1", "ln L of each baseline", ("baseline", "coarse_ky", "coarse_kz")
    )


def diagnostics_of(run: Run, inversion: Inversion, on_progress: OnProgress) -> tuple[object, ...]:
    """Return the exact profiles and peaks, a Beall map and, for a dry run, the true errors."""
    profiles = diagnose(inversion.statistics, inversion.settings, on_progress)
    tables = [profiles, *_beall(run, inversion)]
    if run.description.dry_run:
        modes = true_modes(run.description.settings.simulation)
        if len(modes.frequency_hz):
            tables.append(compare_with_truth(inversion, modes, diagnostics=profiles))
    return tuple(tables)


def planes_of(inversion: Inversion, frequency_hz: float) -> Planes:
    """Return the planes of the bin that holds this frequency."""
    statistics, settings = inversion.statistics, inversion.settings
    apart_hz = np.abs(statistics.frequency_hz - frequency_hz)
    index = int(apart_hz.argmin())
    if not apart_hz[index] <= statistics.bin_width_hz / 2:
        raise AnalysisError(
            f"No bin holds {frequency_hz:,.0f} Hz: they run from {statistics.frequency_hz[0]:,.0f} "
            f"to {statistics.frequency_hz[-1]:,.0f} Hz."
        )
    full, coarse = (
        np.linspace(-settings.k_max_rad_m, settings.k_max_rad_m, points)
        for points in (settings.grid_points, min(settings.grid_points, _BASELINE_PLANE_POINTS))
    )
    return Planes(
        statistics.frequency_hz[index],
        full,
        likelihood_plane(statistics, index, full, full),
        coarse,
        baseline_planes(statistics, index, coarse, coarse),
    )


def _beall(run: Run, inversion: Inversion) -> list[object]:
    """Use the baseline that the paper would: the shortest of those nearest the z axis."""
    statistics, settings = inversion.statistics, inversion.settings
    lengths = np.linalg.norm(statistics.baselines_m, axis=1)
    row = np.lexsort([lengths, np.round(np.abs(statistics.baselines_m[:, 0]) / lengths, 1)])[0]
    number = statistics.configurations[row]
    visits = [visit for visit in run.visits if visit.number == number]
    rate_hz = visits[0].header.sample_rate_hz
    visits = [visit for visit in visits if same_rate(visit.header.sample_rate_hz, rate_hz)]
    length, top_hz = settings.segment_samples, statistics.frequency_hz[-1]
    segmenting = at_rate(Segmenting(statistics.bin_width_hz * length, length, top_hz), rate_hz)
    beall = beall_map(captures_of(visits), segmenting, visits[0].header.reached.baseline_m)
    return [beall, BeallSource(number, np.array(beall.nyquist_rad_m))]
