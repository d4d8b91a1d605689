"""Arrays as the run that importing them would make, without a file."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from probelab.common import AnalysisError, Array, Position
from probelab.importing.clipping import clipped_samples
from probelab.importing.defaults import choose_analysis
from probelab.importing.importer import by_visit, describe, repeats
from probelab.importing.spool import Held, Take
from probelab.settings import MAX_CONFIGURATIONS
from probelab.storage import Run, RunState, UnsavedVisit, VisitHeader

_SHORTEST_M, _LONGEST_M = 1e-9, 100.0  # As in a manifest.
_SHAPES = "(2, samples), or (2, captures, samples)"


@dataclass(frozen=True, eq=False)
class _InMemory(Held):
    samples: Array

    @classmethod
    def of(cls, samples: Array) -> "_InMemory":
        clipped, constant = clipped_samples(samples), bool(samples.min() == samples.max())
        shape = samples.dtype, samples.shape[1]
        return cls("", 1.0, 0.0, *shape, clipped, constant, io.BytesIO(), 0, samples)

    def read(self, capture: int, start: int, count: int) -> Array:
        return self.samples[capture, start : start + count]


def run_of_arrays(
    signals: Iterable[ArrayLike],
    baselines_m: ArrayLike,
    sample_rate_hz: float,
    analysis: Mapping[str, Any],
    folder: Path,
) -> tuple[Run, tuple[str, ...]]:
    """Return a run whose samples stay in these arrays, and its warnings. It only names `folder`."""
    pairs, positions = _pairs(signals), _positions(baselines_m)
    if len(pairs) != len(positions):
        raise AnalysisError(
            f"There are {len(pairs):,} pairs of signals and {len(positions):,} baselines. "
            "Give one baseline for each pair."
        )
    rate_hz = _rate_hz(sample_rate_hz)
    places = by_visit(
        [
            Take(position, (_InMemory.of(first), _InMemory.of(second)), rate_hz, [], ())
            for (first, second), position in zip(pairs, positions, strict=True)
        ]
    )
    if len(places) > MAX_CONFIGURATIONS:
        raise AnalysisError(
            f"The baselines give {len(places):,} configurations, and the limit is "
            f"{MAX_CONFIGURATIONS}. Use fewer."
        )
    choices = choose_analysis([takes for _, takes in places], analysis)
    description = describe(places, choices, {"analysis": analysis})
    details = {"assumptions": {choice.key: str(choice) for choice in choices if choice.assumed}}
    visits = tuple(
        UnsavedVisit.holding(
            list(_captures(takes)),
            VisitHeader(configuration, configuration.position, rate_hz, details=details),
            description.run_id,
            sequence,
        )
        for sequence, (configuration, takes) in enumerate(places, 1)
    )
    run = Run(folder, description, RunState.FINISHED, visits)
    return run, tuple(f"{text.partition('. ')[0]}." for text in dict.fromkeys(repeats(run)))


def _captures(takes: Sequence[Take]) -> Iterator[tuple[Array, Array, Array]]:
    for take in takes:
        first, second = cast(tuple[_InMemory, _InMemory], take.probes)
        clipped = np.column_stack([first.clipped, second.clipped])
        yield from zip(first.samples, second.samples, clipped, strict=True)


def _pairs(signals: Iterable[ArrayLike]) -> list[Array]:
    """Return each pair with shape (2, captures, samples)."""
    if not np.iterable(signals):
        raise AnalysisError(f"The signals must hold an array for each baseline: {_SHAPES}.")
    pairs = []
    for index, signal in enumerate(signals):
        pair = _numbers(signal, f"signals[{index}]")
        if pair.ndim not in (2, 3) or len(pair) != 2 or not pair.size:
            raise AnalysisError(
                f"signals[{index}] has shape {pair.shape}. Each baseline needs the fixed and the "
                f"moving probe's samples: {_SHAPES}."
            )
        if not np.isfinite([pair.min(), pair.max()]).all():
            raise AnalysisError(
                f"signals[{index}] has samples that are NaN or infinite. Cut them off, or leave "
                "that pair out."
            )
        pair = pair.reshape(2, -1, pair.shape[-1])
        # A generator may fill one buffer again and again.
        pairs.append(pair.copy() if isinstance(signals, Iterator) else pair)
    return pairs


def _positions(baselines_m: ArrayLike) -> list[Position]:
    baselines = _numbers(baselines_m, "baselines_m").astype(float)
    if baselines.ndim != 2 or baselines.shape[1] != 2 or not len(baselines):
        raise AnalysisError(
            f"baselines_m has shape {baselines.shape}, and needs a row (y, z) for each pair."
        )
    for index, length_m in enumerate(np.hypot(*baselines.T)):
        if not _SHORTEST_M <= length_m <= _LONGEST_M:
            raise AnalysisError(
                f"baselines_m[{index}] is {length_m:g} m long, and must be from {_SHORTEST_M:g} to "
                f"{_LONGEST_M:g} m. Check the position and its unit."
            )
    return [Position.from_yz(y_mm, z_mm) for y_mm, z_mm in (1e3 * baselines).tolist()]


def _rate_hz(sample_rate_hz: float) -> float:
    rate = _numbers(sample_rate_hz, "sample_rate_hz")
    if rate.ndim or not 1 <= rate <= 1e12:
        raise AnalysisError(f"sample_rate_hz is {rate!s:.40}, and must be a number from 1 to 1e12.")
    return float(rate)


def _has_masked(values: object) -> bool:
    """Look into lists of arrays too, whose masks NumPy drops when it joins them."""
    if isinstance(values, list | tuple) and values and not np.isscalar(values[0]):
        return any(map(_has_masked, values))
    return bool(np.ma.is_masked(values))


def _numbers(values: ArrayLike, name: str) -> Array:
    if _has_masked(values):
        raise AnalysisError(f"{name} has masked values. Cut them off, or leave that pair out.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise AnalysisError(f"The parts of {name} differ in length. Cut them to one.") from None
    if array.dtype.kind not in "iuf":
        raise AnalysisError(f"{name} holds {array.dtype}, and must hold real numbers.")
    return array.astype(float) if array.dtype.char in "eg" else array
