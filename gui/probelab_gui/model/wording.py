"""Quantities and verdicts in the operator's words. No Qt."""

from probelab.analysis.outcome import Band, Convergence, Verdict

SIGNS = {Convergence.CONVERGED: "✓", Convergence.NOT_CONVERGED: "?", Convergence.NO_SIGNAL: "–"}


def scaled(value: float, unit: str) -> str:
    """Return a quantity with the prefix that suits it, as in 50 kHz."""
    prefixes = (1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")
    size, prefix = next((p for p in prefixes if abs(value) >= 0.9995 * p[0]), (1, ""))
    return f"{value / size:.3g} {prefix}{unit}"


def duration(seconds: float) -> str:
    """Return a span of time, no finer than an estimate deserves."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def counted(count: int, thing: str) -> str:
    """Return a number with its noun."""
    return f"{count:,} {thing}{'s' * (count != 1)}"


def band_range(band: Band) -> str:
    """Return a band's edges in MHz, without the unit."""
    return f"{band.low_hz / 1e6:.3g}–{band.high_hz / 1e6:.3g}"


def overall(verdict: Verdict) -> Convergence:
    """Return the state of all bands together."""
    if verdict.converged:
        return Convergence.CONVERGED
    silent = all(band.state is Convergence.NO_SIGNAL for band in verdict.bands)
    return Convergence.NO_SIGNAL if silent else Convergence.NOT_CONVERGED


def advice(verdict: Verdict) -> str:
    """Return what would help, with the bands that it would help."""
    helped: dict[str, list[str]] = {}
    for band in verdict.bands:
        for remedy in band.advice:
            helped.setdefault(remedy, []).append(band_range(band))
    if helped:
        lines = (f"Try {remedy}: {', '.join(bands)} MHz." for remedy, bands in helped.items())
        return "\n".join(lines)
    if verdict.converged:
        return "Every band that holds a signal has converged."
    return "No band holds a signal. Check the probes, the cables and the input ranges."
