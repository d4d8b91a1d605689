"""Which bands further visits should serve."""

from collections.abc import Sequence

from probelab.analysis import Advice, Band, Convergence, Verdict

BEYOND_VISITS = frozenset({Advice.CALIBRATION, Advice.WIDER_SEARCH, Advice.SHIELDING})
"""Advice that no visit can follow."""

LOST_COHERENCE = frozenset({Advice.SHORTER_BASELINES, Advice.BASELINES_ALONG})


def open_bands(verdict: Verdict, chosen: Sequence[int], *, hints: bool) -> dict[int, Band]:
    """Return the unconverged bands by their numbers: the chosen ones, or else those with waves.

    With `hints`, a band counts too if it hints at a signal, or if waves fade into it from below.
    """
    bands = dict(enumerate(verdict.bands, 1))

    def has_waves(number: int) -> bool:
        band, below = bands[number], bands.get(number - 1)
        fading = bool(below and below.ambiguous and below.resolved > 2 * below.no_signal)
        return shows_waves(band) or (hints and (band.state == Convergence.NOT_CONVERGED or fading))

    return {
        number: band
        for number, band in bands.items()
        if band.state != Convergence.CONVERGED
        and (number in chosen if chosen else has_waves(number))
    }


def shows_waves(band: Band) -> bool:
    """Return whether bins of the band show a signal one by one, or would on better baselines.

    Judged after every visit, an empty band often hints at a pooled signal by chance.
    """
    return band.state != Convergence.NO_SIGNAL and (
        band.resolved > 0 or band.ambiguous > 1 or not LOST_COHERENCE.isdisjoint(band.advice)
    )
