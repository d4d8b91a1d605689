"""The paper's figures of merit and its claims, beside what was measured here."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from probelab.analysis.baselines import nyquist_rad_m
from probelab.common import Array
from probelab.studies.paper.cases import SCHEMES, Case
from probelab.studies.paper.results import BANDS, RANKS, Results
from probelab.synthetic import RANK_CLASSES, is_accurate

UNSTATED = "–"

_SETTLED_1 = ("3–4", "3–4", "< 10", "< 10", "about 1")
_PAPER_ERRORS = {
    Case(2): ("4", "3", "38", "38", "139"),
    Case(20): ("3–4", "3–4", "< 10", "< 10", "1.5"),
    Case(50): _SETTLED_1,
    Case(100): _SETTLED_1,
    Case(200): _SETTLED_1,
    Case.in_scheme(2, 20): ("< 10", "< 10", UNSTATED, "> 10", "> 10"),
    Case.in_scheme(2, 50): ("< 10", "< 10", "< 10", "0.7", "0.6"),
    Case.in_scheme(2, 100): ("< 10",) * 5,
    Case.in_scheme(2, 200): ("< 10",) * 5,
}
_PAPER_MS = 200  # The paper gives ranks and occupancy for this duration only.
_PAPER_RANKS = {
    1: ("69.7", "3.8", "4.4", "21.0", "1.2"),
    2: ("94.8", "2.6", UNSTATED, UNSTATED, "0.4"),
}
_PAPER_OCCUPANCY = {1: ("156", "98.9"), 2: ("1813", "17.6")}
_COVERAGE_MARGIN = {1: 3, 2: 2}


@dataclass(frozen=True)
class Merit:
    """One figure of merit: as the paper states it, and ours for each seed."""

    case: str
    quantity: str
    paper: str
    ours: Array


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, tested on the median over the seeds."""

    statement: str
    holds: bool
    evidence: str


def merits(results: Results) -> Iterator[Merit]:
    """Yield the figures of merit of every case that was run."""
    study = results.study
    for case in (case for case in _PAPER_ERRORS if case in results.trials):
        for band, (name, paper) in enumerate(zip(BANDS, _PAPER_ERRORS[case], strict=True), 1):
            quantity = f"Median error of band {band} (%)"
            yield Merit(label(case), quantity, paper, results.over_seeds(case, name))
    for scheme in SCHEMES:
        case = study.longest(scheme)
        ranks = _PAPER_RANKS[scheme] if case.duration_ms == _PAPER_MS else (UNSTATED,) * 5
        stated = scheme == 1 or case.duration_ms == _PAPER_MS
        bins, sharing = _PAPER_OCCUPANCY[scheme] if stated else (UNSTATED,) * 2
        for quantity, paper, name in (
            *zip((f"Modes: {kind} (%)" for kind in RANK_CLASSES), ranks, RANKS, strict=True),
            ("Bins that hold a mode", bins, "occupied_bins"),
            ("Modes that share a bin (%)", sharing, "sharing_percent"),
        ):
            yield Merit(label(case), quantity, paper, results.over_seeds(case, name))
    ablation = results.ablation
    for group, quantity, paper, ours in (
        ("Range", "Nyquist limit (krad/m)", "1.05", nyquist_rad_m(study.baselines_m) / 1e3),
        ("Range", "Highest k_z recovered (krad/m)", "about 22", _reach_rad_m(results) / 1e3),
        ("Ablation", "Target's k_z (krad/m)", "3.782", ablation.target_kz_rad_m / 1e3),
        ("Ablation", "Target's frequency (MHz)", "1.727", ablation.target_hz / 1e6),
        ("Ablation", "Modes in its bin", "83", len(ablation.bin_kz_rad_m)),
        ("Ablation", "Peak of the lone mode (krad/m)", "3.779", ablation.peaks_rad_m[0] / 1e3),
        ("Ablation", "Peak of the crowded bin (krad/m)", "3.253", ablation.peaks_rad_m[1] / 1e3),
    ):
        yield Merit(group, quantity, paper, np.array([ours]))


