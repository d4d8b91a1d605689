"""From the captures of one configuration to its statistics."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from probelab.analysis.kernels import inner_kernel, kernel, streamed
from probelab.analysis.spectra.segments import Batch, Capture, Segmenting
from probelab.analysis.spectra.statistics import Statistics
from probelab.common import AnalysisError, Array

VARIANCE_FLOOR = 1e-12
_MAX_HELD_PHASES = 2**23
_LANES = 64

# Abramowitz and Stegun 4.4.49: atan(t)/t as a polynomial in t², within 2e-8 for t in [0, 1].
_ARCTAN = np.array(
    [0.0028662257, -0.0161657367, 0.0429096138, -0.0752896400, 0.1065626393,
     -0.1420889944, 0.1999355085, -0.3333314528, 1.0],
    dtype=np.float32,
)  # fmt: skip


def measure(
    captures: Callable[[], Iterable[Capture]],
    segmenting: Segmenting,
    baseline_m: Array,
    number: int = 1,
) -> Statistics:
    """Return the statistics of one configuration.

    With θₗ = arg(S₂·conj S₁) in segment l, the mean phase is θ̄ = arg Σ exp(iθₗ) and the variance
    is Σ wrap(θₗ − θ̄)²/(L − 1). The variance needs θ̄ first, so the phases are held; when there
    are too many for that, `captures` is called a second time and must give the same samples.

    The cores take shares of the segments, whose sums are added in order. So the numbers do not
    depend on how many there are.
    """
    bins = segmenting.bins
    sums = np.zeros((6, bins))
    held: list[Array] = []
    segments = 0
    reduce = partial(_reduce, segmenting)
    for own_sums, phases in streamed(reduce, segmenting.shares(captures())):
        sums += own_sums
        segments += len(phases)
        held.append(phases)
        if segments * bins > _MAX_HELD_PHASES:
            held.clear()
    _require_usable(sums, segments, segmenting, number)

    cross_re, cross_im, power1, power2, unit_re, unit_im = sums
    mean_phase = np.arctan2(unit_im, unit_re)
    squares = np.zeros(bins)
    for phases in held or (own for _, own in streamed(reduce, segmenting.shares(captures()))):
        _add_wrapped_squares(phases, mean_phase.astype(np.float32), squares)
    scale = segmenting.density_scale / segments
    return Statistics(
        frequency_hz=segmenting.frequency_hz,
        configurations=np.array([number]),
        baselines_m=np.array([baseline_m], dtype=float),
        segments=np.array([segments]),
        cross=scale * (cross_re + 1j * cross_im)[None],
        power=scale * np.array([[power1, power2]]),
        mean_phase=mean_phase[None],
        phase_variance=squares[None] / (segments - 1) + VARIANCE_FLOOR,
    )


def _require_usable(sums: Array, segments: int, segmenting: Segmenting, number: int) -> None:
    if segments < 2:
        raise AnalysisError(
            f"Configuration {number} has too few segments: {segments} of "
            f"{segmenting.segment_samples:,} samples, and a phase variance needs two. A segment "
            "never spans two captures, so use shorter segments or a longer dwell."
        )
    if not np.isfinite(sums).all():
        raise AnalysisError(
            f"Configuration {number} has samples that are NaN, infinite or absurdly large. "
            "Leave it out, or mend the recording and import it again."
        )


def _reduce(segmenting: Segmenting, share: list[Batch]) -> tuple[Array, Array]:
    """Return the sums over a share's segments, and their cross phases as (segments, bins)."""
    ends = np.cumsum([batch.codes.shape[1] // segmenting.segment_samples for batch in share])
    sums, phases = np.zeros((6, segmenting.bins)), np.empty((ends[-1], segmenting.bins), np.float32)
    for batch, out in zip(share, np.split(phases, ends[:-1]), strict=True):
        _add_segments(segmenting.transformed(batch).view(np.float32), sums, out)
    return sums, phases


@kernel
def _add_segments(spectra: Array, sums: Array, phases: Array) -> None:
    # The loops are kept short and apart, because the compiler then vectorises each of them. The
    # remainder of such a loop may round otherwise, so there is none: f_max changes no bin.
    bins = phases.shape[1]
    padded = bins + -bins % _LANES
    terms = np.zeros((4, padded))
    unit = np.empty((3, padded), dtype=np.float32)
    for segment in range(len(phases)):
        first, second = spectra[0, segment, 2:], spectra[1, segment, 2:]
        for b in range(bins):
            re1, im1 = np.float64(first[2 * b]), np.float64(first[2 * b + 1])
            re2, im2 = np.float64(second[2 * b]), np.float64(second[2 * b + 1])
            terms[0, b] = re2 * re1 + im2 * im1
            terms[1, b] = im2 * re1 - re2 * im1
            terms[2, b] = re1 * re1 + im1 * im1
            terms[3, b] = re2 * re2 + im2 * im2
        for b in range(padded):
            inverse = 1 / np.sqrt(terms[2, b] * terms[3, b] + 1e-300)
            unit[0, b] = terms[0, b] * inverse
            unit[1, b] = terms[1, b] * inverse
        for b in range(padded):
            unit[2, b] = _angle(unit[0, b], unit[1, b])
        for b in range(bins):
            phases[segment, b] = unit[2, b]
        for row in range(4):
            for b in range(bins):
                sums[row, b] += terms[row, b]
        for row in range(2):
            for b in range(bins):
                sums[4 + row, b] += unit[row, b]


@inner_kernel
def _angle(x: np.float32, y: np.float32) -> np.float32:
    """Return atan2(y, x) without a library call, which would keep the loop scalar."""
    steep = abs(y) > abs(x)
    small, large = (abs(x), abs(y)) if steep else (abs(y), abs(x))
    ratio = small / (large + np.float32(1e-30))
    series = np.float32(0)
    for index in range(len(_ARCTAN)):
        series = series * (ratio * ratio) + _ARCTAN[index]
    angle = np.float32(np.pi / 2) - ratio * series if steep else ratio * series
    angle = np.float32(np.pi) - angle if x < 0 else angle
    return -angle if y < 0 else angle


@kernel
def _add_wrapped_squares(phases: Array, mean_phase: Array, squares: Array) -> None:
    for segment in range(len(phases)):
        for b in range(len(mean_phase)):
            apart = abs(phases[segment, b] - mean_phase[b])
            wrapped = np.float32(2 * np.pi) - apart if apart > np.float32(np.pi) else apart
            squares[b] += wrapped * wrapped
