"""Verdicts in the operator's words. No Qt."""

from probelab.analysis import Convergence, Verdict

SIGNS = {Convergence.CONVERGED: "✓", Convergence.NOT_CONVERGED: "?", Convergence.NO_SIGNAL: "–"}


def advice(verdict: Verdict) -> str:
    """Return what would help, with the bands that it would help."""
    helped: dict[str, list[str]] = {}
    for band in verdict.bands:
        for remedy in band.advice:
            helped.setdefault(remedy, []).append(band.edges())
    if helped:
        lines = (f"Try {remedy}: {', '.join(bands)} MHz." for remedy, bands in helped.items())
        return "\n".join(lines)
    if verdict.converged:
        return "Every band that holds a signal has converged."
    return "No band holds a signal. Check the probes, the cables and the input ranges."
