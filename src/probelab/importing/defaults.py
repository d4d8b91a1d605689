"""The analysis settings of an imported run, chosen from its recordings and its layout."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from probelab.analysis.baselines import (
    EXACT,
    AliasPattern,
    common_line,
    longest_m,
    peak_separation_rad_m,
)
from probelab.common import Array, baselines_of, counted, scaled
from probelab.importing.rates import common_step
from probelab.importing.spool import Take
from probelab.importing.survey import SharedSignal, is_pulsed, shared_signal
from probelab.settings import MAX_SEGMENT_SAMPLES, AnalysisSettings, Settings

_PAPER = Settings()
_PAPER_TOP_HZ = _PAPER.analysis.f_max_hz
_PAPER_BIN_HZ = _PAPER.acquisition.sample_rate_hz / _PAPER.analysis.segment_samples

_SHORTEST_SEGMENT = 16
_SURVEY_SEGMENT = 2**16
_SEGMENTS, _SEGMENTS_OF_ALL = 8, 100
"""Wanted at each place, unless fewer give so many over all places."""
_WHOLE_CAPTURES = 4
"""From so many captures at a place, each may be one segment. For pulses, two will do."""
_FEWEST_BINS, _BINS, _MOST_BINS = 10, 200, 2000
"""Across the signal: the fewest, and the paper's. Then the most in all, for the sake of time."""
_HEADROOM = 1.2
_FRINGE, _BULK = 0.02, 0.9
"""The shares of the signal between which its bulk lies."""
_BANDS, _BAND_BINS = 4, 8
_WIDEST_RAD_M = 1e7  # That the settings allow.
_REACH_RAD = 143, 300
"""The search over the longest baseline: the paper's, and the most that stays quick."""


@dataclass(frozen=True)
class Choice:
    """The value of one key of the analysis settings, and why."""

    key: str
    value: Any
    reason: str
    assumed: bool = False
    """Whether it rests on something that only the user can know."""

    def __str__(self) -> str:
        values = self.value if isinstance(self.value, tuple) else [self.value]
        shown = ", ".join(f"{value:.7g}" for value in values)
        return f"{self.key} = {shown}: {self.reason}" if shown else f"{self.key}: {self.reason}"


def choose_analysis(places: Sequence[Sequence[Take]], given: Mapping[str, Any]) -> list[Choice]:
    """Choose what `given` leaves open, and say what it leaves out.

    Each place's takes have one position and one rate.
    """
    stated = _PAPER.analysis.changed(**given)
    alike = [takes for takes in places if _has_common_bins(places[0][0], takes[0].sample_rate_hz)]
    choices = [*_frequencies(alike, stated, given)]
    if len(alike) < len(places):
        reason = (
            f"{choices[0].reason} Some recordings have rates too unlike the first's to share its "
            "bins; leave them out with --exclude, or import them as a run of their own."
        )
        choices[0] = replace(choices[0], reason=reason, assumed=True)
    if "k_max_rad_m" not in given:
        choices.append(_search_range(baselines_of({takes[0].position: 0 for takes in places})))
    return choices


def _has_common_bins(first: Take, rate_hz: float) -> bool:
    """Return whether a segment that fits the first capture can be had at another rate too."""
    samples, ratio = max(first.lengths[0], _SHORTEST_SEGMENT), rate_hz / first.sample_rate_hz
    whole = common_step(first.sample_rate_hz, [rate_hz]) <= samples
    return (
        whole
        and _SHORTEST_SEGMENT / (samples + 1) <= ratio <= MAX_SEGMENT_SAMPLES / _SHORTEST_SEGMENT
    )