def claims(results: Results) -> Iterator[Claim]:
    """Yield the claims that the cases which were run can test."""
    for case, converged, statement in (
        (Case(2), 2, "At 2 ms, bands 1 and 2 are under 10 % and bands 3 to 5 are not."),
        (Case(20), 5, "In scheme 1, all bands are under 10 % at 20 ms."),
        (Case(50), 5, "In scheme 1, all bands are under 10 % at 50 ms."),
        (Case.in_scheme(2, 50), 5, "In scheme 2, all bands are under 10 % at 50 ms."),
        (Case.in_scheme(2, 200), 5, "In scheme 2, all bands are under 10 % at 200 ms."),
    ):
        if case in results.trials:
            errors = np.array([results.median(case, name) for name in BANDS])
            holds = np.array_equal(is_accurate(errors), np.arange(len(BANDS)) < converged)
            yield Claim(statement, holds, f"{', '.join(map(rounded, errors))} %")
    for scheme, margin in _COVERAGE_MARGIN.items():
        if (case := Case.in_scheme(scheme, _PAPER_MS)) in results.trials:
            paper, ours = float(_PAPER_RANKS[scheme][0]), results.median(case, RANKS[0])
            yield Claim(
                f"In scheme {scheme}, rank 1 covers {paper} % of the modes at 200 ms (± {margin}).",
                abs(ours - paper) <= margin,
                f"{ours:.1f} %",
            )
    yield _ablation_claim(results)
    yield _ion_acoustic_claim(results)


def label(case: Case) -> str:
    """Return the name of a case in tables."""
    if case.dispersion == "ion_acoustic":
        return f"Ion-acoustic, {case.duration_ms} ms"
    schemes = [scheme for scheme in SCHEMES if case == Case.in_scheme(scheme, case.duration_ms)]
    kind = f"Scheme {schemes[0]}" if len(schemes) == 1 else "Both schemes"
    return f"{kind}, {case.duration_ms} ms"


def rounded(value: float) -> str:
    """Return a percentage or the like with two or three figures."""
    if np.isnan(value):
        return UNSTATED
    return f"{value:.{0 if value >= 99.95 else 1 if value >= 0.995 else 2}f}"


def _reach_rad_m(results: Results) -> float:
    truth = results.detail(1).truth
    return float(np.abs(truth.mode_kz_rad_m[truth.mode_peak_rank == 1]).max(initial=0))


def _ablation_claim(results: Results) -> Claim:
    ablation = results.ablation
    step = ablation.k_rad_m[1] - ablation.k_rad_m[0]
    alone, crowded = np.abs(ablation.peaks_rad_m - ablation.target_kz_rad_m)
    return Claim(
        "A lone mode is found within one grid step, and its crowded bin's peak moves away.",
        bool(alone <= step and crowded > 2 * step),
        f"off by {alone:.0f} and {crowded:.0f} rad/m; a step is {step:.1f}",
    )


def _ion_acoustic_claim(results: Results) -> Claim:
    """Gradual: no jump from a wrong peak to the right one, and a scatter that falls with L."""
    cases = [Case.ion_acoustic(ms) for ms in results.study.durations_ms]
    offsets = [results.median(case, "median_offset_rad_m") for case in cases]
    on_the_curve = results.median(cases[0], "coverage_percent") > 90
    # Once the scatter is below half a grid step, the rounding to the grid hides any further fall.
    floor = results.study.analysis.k_max_rad_m / (results.study.analysis.grid_points - 1)
    falls = all(after < max(before, floor) for before, after in pairwise(offsets))
    return Claim(
        "Ion-acoustic waves are found from the start, and improve gradually with L.",
        on_the_curve and falls,
        f"median offsets of {', '.join(map(rounded, offsets))} rad/m",
    )
