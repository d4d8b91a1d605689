"""Segments that last equally long at several sample rates, and so have the same bins."""

import math
from collections.abc import Iterable
from fractions import Fraction

from probelab.storage import SAME_RATE


def common_step(rate_hz: float, others_hz: Iterable[float]) -> int:
    """Return the fewest samples at one rate that last a whole number of samples at the others."""
    return math.lcm(*(_denominator(other / rate_hz) for other in set(others_hz)))


def _denominator(ratio: float) -> int:
    nearest = (Fraction(ratio).limit_denominator(2**bits) for bits in range(64))
    return next(near.denominator for near in nearest if abs(near / ratio - 1) <= SAME_RATE)
