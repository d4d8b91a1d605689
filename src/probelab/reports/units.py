"""Units that keep the numbers short, for figures, the console and the terminal alike."""

import math
from collections.abc import Mapping
from typing import NamedTuple

_PREFIXES = (1e9, "G"), (1e6, "M"), (1e3, "k"), (1.0, ""), (1e-3, "m"), (1e-6, "µ"), (1e-9, "n")


class Unit(NamedTuple):
    """A unit's size in SI, and its name."""

    size: float
    name: str


def unit_for(largest: float, base: str) -> Unit:
    """Return the multiple of `base` that suits values up to `largest`. Times get small ones."""
    if base == "m⁻³":  # A prefix would be cubed with the metre.
        power = math.floor(math.log10(abs(largest) or 1))
        return Unit(10.0**power, f"1e{power} {base}")
    fitting = [each for each in _PREFIXES if (each[0] <= 1 if base == "s" else each[0] >= 1)]
    size, prefix = next((p for p in fitting if abs(largest) >= 0.9995 * p[0]), fitting[-1])
    return Unit(size, prefix + base)


def named_values(values: Mapping[str, object]) -> str:
    """Return an operating point on one line."""
    return ", ".join(f"{name} = {value_text(value)}" for name, value in values.items())


def value_text(value: object) -> str:
    """Return 300.0 as 300, and text as it is."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)
