"""Emulators on loopback that probelab takes for hardware, so that they outlive any command."""

import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import numpy as np

from probelab.instruments import Control, Scene, open_station
from probelab.instruments.plugins import find_emulator, find_plugin
from probelab.settings import DriverChoice, Settings
from probelab_simulators.bench import Bench
from tests.drivers.rigs import DIGITIZERS, STAGES
from tests.support import small_settings

_INSERTION_MOTORS = {
    "newport": {"axis": 3},
    "zaber": {"device": 3, "steps_per_unit": 6400},
    "velmex": {"motor": 3, "steps_per_unit": 400},
}
CONTROLLERS = {
    name: {"driver": name, **table, "insertion": _INSERTION_MOTORS[name]}
    for name, table in STAGES.items()
}
CONTROLLERS["esp301"] = CONTROLLERS["newport"] | {"address": "ASRL3::INSTR"}


@dataclass
class Lab:
    settings: Settings
    bench: Bench

    @property
    def carriage(self):
        return self.bench.motors["insertion"]

    @property
    def controller(self):
        return next(d for d in self.bench.devices.values() if hasattr(d, "restart"))

    @property
    def scope(self):
        return next(d for d in self.bench.devices.values() if hasattr(d, "arm"))

    def home(self):
        with open_station(
            self.settings, Control(), lambda _: None, dry_run=False, stage_only=True
        ) as station:
            station.mover.home()
            station.park()
        self._homed_at = time.perf_counter()

    def exposures_s(self):
        """How long each stay outside the safe place has truly lasted, the present one included."""
        times = np.arange(self._homed_at, time.perf_counter(), 0.002)
        with self.carriage._lock:
            inside = np.interp(times, self.carriage.times, self.carriage.positions) > 0.1
        changes = np.flatnonzero(np.diff(np.r_[False, inside, False]))
        return 0.002 * (changes[1::2] - changes[::2])


def serving(stack, scene, kind, table):
    """Start a table's emulator, and return the table with the address that leads to it."""
    choice = DriverChoice(**table)
    options = find_plugin(kind, choice).settings(choice.options)
    return table | stack.enter_context(find_emulator(choice.driver)(options, scene))


@contextmanager
def lab_with(stage="newport", scope="tektronix", **changes):
    """Yield a homed lab with an insertion axis."""
    plain = small_settings(
        motion={"insertion": {"max_exposure_s": 60, "cool_down_s": 0}},
        acquisition={"trigger": {"timeout_s": 30}},
    ).changed(**changes)
    tables = {"digitizer": {"driver": scope, **DIGITIZERS[scope]}, "stage": CONTROLLERS[stage]}
    scene = Scene(Settings.checked(plain.model_dump() | tables))
    with ExitStack() as stack:
        served = {kind: serving(stack, scene, kind, table) for kind, table in tables.items()}
        lab = Lab(scene.settings.changed(**served), scene.shared(Bench))
        lab.home()
        yield lab
