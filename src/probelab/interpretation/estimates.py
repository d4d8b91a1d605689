"""A number with its uncertainty."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Parameter:
    """A value and the half-width of its 68 % interval. NaN cannot be known; a σ of 0 was held."""

    value: float = math.nan
    sigma: float = math.nan

    @property
    def known(self) -> bool:
        """Whether there is a value."""
        return not math.isnan(self.value)

    def __str__(self) -> str:
        if not self.known:
            return "cannot be known"
        return estimate_text(self.value, self.sigma) if self.sigma else f"{self.value:g} (held)"


def estimate_text(value: float, sigma: float) -> str:
    """Return a value to the second digit of its error."""
    if math.isnan(value):
        return "–"
    if not 0 < sigma < math.inf:
        return f"{value:.0f}" if value == round(value) else f"{value:.4g}"
    decimals = 1 - math.floor(math.log10(sigma))
    if abs(value) >= 1e9:
        power = math.floor(math.log10(abs(value)))
        return f"({estimate_text(value / 10**power, sigma / 10**power)})e{power}"
    if decimals > 6:
        return f"{value:.3e} ± {sigma:.1e}"
    return " ± ".join(f"{round(each, decimals):z.{max(decimals, 0)}f}" for each in (value, sigma))
