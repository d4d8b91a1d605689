"""Verdicts in the operator's words. No Qt."""

from probelab.analysis import Convergence, Verdict
from probelab.common import frequency_unit

SIGNS = {
    Convergence.CONVERGED: "✓",
    Convergence.NOT_CONVERGED: "?",
    Convergence.NO_SIGNAL: "–",
    Convergence.MASKED: "×",
}


def band_unit(verdict: Verdict) -> tuple[float, str]:
    """Return the size and name of the unit in which a verdict's bands are given."""
    return frequency_unit(verdict.edges_hz[-1])


def advice(verdict: Verdict) -> str:
    """Return what would help, with the bands that it would help."""
    helped: dict[str, list[str]] = {}
    size, unit = band_unit(verdict)
    for band in verdict.bands:
        for remedy in band.advice:
            helped.setdefault(remedy, []).append(band.edges(size))
    if helped:
        lines = (f"Try {remedy}: {', '.join(bands)} {unit}." for remedy, bands in helped.items())
        return "\n".join(lines)
    if verdict.converged:
        return "Every band that holds a signal has converged."
    return "No band holds a signal. Check the probes, the cables and the input ranges."
