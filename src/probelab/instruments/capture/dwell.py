"""Agreeing with a digitizer on the captures that make up a dwell."""

import math
from dataclasses import replace

from probelab.instruments.protocols import CaptureSetup, Digitizer
from probelab.settings import Acquisition, Channel


def requested_setup(acquisition: Acquisition) -> CaptureSetup:
    """Return the settings as one capture that lasts the whole dwell."""
    channels = acquisition.probe1, acquisition.probe2
    return CaptureSetup(
        acquisition.sample_rate_hz, acquisition.samples, channels, acquisition.trigger
    )


def negotiate(
    digitizer: Digitizer, request: CaptureSetup, max_samples: int | None = None
) -> CaptureSetup:
    """Configure the digitizer for a dwell as long as `request`, and return what it reports.

    The dwell keeps its length in time at whatever rate the instrument offers. If it needs
    several captures, they are made as short as still covers it.
    """
    duration_s = request.samples / request.sample_rate_hz
    asked = replace(request, samples=min(request.samples, max_samples or request.samples))
    setup = digitizer.configure(asked)
    needed = round(duration_s * setup.sample_rate_hz)
    if not math.isclose(setup.sample_rate_hz, request.sample_rate_hz, rel_tol=1e-4):
        samples = min(needed, max_samples or needed)
        asked = replace(request, sample_rate_hz=setup.sample_rate_hz, samples=samples)
        setup = digitizer.configure(asked)
    captures = captures_for(duration_s, setup)
    if captures > 1 and captures * setup.samples > 1.01 * needed:
        setup = digitizer.configure(replace(asked, samples=math.ceil(needed / captures)))
    return setup


def captures_for(duration_s: float, setup: CaptureSetup) -> int:
    """Return how many such captures cover the duration, give or take rounding."""
    return max(1, math.ceil(duration_s * setup.sample_rate_hz / setup.samples * (1 - 1e-4)))


def coercions(request: CaptureSetup, setup: CaptureSetup) -> list[str]:
    """Return a sentence for each setting that the instrument changed."""
    notes = []
    if not math.isclose(setup.sample_rate_hz, request.sample_rate_hz, rel_tol=1e-4):
        notes.append(
            f"The digitizer samples at {setup.sample_rate_hz / 1e6:g} MS/s, not at the "
            f"{request.sample_rate_hz / 1e6:g} MS/s asked for. Its own rate is stored and analysed."
        )
    duration_s = request.samples / request.sample_rate_hz
    captures = captures_for(duration_s, setup)
    actual_s = captures * setup.samples / setup.sample_rate_hz
    if captures > 1 or not math.isclose(actual_s, duration_s, rel_tol=1e-3):
        notes.append(
            f"The dwell of {duration_s * 1e3:g} ms becomes {captures} × {setup.samples:,} samples, "
            f"or {actual_s * 1e3:.4g} ms, at each configuration."
        )
    for probe, (asked, given) in enumerate(zip(request.channels, setup.channels, strict=True), 1):
        notes += [
            f"The digitizer set {key} of probe {probe} to {getattr(given, key)}, not {value}."
            for key, value in asked
            if _differs(value, getattr(given, key), asked)
        ]
    notes += [
        f"The digitizer set the trigger's {key} to {getattr(setup.trigger, key)}, not {value}."
        for key, value in request.trigger
        if _differs(value, getattr(setup.trigger, key), request.channels[0])
    ]
    return notes


def _differs(asked: object, given: object, channel: Channel) -> bool:
    if isinstance(asked, float) and isinstance(given, float):
        return abs(asked - given) > 0.005 * channel.range_v
    return asked != given
