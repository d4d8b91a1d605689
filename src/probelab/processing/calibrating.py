"""Comparing the two channels, from a run or a recording with one signal on both."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from probelab.analysis.spectra import Capture, Segmenting, measure
from probelab.common import AnalysisError, FileFormatError, RunError, listed
from probelab.importing.recordings import Trace, channel_key, read_recording
from probelab.interpretation import ChannelRatio, channel_ratio
from probelab.processing.fitting import same_rate
from probelab.processing.reduction import captures_of, clipping_warning
from probelab.settings import AnalysisSettings
from probelab.storage import INDEX, Run

_BINS, _FEWEST_SEGMENTS, _SHORTEST = 220, 16, 32
_BEYOND = 1.1  # The last row is a mean over bins, and must still reach f_max_hz.


def calibrate_channels(
    source: str | PathLike[str],
    second: str | PathLike[str] | None = None,
    *,
    channels: Sequence[str] = (),
    f_max_hz: float = 10e6,
    sample_rate_hz: float | None = None,
) -> ChannelRatio:
    """Measure the gain and phase of channel 2 over channel 1, with one signal fed to both.

    Parameters
    ----------
    source, second
        A run, or a scope's recording. `second` is channel 2's file, if it has its own.
    channels
        The names of the two channels, if the recording has more.
    f_max_hz
        The highest frequency that will be analysed.
    sample_rate_hz
        For a recording that does not say.

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).normal(size=50_000)
    >>> np.savez("tee.npz", dt=1e-8, CH1=noise, CH2=0.9 * np.roll(noise, 1))
    >>> ratio = probelab.calibrate_channels("tee.npz")
    >>> result = probelab.analyze("runs/first", calibration={"relative_response": ratio.response})
    """
    f_max_hz, path = AnalysisSettings.checked({"f_max_hz": f_max_hz}).f_max_hz, Path(source)
    if path.is_dir() or path.name == INDEX:
        if not (visits := Run.open(path).visits):
            raise RunError(f"{path} holds no samples yet, so there is nothing to compare.")
        rate_hz = visits[0].header.sample_rate_hz
        alike = [visit for visit in visits if same_rate(visit.header.sample_rate_hz, rate_hz)]
        lengths = np.concatenate([visit.captures["samples"] for visit in alike])
        captures = partial(captures_of, alike)
        doubts = tuple(filter(None, (clipping_warning([visit]) for visit in alike)))[:1]
    else:
        recordings = [read_recording(each) for each in (source, second) if each is not None]
        one, other = _pair([t for each in recordings for t in each.traces], channels, path)
        rate_hz = 1 / one.interval_s if one.interval_s else sample_rate_hz or 0
        if not 0 < rate_hz < np.inf:
            raise FileFormatError(f"{path} does not give its sample rate. Give a positive one.")
        lengths, gains = np.full(*one.samples.shape), (one.gain_v, other.gain_v)
        pairs = zip(one.samples, other.samples, strict=True)
        captures = partial(iter, [Capture([np.stack(pair)], gains) for pair in pairs])
        doubts = tuple(doubt for each in recordings for doubt in each.doubts)
        if not channels and channel_key(one.name) > channel_key(other.name):
            doubts += (
                f"{one.name} comes before {other.name}, and so is taken for the fixed probe's "
                "channel. If it is not, name the channels in their order.",
            )
    top_hz = min(_BEYOND * f_max_hz, rate_hz / 2)
    length = min(round(_BINS * rate_hz / top_hz), lengths.sum() // _FEWEST_SEGMENTS, lengths.max())
    if length < _SHORTEST or length * top_hz / rate_hz < 8:
        raise AnalysisError(f"{path} is too short to compare the channels. Record for longer.")
    statistics = measure(captures, Segmenting(rate_hz, int(length), top_hz), np.zeros(2))
    ratio = channel_ratio(statistics, f_max_hz)
    return replace(ratio, warnings=(*doubts, *ratio.warnings))


def _pair(traces: list[Trace], channels: Sequence[str], path: Path) -> tuple[Trace, Trace]:
    names = listed([trace.name for trace in traces])
    if channels:
        traces = [
            t for name in channels for t in traces if channel_key(t.name) == channel_key(name)
        ]
    if len(traces) != 2 or traces[0] is traces[1]:
        raise FileFormatError(
            f"Two channels are needed, and {path} gives {names}. Name the fixed probe's channel "
            "and then the moving probe's, or give a file for each."
        )
    one, other = traces
    for trace in traces:
        if not np.isfinite(trace.samples).all():
            raise FileFormatError(f"{trace.name} of {path} has samples that are NaN or infinite.")
    timings = [(trace.samples.shape, trace.interval_s, trace.start_s) for trace in traces]
    if timings[0] != timings[1]:
        raise FileFormatError(
            f"{one.name} and {other.name} of {path} differ in length, rate or start, so they are "
            "not of one capture. Save both channels of the same capture."
        )
    return one, other
