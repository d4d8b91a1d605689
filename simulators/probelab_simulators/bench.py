"""The simulated test stand: the motors and the plasma that all stand-in instruments share."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from probelab.common import Array, Position
from probelab.instruments import Scene
from probelab.instruments.motion import Kinematics
from probelab.physics import ProbePair
from probelab.settings import AxisName
from probelab_simulators.faults import FaultDice
from probelab_simulators.motor import Motor

_TAKES_PER_RESUME = 2**24
_START_OFF_HOME = 0.2  # Near enough that homing passes nothing, far enough to need it.
_SWITCH_MARGIN = 2.0  # Limit switches lie this far outside the soft limits.
_CREST_FACTOR = 4.0
_PATH_POINTS_PER_MOVE = 200


@dataclass(frozen=True)
class Shot:
    """One capture as it truly happened. Its samples follow from these values."""

    position: Position
    in_plume: bool
    samples: int
    sample_rate_hz: float
    take: int
    complete_at: float

    @property
    def complete(self) -> bool:
        """Whether the time that the capture takes has passed."""
        return time.perf_counter() >= self.complete_at


class Bench:
    """The truth of a dry run. Get a scene's one bench with `scene.shared(Bench)`."""

    def __init__(self, scene: Scene) -> None:
        self.settings = scene.settings
        simulation, motion = self.settings.simulation, self.settings.motion
        seed = simulation.seed, scene.resumes
        self.digitizer_faults = FaultDice(simulation.faults, *seed, 1)
        self.stage_faults = FaultDice(simulation.faults, *seed, 2)
        self.shots: list[Shot] = []
        self.devices: dict[str, Any] = {}
        """The emulators by the names of their classes, for tests that press their buttons."""
        self._first_take = scene.resumes * _TAKES_PER_RESUME
        self._kinematics = Kinematics(motion)
        self.motors: dict[AxisName, Motor] = {
            axis.name: self._motor(axis.lowest, axis.highest, axis.backlash)
            for axis in self._kinematics.axes
        }
        self._plane = list(self.motors.values())
        if motion.insertion:
            self.motors["insertion"] = self._motor(motion.insertion.min_mm, motion.insertion.max_mm)

    def motor(self, axis: AxisName) -> Motor:
        """Return an axis's motor. One that the geometry does not use carries nothing."""
        if axis not in self.motors:
            self.motors[axis] = self._motor(0.0, 100.0)
        return self.motors[axis]

    @property
    def position(self) -> Position:
        """Where the moving probe truly is."""
        first, second = self._plane
        return self._kinematics.position((first.carriage, second.carriage))

    @property
    def in_plume(self) -> bool:
        """Whether the probes are where the waves are."""
        insertion = self.settings.motion.insertion
        return insertion is None or (
            abs(self.motors["insertion"].position - insertion.inserted_mm) <= insertion.tolerance_mm
        )

    @property
    def digitizer_failed(self) -> bool:
        """Whether the digitizer has taken all the captures that it ever will."""
        last = self.digitizer_faults.chances.fail_after_captures
        return last is not None and len(self.shots) >= last

    def path_yz_mm(self) -> Array:
        """Return closely spaced points (y, z) of the whole path so far, shape (points, 2)."""
        knots = np.unique(np.concatenate([motor.times for motor in self._plane]))
        times = np.linspace(knots[:-1], knots[1:], _PATH_POINTS_PER_MOVE, axis=1).ravel()
        poses = [np.interp(times, motor.times, motor.positions) for motor in self._plane]
        return self._kinematics.yz_mm(np.stack(poses, axis=-1))

    def probe_on(self, channel: int) -> int | None:
        """Return the probe that is cabled to a digitizer input: 0, 1 or None."""
        acquisition = self.settings.acquisition
        return {acquisition.probe1.input: 0, acquisition.probe2.input: 1}.get(channel)

    def crosses(self, channel: int, level_v: float) -> bool:
        """Return whether the signal on an input ever passes a level. Others carry a sync pulse."""
        peak_v = _CREST_FACTOR * self.settings.simulation.signal_rms_v
        return self.probe_on(channel) is None or abs(level_v) < peak_v

    def shoot(self, samples: int, sample_rate_hz: float) -> Shot:
        """Start a capture with the probes where they are now."""
        take = self._first_take + len(self.shots)
        complete_at = time.perf_counter() + samples / sample_rate_hz
        shot = Shot(self.position, self.in_plume, samples, sample_rate_hz, take, complete_at)
        self.shots.append(shot)
        return shot

    def volts(self, shot: Shot) -> Iterator[Array]:
        """Yield a shot's samples in blocks of shape (2, n), the same on every call."""
        probes = self._probes_in_plume if shot.in_plume else self._probes_outside
        baseline_m = shot.position.baseline_m
        return probes.capture(baseline_m, shot.samples, shot.sample_rate_hz, shot.take)

    @cached_property
    def _probes_in_plume(self) -> ProbePair:
        return ProbePair(self.settings.simulation)

    @cached_property
    def _probes_outside(self) -> ProbePair:
        return ProbePair(self.settings.simulation.changed(waves={"power": 0}, more_waves=()))

    def _motor(self, lowest: float, highest: float, backlash: float = 0.0) -> Motor:
        start = _START_OFF_HOME if highest >= _START_OFF_HOME else -_START_OFF_HOME
        switches = min(lowest, 0) - _SWITCH_MARGIN, max(highest, 0) + _SWITCH_MARGIN
        # A sound backlash setting is larger than the play that it takes up.
        return Motor(start, switches, backlash / 2, partial(self.stage_faults.strikes, "stall"))


def quantised(volts: Array, gain_v: float, offset_v: float, lowest: float, highest: float) -> Array:
    """Return round((volts − offset_v) / gain_v) as int16, clipped as a converter clips."""
    codes = volts - np.float32(offset_v)
    codes *= np.float32(1 / gain_v)
    np.rint(codes, out=codes)
    return np.asarray(np.clip(codes, lowest, highest, out=codes), dtype=np.int16)
