"""From the visits to one place to their statistics, and what the user must be told about them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from probelab.analysis.spectra import Capture, Segmenting, Statistics, measure
from probelab.common import AnalysisError, RunError, baselines_of
from probelab.processing.fitting import at_rate
from probelab.processing.kept import Kept
from probelab.storage import UnsavedVisit, Visit


@dataclass(frozen=True)
class Reduced:
    """One configuration's statistics, or None if it is left out, and its warnings."""

    statistics: Statistics | None
    warnings: tuple[str, ...] = ()


def joined(parts: Sequence[Reduced]) -> tuple[Statistics, list[str]]:
    """Return the statistics of all usable configurations, and the warnings of all."""
    if not (usable := [part.statistics for part in parts if part.statistics]):
        raise AnalysisError(f"No configuration can be analysed. {parts[0].warnings[-1]}")
    return Statistics.join(usable), [warning for part in parts for warning in part.warnings]


def reduced(visits: Sequence[Visit], segmenting: Segmenting) -> Reduced:
    """Return the statistics that the run keeps, or else measure and keep them."""
    configuration = visits[0].header.configuration
    try:
        statistics, faults = statistics_of(visits, segmenting)
    except RunError as error:
        raise damaged(str(error), configuration.number) from error
    except AnalysisError as error:
        return Reduced(None, (f"{error} It is left out.",))
    if dead := [str(n) for n, power in enumerate(statistics.power[0], 1) if not power.any()]:
        message = (
            f"{configuration} has a dead channel: the signal of probe {' and '.join(dead)} is "
            "constant. Check the cable and the input range. It is left out."
        )
        return Reduced(None, (message,))
    return Reduced(statistics, (*faults, *filter(None, [clipping_warning(visits)])))


def statistics_of(
    visits: Sequence[Visit], segmenting: Segmenting
) -> tuple[Statistics, tuple[str, ...]]:
    """Return the statistics of the samples as they were recorded, and any damage done since."""
    kept = Kept(visits, at_rate(segmenting, visits[0].header.sample_rate_hz))
    baselines_m = baselines_of(visit.header.reached for visit in visits)
    baseline_m = np.average(baselines_m, axis=0, weights=[visit.samples for visit in visits])
    measured = partial(
        measure, partial(captures_of, visits), kept.segmenting, baseline_m, visits[0].number
    )
    if isinstance(visits[0], UnsavedVisit):
        return measured(), ()
    if found := kept.read(baseline_m):
        statistics, untouched = found
        if untouched:
            return statistics, ()
        try:
            for visit in visits:
                visit.verify()
        except RunError as error:
            return statistics, (
                f"{error} This result uses statistics from before the damage. Restore the file "
                "from a backup, or it cannot be analysed with other segments.",
            )
    else:
        statistics = measured()
    kept.write(statistics)
    return statistics, ()


def captures_of(visits: Sequence[Visit]) -> Iterator[Capture]:
    """Yield the committed captures of some visits, checked against their checksums."""
    for visit in visits:
        for index, row in enumerate(visit.captures):
            yield Capture(visit.blocks(index), tuple(row["gain_v"]))


def clipping_warning(visits: Sequence[Visit]) -> str | None:
    """Say how much of a configuration is clipped, if any of it is."""
    clipped = np.sum([visit.clipped for visit in visits], axis=0)
    samples = sum(visit.samples for visit in visits)
    shares = [
        f"{count:,} samples ({100 * count / samples:.2g} %) of probe {probe}"
        for probe, count in enumerate(clipped, 1)
        if count
    ]
    if not shares:
        return None
    return (
        f"{visits[0].header.configuration} is clipped in {' and '.join(shares)}. "
        "Clipping makes false harmonics; use a wider input range."
    )


def damaged(message: str, number: int) -> RunError:
    """Return the error for a configuration that cannot be read, with the ways out."""
    return RunError(f"{message} Restore it from a backup, or leave it out with --exclude {number}.")
