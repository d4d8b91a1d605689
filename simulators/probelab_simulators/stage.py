"""The `simulator` stage driver."""

from typing import ClassVar, get_args

from pydantic import Field

from probelab.common import MotionError
from probelab.instruments import Scene, Wait
from probelab.settings import AxisName, DriverSettings
from probelab_simulators.bench import Bench
from probelab_simulators.standin import StandIn

_POLL_S = 0.005


class SimulatedStageSettings(DriverSettings):
    """Settings of the simulated stage."""

    travel_s: float = Field(0.01, ge=0, le=600, description="Time that each move takes.")
    homed: bool = Field(True, description="Whether the axes have their reference from the start.")


class SimulatedStage(StandIn):
    """Simulated motors for every axis, with no hardware."""

    settings_model: ClassVar[type[DriverSettings]] = SimulatedStageSettings

    def __init__(self, settings: SimulatedStageSettings) -> None:
        super().__init__("stage")
        self._settings = settings

    @property
    def axes(self) -> frozenset[AxisName]:
        """Every axis."""
        return frozenset(get_args(AxisName))

    def join(self, scene: Scene) -> None:
        """Take over the bench's motors."""
        super().join(scene)
        for axis in self.axes:
            motor = scene.shared(Bench).motor(axis)
            motor.travel_s, motor.homed = self._settings.travel_s, self._settings.homed
        if (insertion := scene.settings.motion.insertion) and self._settings.homed:
            # A stage that keeps its reference was left by a scan, and so with the probes out.
            scene.shared(Bench).motor("insertion").start_at(insertion.retracted_mm)

    def is_homed(self, axis: AxisName) -> bool:
        """Return whether the axis has its reference."""
        return self.bench.motor(axis).homed

    def home(self, axis: AxisName, wait: Wait) -> None:
        """Move to position zero."""
        motor = self.bench.motor(axis)
        motor.homed = False
        motor.seek()
        while motor.moving:
            wait(_POLL_S)
        if motor.outcome != "arrived":
            raise MotionError(f"Homing of the {axis} axis was stopped. Home it again.")
        motor.homed = True

    def start_move(self, axis: AxisName, position: float) -> None:
        """Start an absolute move."""
        motor = self.bench.motor(axis)
        if not motor.homed:
            raise MotionError(f"The {axis} axis is not homed. Run `probelab home` first.")
        motor.move_to(position)
        self._suffer(self.bench.stage_faults.link_fault())

    def is_moving(self, axis: AxisName) -> bool:
        """Return whether the axis still moves."""
        motor = self.bench.motor(axis)
        if motor.moving:
            return True
        # Like a controller's error buffer, a fault is reported once.
        outcome, motor.outcome = motor.outcome, "stopped"
        if outcome in ("stalled", "limit"):
            cause = "stalled" if outcome == "stalled" else "hit a limit switch"
            raise MotionError(f"The simulated {axis} axis {cause} at {motor.position:.4g}.")
        return False

    def position(self, axis: AxisName) -> float:
        """Return the motor's position."""
        return self.bench.motor(axis).position

    def stop(self) -> None:
        """Stop every motor, connected or not."""
        if self._bench:
            for motor in self._bench.motors.values():
                motor.stop()