def _frequencies(
    places: Sequence[Sequence[Take]], stated: AnalysisSettings, given: Mapping[str, Any]
) -> Iterator[Choice]:
    rates = [takes[0].sample_rate_hz for takes in places]
    rate_hz, nyquist_hz = rates[0], min(rates) / 2
    lengths = [
        np.concatenate([take.lengths for take in takes]) * (rate_hz / own_hz)
        for takes, own_hz in zip(places, rates, strict=True)
    ]
    pulsed, usual = is_pulsed(places), int(np.median([place.max() for place in lengths]) + 0.5)
    longest, step = _longest_segment(lengths, usual, pulsed), common_step(rate_hz, rates)
    step = step if step <= longest else 1

    def fitted(samples: int) -> int:
        return step * max(samples // step, math.ceil(_SHORTEST_SEGMENT / step))

    # Segments that cut a pulse spread it over all frequencies.
    cuts = 1, 1 if pulsed else 8
    looks = (fitted(min(longest, _SURVEY_SEGMENT) // parts) / rate_hz for parts in cuts)
    signal = shared_signal(places, *looks)
    wanted = round(rate_hz / _bin_width_hz(signal, nyquist_hz))
    why = "fine enough for the signal" if signal else "for want of a signal to go by"
    if wanted > longest or (pulsed and 5 * wanted > longest):
        wanted, why = longest, "as fine as the captures allow"
    samples = fitted(min(wanted, MAX_SEGMENT_SAMPLES))
    if "segment_samples" in given:
        samples, why = stated.segment_samples, "as asked"
    width_hz, counts = rate_hz / samples, _segments(lengths, samples)
    spread = "" if counts.min() == counts.max() else f"{counts.min():,} to "
    reason = (
        f"bins of {scaled(width_hz, 'Hz')}, {why}, with {spread}"
        f"{counted(int(counts.max()), 'segment')} at each configuration."
    )
    if max(rates) > 1.001 * min(rates):
        reason += f" It counts samples at {scaled(rate_hz, 'S/s')}."
    if cut := pulsed and 2 <= usual // samples <= _SEGMENTS:
        reason += (
            " Each capture is a pulse, and segments that cut it bias the wavenumbers. Two or more "
            "captures at each configuration, as from all pairs of an array, keep it whole."
        )
    yield Choice("segment_samples", samples, reason, assumed=cut)
    top = _top(signal, width_hz, nyquist_hz, stated.f_max_hz if "f_max_hz" in given else None)
    yield top
    yield _bands(signal.up_to(top.value), width_hz, top.value)


def _segments(lengths: Sequence[Array], samples: int) -> Array:
    return np.array([np.sum((captures + 0.5) // samples) for captures in lengths], dtype=int)


def _longest_segment(lengths: Sequence[Array], usual: int, pulsed: bool) -> int:
    """Return the most samples that leave enough segments at three places in four."""
    enough = int(np.clip(math.ceil(_SEGMENTS_OF_ALL / len(lengths)), 2, _SEGMENTS))
    if_whole = 2 if pulsed else min(enough, _WHOLE_CAPTURES)
    for parts in range(1, max(usual // _SHORTEST_SEGMENT, 1) + 1):
        samples = _smooth(usual // parts)
        most_have = np.quantile(_segments(lengths, samples), 0.25, method="higher")
        if most_have >= (if_whole if parts == 1 else enough):
            return samples
    return _SHORTEST_SEGMENT


def _smooth(most: int) -> int:
    """Return the largest number up to this with no prime factor over 5, as the FFT likes."""
    most = max(most, 1)
    odd = [3**b * 5**c for b in range(3) for c in range(14) if 3**b * 5**c <= most]
    return int(max(part << ((most // part).bit_length() - 1) for part in odd))


def _round_up(value: float) -> float:
    """Return the first of 1, 2, 2.5, 4 and 5, times a power of ten, that is no less."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(n * decade for n in (1, 2, 2.5, 4, 5, 10) if n * decade >= value * (1 - 1e-9))


def _bin_width_hz(signal: SharedSignal, nyquist_hz: float) -> float:
    """Give the bulk of the signal as many bins as the paper's has."""
    if not signal:
        return min(_PAPER_BIN_HZ, _round_up(nyquist_hz / _BINS))
    # A lone spur far above the waves is not worth coarser bins, nor a lone line finer ones.
    reach_hz, bulk_hz = float(np.quantile(signal.frequency_hz, _BULK)), signal.quantile_hz(_BULK)
    width_hz = _round_up(bulk_hz / _BINS)
    # Within the paper's range its bins are kept, so that results compare.
    if bulk_hz <= _PAPER_TOP_HZ and reach_hz >= _FEWEST_BINS * _PAPER_BIN_HZ:
        width_hz = _PAPER_BIN_HZ
    return max(width_hz, _round_up(_HEADROOM * reach_hz / (_MOST_BINS / 2)))


def _top(
    signal: SharedSignal, width_hz: float, nyquist_hz: float, stated_hz: float | None
) -> Choice:
    """Cover all signal, and as many bins as the paper does, in which fainter waves may lie."""
    top_hz = max(min(_PAPER_TOP_HZ, _BINS * width_hz), _FEWEST_BINS * width_hz)
    needed_hz = float(signal.frequency_hz.max(initial=0))
    if not signal:
        top_hz = _BINS * width_hz
    elif needed_hz > top_hz:
        top_hz = float(f"{_HEADROOM * needed_hz:.2g}")
    top_hz = stated_hz or min(top_hz, _MOST_BINS * width_hz, nyquist_hz)
    if not signal:
        return Choice("f_max_hz", top_hz, "a quick look found no signal that both probes share.")
    span = f"from {scaled(signal.frequency_hz[0], 'Hz')} to {scaled(needed_hz, 'Hz')}"
    if needed_hz <= top_hz:
        return Choice("f_max_hz", top_hz, f"the probes share a signal {span}.")
    reason = (
        f"the probes share a signal {span}, and what lies above {scaled(top_hz, 'Hz')} is not "
        "analysed. Raise f_max_hz to see it."
    )
    return Choice("f_max_hz", top_hz, reason, assumed=True)


def _bands(signal: SharedSignal, width_hz: float, top_hz: float) -> Choice:
    """Give the signal bands of its own, so that empty ones say nothing about it."""
    if not signal or (top_hz == _PAPER_TOP_HZ and signal.quantile_hz(_BULK) >= top_hz / 10):
        return Choice("band_edges_hz", (), "left to the analysis, which knows the paper's bands.")
    top = int(top_hz / width_hz * (1 + 1e-6))
    low, high = (signal.quantile_hz(share) / width_hz for share in (_FRINGE, _BULK))
    count = int(np.clip((high - low) // _BAND_BINS, 1, _BANDS))
    edges = [0]
    for edge in np.rint(np.linspace(low - 1, high + 2, count + 1)).astype(int).tolist():
        if edges[-1] + _BAND_BINS / 2 <= edge <= top - _BAND_BINS / 2:
            edges.append(edge)
    edges_hz = (*(edge * width_hz for edge in edges), top_hz)
    return Choice("band_edges_hz", edges_hz, "the bulk of the signal has bands of its own.")


def _search_range(baselines_m: Array) -> Choice:
    """Return the widest range in which no two wave vectors give the same phases."""
    length_m, paper = longest_m(baselines_m), _PAPER.analysis.k_max_rad_m
    least, most = (reach / length_m for reach in _REACH_RAD)
    k_max = _three_digits(min(max(paper, least), most, _WIDEST_RAD_M))
    alias = None
    while len(aliases := _exact_aliases(baselines_m, k_max)) and aliases.min() < 2 * k_max:
        alias = float(aliases.min())
        # A wave on one edge must not reach round to the other.
        k_max = _three_digits((alias - min(peak_separation_rad_m(baselines_m), 0.02 * alias)) / 2)
    if alias is None:
        basis = "the paper's range" if k_max == paper else "the paper's range, scaled to the layout"
        return Choice("k_max_rad_m", k_max, f"{basis}. It holds no exact alias.")
    reason = (
        f"the widest range without exact aliases, which lie {alias:,.4g} rad/m apart. This assumes "
        f"that every wave lies within ±{k_max:,g} rad/m: one beyond would show at a false "
        "wavenumber, or as going the other way. Only unevenly spaced baselines can tell."
    )
    return Choice("k_max_rad_m", k_max, reason, assumed=True)


def _exact_aliases(baselines_m: Array, k_max_rad_m: float) -> Array:
    """Return their lengths as the search measures them: along the line, or along the axes."""
    pattern = AliasPattern.of(baselines_m, k_max_rad_m)
    order = np.inf if common_line(baselines_m) is None else 2
    return np.asarray(np.linalg.norm(pattern.peaks_rad_m[pattern.heights >= EXACT], order, axis=1))


def _three_digits(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{math.floor(value / unit + 1e-6) * unit:.3g}")
