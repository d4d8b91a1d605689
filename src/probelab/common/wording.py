"""Counts, lists and quantities, as people read them."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    """Return '1 bin' or '2 bins'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 8) -> str:
    """Return 'a, b and c', cut short if there are many."""
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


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


def frequency_unit(highest_hz: float) -> tuple[float, str]:
    """Return the size and name of the unit that suits frequencies up to this."""
    if highest_hz >= 1e6:
        return 1e6, "MHz"
    return (1e3, "kHz") if highest_hz >= 1e3 else (1.0, "Hz")
