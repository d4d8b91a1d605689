"""Checks that a driver keeps the promises on which a scan relies.

Each check takes a driver that is not connected, works it as the engine would, and raises
AssertionError at the first broken promise. None needs pytest.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from probelab.common import Array
from probelab.instruments.protocols import CaptureSetup, Digitizer, Scale, Stage
from probelab.settings import AxisName, Channel, DriverSettings, Trigger

_POLL_S = 0.005
_PATIENCE_S = 60.0
_LARGEST_BLOCK_BYTES = 2**25
_SHIFT = 0.2  # Of the range: how far the offsets are moved.
_WILDEST = 0.25  # Of the range: the rms of codes that are scrambled. Even noise of 0.2 clips.
_DECODING = "decode its codes with the right byte order and sign"


@dataclass(frozen=True)
class _Shot:
    codes: Array
    scales: tuple[Scale, Scale]
    channels: tuple[Channel, Channel]

    def volts(self, probe: int) -> Array:
        scale = self.scales[probe]
        return np.asarray(self.codes[probe] * float(scale.gain_v) + scale.offset_v)

    def is_wild(self) -> bool:
        return any(self.volts(n).std() > _WILDEST * self.channels[n].range_v for n in (0, 1))


def check_digitizer(digitizer: Digitizer, request: CaptureSetup | None = None) -> None:
    """Check a digitizer with forced captures. Its inputs need a steady signal, or noise.

    Unless `request` says otherwise, they are inputs 1 and 2. Their offsets are moved apart and the
    volts must stay, which exposes an input read twice, swapped bytes, or a wrong sign or offset.
    """
    _require(isinstance(digitizer, Digitizer), "offer every method of Digitizer")
    request = request or CaptureSetup(1e8, 20_000, (Channel(input=1), Channel(input=2)), Trigger())
    with closing(digitizer):
        _check_plugin(digitizer)
        setup = digitizer.configure(request)
        _require(setup.samples > 0 and setup.sample_rate_hz > 0, "report a length and a rate")
        inputs = [[channel.input for channel in each.channels] for each in (request, setup)]
        _require(inputs[0] == inputs[1], "keep each probe on the input that was asked for")
        again = digitizer.configure(setup)
        _require(again.samples == setup.samples, "accept the length that it has reported")
        first, second = _capture(digitizer, again), _capture(digitizer, again)
        _require(
            not np.array_equal(first.codes, second.codes), "deliver a new record after each arm"
        )
        _require(not np.array_equal(*second.codes), "read each probe from its own input")
        if second.is_wild():  # A large signal calms down in a wider range. Scrambled codes do not.
            one, other = (c.changed(range_v=min(8 * c.range_v, 1e4)) for c in again.channels)
            second = _capture(digitizer, digitizer.configure(replace(again, channels=(one, other))))
            stuck = second.channels == again.channels
            _require(not second.is_wild(), _DECODING + ", or be given a weaker signal" * stuck)

        _trigger(digitizer)
        next(iter(digitizer.read_blocks()))
        digitizer.close()
        digitizer.connect()
        _check_offsets(digitizer, request, second)

        longest = digitizer.configure(replace(request, samples=2_000_000_000))
        _require(longest.samples >= setup.samples, "offer its longest record when asked for more")
        digitizer.configure(request)


def check_stage(stage: Stage, axis: AxisName, target: float, tolerance: float = 0.01) -> None:
    """Check a stage. This homes the axis, and moves it between zero and `target`."""
    _require(isinstance(stage, Stage), "offer every method of Stage")
    _require(axis in stage.axes, f"list {axis} among its axes before it is connected")
    with closing(stage), ThreadPoolExecutor(1) as other_thread:
        stage.stop()
        _check_plugin(stage)
        _require(not stage.is_moving(axis), "leave the motors alone when it connects")
        stage.home(axis, time.sleep)
        _require(stage.is_homed(axis) is not False, "count as homed after homing")
        _require(not stage.is_moving(axis), "return from homing only when that is done")
        _require(abs(stage.position(axis)) <= tolerance, "read zero after homing")
        for goal in (target, target, 0.0, -0.0):
            stage.start_move(axis, goal)
            _await(lambda: not stage.is_moving(axis), "end a move")
            _require(abs(stage.position(axis) - goal) <= tolerance, f"reach the position {goal:g}")

        stage.start_move(axis, target)
        other_thread.submit(stage.stop).result(_PATIENCE_S)
        _await(lambda: not stage.is_moving(axis), "come to rest after a stop")
        stopped_at = stage.position(axis)
        stage.close()
        stage.stop()
        stage.connect()
        _require(stage.is_homed(axis) is not False, "stay homed when it reconnects")
        _require(abs(stage.position(axis) - stopped_at) <= tolerance, "keep its position too")


def _check_offsets(digitizer: Digitizer, request: CaptureSetup, before: _Shot) -> None:
    """Move the two ranges apart. The codes must follow, so that the volts stay where they were."""
    one, other = (
        channel.changed(offset_v=channel.offset_v + way * _SHIFT * channel.range_v)
        for channel, way in zip(before.channels, (1, -1), strict=True)
    )
    after = _capture(digitizer, digitizer.configure(replace(request, channels=(one, other))))
    for probe in 0, 1:
        moved_v = after.channels[probe].offset_v - before.channels[probe].offset_v
        drift_v = np.median(after.volts(probe)) - np.median(before.volts(probe))
        has_offset = abs(moved_v) > _SHIFT * before.channels[probe].range_v / 4
        _require(
            not has_offset or abs(drift_v) < abs(moved_v) / 2,
            f"read the same volts at another offset, but probe {probe + 1} moved by {drift_v:.3g} "
            f"V: read it from its own input, apply the offset, and {_DECODING}",
        )


def _check_plugin(driver: Digitizer | Stage) -> None:
    """Check what every driver has, and leave it connected."""
    model = getattr(driver, "settings_model", None)
    if not (isinstance(model, type) and issubclass(model, DriverSettings)):
        raise _broken("name a subclass of DriverSettings as its settings_model")
    _require(type(driver).__doc__, "have a docstring, which `probelab drivers` shows")
    driver.close()
    identity = driver.connect()
    _require(isinstance(identity, str) and identity.strip(), "return an identity from connect")
    driver.close()
    driver.close()
    _require(driver.connect() == identity, "return the same identity each time")


def _trigger(digitizer: Digitizer) -> None:
    digitizer.arm(time.sleep)
    _await(digitizer.has_record, "complete a forced capture")
    _require(digitizer.has_record(), "go on saying that it has a record")


def _capture(digitizer: Digitizer, setup: CaptureSetup) -> _Shot:
    _trigger(digitizer)
    record = digitizer.describe_record()
    same_rate = math.isclose(record.sample_rate_hz, setup.sample_rate_hz, rel_tol=0.01)
    _require(same_rate, "record at the rate that configure reported")
    _require(record.samples >= 0.99 * setup.samples, "record the length that configure reported")
    for scale, channel in zip(record.scales, setup.channels, strict=True):
        span_v = abs(scale.gain_v) * (scale.highest - scale.lowest)
        _require(0.5 < span_v / channel.range_v < 2, "scale its codes to the range it reported")
        middle_v = scale.gain_v * (scale.highest + scale.lowest) / 2 + scale.offset_v
        centred = abs(middle_v - channel.offset_v) < _SHIFT * channel.range_v / 2
        _require(centred, "centre its scale on the offset that it reported, with the right sign")
    blocks = [(block, block.codes.copy()) for block in digitizer.read_blocks()]
    for block, copy in blocks:
        _require(block.probe in (0, 1) and copy.ndim == 1, "yield flat blocks of probe 0 or 1")
        _require(copy.dtype == record.dtype, "yield codes of the record's dtype")
        _require(copy.nbytes <= _LARGEST_BLOCK_BYTES, "yield a few megabytes at a time")
        _require(np.array_equal(block.codes, copy), "leave a block alone once it is yielded")
    rows = [[codes for block, codes in blocks if block.probe == probe] for probe in (0, 1)]
    whole = all(sum(map(len, row)) == record.samples for row in rows)
    _require(whole, "yield exactly the record's length for each probe")
    return _Shot(np.array([np.concatenate(row) for row in rows]), record.scales, setup.channels)


def _await(done: Callable[[], bool], promise: str) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while not done():
        _require(time.monotonic() < deadline, f"{promise} within {_PATIENCE_S:g} s")
        time.sleep(_POLL_S)


def _require(kept: object, promise: str) -> None:
    if not kept:
        raise _broken(promise)


def _broken(promise: str) -> AssertionError:
    return AssertionError(f"A driver must {promise}.")
