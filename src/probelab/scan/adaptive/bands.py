"""Which bands further visits should serve."""

from collections.abc import Sequence

from probelab.analysis import Advice, Band, Convergence, Verdict

BEYOND_VISITS = frozenset({Advice.CALIBRATION, Advice.WIDER_SEARCH, Advice.SHIELDING})
"""Advice that no visit can follow."""

LOST_COHERENCE = frozenset({Advice.SHORTER_BASELINES, Advice.BASELINES_ALONG})


def open_bands(verdict: Verdict, chosen: Sequence[int], *, hints: bool) -> dict[int, Band]:
    """Return the unconverged bands by their numbers: the chosen ones, or else those with waves.

    With `hints`, a band that only hints at a signal counts as one with waves.
    """

    def has_waves(band: Band) -> bool:
        return shows_waves(band) or (hints and band.state == Convergence.NOT_CONVERGED)

    return {
        number: band
        for number, band in enumerate(verdict.bands, 1)
        if band.state != Convergence.CONVERGED and (number in chosen if chosen else has_waves(band))
    }


def shows_waves(band: Band) -> bool:
    """Return whether bins of the band show a signal one by one, or would on better baselines.

    Judged after every visit, an empty band often hints at a pooled signal by chance.
    """
    return band.state != Convergence.NO_SIGNAL and (
        band.resolved > 0 or band.ambiguous > 1 or not LOST_COHERENCE.isdisjoint(band.advice)
    )
