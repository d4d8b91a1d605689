"""The paper's three constraints on a scan. The last two are for its own plasma and estimator."""

from dataclasses import dataclass

from probelab.common import scaled
from probelab.scan.schedule import Estimate

_LEAST_SEGMENTS = 1000
_WIDEST_BIN_HZ = 50e3
_FOLD_BIN_HZ = 2e3


@dataclass(frozen=True)
class Constraint:
    """A rule, and how a scan stands to it."""

    name: str
    rule: str
    value: str
    met: bool

    def __str__(self) -> str:
        return f"{self.value}: {'met' if self.met else 'NOT met'}"


def paper_constraints(
    sample_rate_hz: float, cost: Estimate, highest_wave_hz: float
) -> tuple[Constraint, ...]:
    """Check the sample rate against the highest expected wave, then L and δf."""
    return (
        Constraint(
            "Sample rate",
            f"over 2 × {scaled(highest_wave_hz, 'Hz')}",
            scaled(sample_rate_hz, "S/s"),
            sample_rate_hz > 2 * highest_wave_hz,
        ),
        Constraint(
            "Segments L",
            f"{_LEAST_SEGMENTS:,} or more",
            f"{cost.segments:,}",
            cost.segments >= _LEAST_SEGMENTS,
        ),
        Constraint(
            "Bin width δf",
            f"≤ {_WIDEST_BIN_HZ / 1e3:g} kHz; {_FOLD_BIN_HZ / 1e3:g} for folds",
            scaled(cost.bin_width_hz, "Hz"),
            cost.bin_width_hz <= _WIDEST_BIN_HZ * (1 + 1e-6),
        ),
    )
