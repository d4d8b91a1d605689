"""What every emulated motion controller has: counters that drive the bench's motors."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any

from probelab.instruments import Scene
from probelab.settings import AxisName
from probelab_simulators.bench import Bench
from probelab_simulators.emulators.device import Device
from probelab_simulators.emulators.server import serve
from probelab_simulators.motor import Outcome


class Drive:
    """One output of a controller. Its counter reads zero wherever it was switched on."""

    def __init__(self, bench: Bench, role: AxisName, counts_per_unit: float = 1.0) -> None:
        self.role = role
        self.motor = bench.motor(role)
        self.motor.homed = False
        self.counts_per_unit = counts_per_unit
        self.origin = self.motor.position
        self.homing = False
        self._under_way = False

    @property
    def count(self) -> float:
        """What the position counter reads."""
        return (self.motor.position - self.origin) * self.counts_per_unit

    def move(self, count: float) -> None:
        """Start a move to a counter reading."""
        self.motor.move_to(self.origin + count / self.counts_per_unit)
        self._under_way, self.homing = True, False

    def seek(self, reference: float = 0.0) -> None:
        """Start a search for the switch at a true position."""
        self.motor.seek(reference)
        self._under_way, self.homing = True, True

    def power_up(self) -> None:
        """Halt, and count from zero here, with no reference."""
        self.motor.stop()
        self.origin, self.motor.homed, self._under_way = self.motor.position, False, False

    def zero(self) -> None:
        """Take the present place as the reference."""
        self.origin, self.motor.homed = self.motor.position, True

    @property
    def busy(self) -> bool:
        """Whether a move is under way, or has ended without `ended` having said so."""
        return self._under_way

    def ended(self) -> Outcome | None:
        """Return, once, how the last move ended."""
        if not self._under_way or self.motor.moving:
            return None
        self._under_way = False
        return self.motor.outcome


class Controller(Device):
    """A controller at the end of a serial line, where unread replies do not go away."""

    keeps_replies = True

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self.bench = bench
        self._events: SimpleQueue[Callable[[], None]] = SimpleQueue()
        bench.devices[type(self).__name__] = self

    def restart(self) -> None:
        """Cut the power for a moment, from any thread. The motors stay where they are."""
        self._events.put(self._power_up)

    def tick(self) -> None:
        """Take what has happened at the front panel, and follow the motors."""
        while not self._events.empty():
            self._events.get()()
        self._follow_motors()

    @abstractmethod
    def _power_up(self) -> None: ...

    @abstractmethod
    def _follow_motors(self) -> None: ...

    def draw_fault(self) -> None:
        """Give a move its chance to spoil the next reply."""
        self.next_fault = self.bench.stage_faults.link_fault()


@contextmanager
def serve_controller(
    build: Callable[[Bench, Any], Controller], settings: Any, scene: Scene
) -> Iterator[dict[str, object]]:
    """Serve a controller whose motors are wired as the driver's settings say."""
    controller = build(scene.shared(Bench), settings)
    with serve(controller, settings, scene.settings.simulation.faults) as overrides:
        yield overrides
