"""A breathing cycle whose frequency wanders, and which moves the dispersion."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.signal import lfilter

from probelab.common import Array
from probelab.settings import Simulation, Thruster

STEPS = 8
"""The plasma passes through so many steps from its densest state to its thinnest."""

_MEMORY_CYCLES = 5
_KNOTS_A_CYCLE = 8


def states_of(simulation: Simulation) -> list[Simulation]:
    """Return steady worlds at even steps of phase over half a cycle, or none if nothing swings."""
    plasma, thruster = simulation.plasma, simulation.thruster
    swings = {
        "density_m3": thruster.breathing_density_swing,
        "electron_temperature_ev": thruster.breathing_temperature_swing,
    }
    if not any(swings.values()):
        return []
    steady = {"breathing_density_swing": 0, "breathing_temperature_swing": 0}
    return [
        simulation.changed(
            plasma={name: getattr(plasma, name) * (1 + s * level) for name, s in swings.items()},
            thruster=steady,
        )
        for level in np.cos(np.linspace(0, np.pi, STEPS + 1))
    ]


class Cycle:
    """The phase through one capture. Its frequency is an Ornstein–Uhlenbeck process."""

    def __init__(
        self, thruster: Thruster, samples: int, rate_hz: float, rng: np.random.Generator
    ) -> None:
        self._step = max(rate_hz / thruster.breathing_hz / _KNOTS_A_CYCLE, 1)
        keep = np.exp(-1 / (_MEMORY_CYCLES * _KNOTS_A_CYCLE))
        kicks = rng.standard_normal(int(samples / self._step) + 2)
        kicks[1:] *= np.sqrt(1 - keep**2)
        pace = 1 + thruster.breathing_wander * lfilter([1], [1, -keep], kicks)
        self._knots = self._step * np.arange(len(pace))
        self._turns = rng.random() + np.cumsum(pace) * self._step * thruster.breathing_hz / rate_hz

    def turns(self, start: int, count: int) -> Array:
        """Return the phase of these samples, within half a turn of the densest state."""
        turns = np.interp(np.arange(start, start + count), self._knots, self._turns)
        return np.asarray(turns - np.rint(turns), dtype=np.float32)


class Blend:
    """Fades between the independent waves of neighbouring states, at constant power."""

    def __init__(self, sources: Sequence[Iterator[Array]]) -> None:
        self._sources = sources
        self._unused = [np.empty((2, 0), dtype=np.float32)] * len(sources)

    def block(self, turns: Array) -> Array:
        """Return the waves at these phases. A state's source runs only while it is heard."""
        place, waves = 2 * STEPS * np.abs(turns), np.zeros((2, len(turns)), dtype=np.float32)
        for state in range(len(self._sources)):
            heard = np.flatnonzero(np.abs(place - state) < 1)
            faded = self._take(state, len(heard)) * np.cos(np.pi / 2 * (place[heard] - state))
            for channel, added in zip(waves, faded, strict=True):
                channel[heard] += added
        return waves

    def _take(self, state: int, count: int) -> Array:
        ready = self._unused[state]
        while ready.shape[1] < count:
            ready = np.concatenate([ready, next(self._sources[state])], axis=1)
        self._unused[state] = ready[:, count:]
        return ready[:, :count]
