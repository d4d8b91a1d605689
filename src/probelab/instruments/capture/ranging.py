"""Choosing input ranges that the signal fills without clipping."""

from dataclasses import dataclass

import numpy as np

from probelab.common import Array
from probelab.instruments.protocols import Scale
from probelab.settings import Channel

_HEADROOM = 2.0  # Waves are stronger at some places, and a long record has rarer peaks.
_NARROWEST_V, _WIDEST_V = 1e-3, 80.0


@dataclass(frozen=True)
class Preview:
    """One short capture that is not saved."""

    sample_rate_hz: float
    volts: Array
    """(2, samples)"""
    clipped: tuple[int, int]
    channels: tuple[Channel, Channel]
    """As the digitizer reported them."""


def count_clipped(codes: Array, scale: Scale) -> int:
    """Return how many codes lie at or past the ends of the range."""
    if not codes.size or (codes.min() > scale.lowest and codes.max() < scale.highest):
        return 0
    return int(np.count_nonzero((codes <= scale.lowest) | (codes >= scale.highest)))


def widened(channel: Channel, factor: float = 2.5) -> Channel:
    """Return the channel with a range that is wider by more than one step of any scope."""
    return channel.changed(range_v=max(channel.range_v, min(factor * channel.range_v, _WIDEST_V)))


def better_range(channel: Channel, volts: Array, clipped: bool) -> Channel:
    """Return the channel to try next, or the same one if it suits the signal."""
    if clipped:
        return widened(channel, 5)
    low, high = float(volts.min()), float(volts.max())
    reach = 2 * max(high - channel.offset_v, channel.offset_v - low)
    range_v = min(max(_HEADROOM * (high - low), _NARROWEST_V), _WIDEST_V)
    if 0.75 * _HEADROOM * reach <= channel.range_v <= 3 * range_v:
        return channel
    # A small signal's size is uncertain by a code or two, so the range shrinks in steps.
    range_v = max(range_v, channel.range_v / 20)
    return channel.changed(
        range_v=float(f"{range_v:.3g}"), offset_v=float(f"{(low + high) / 2:.3g}")
    )
