"""Carrying the probes into the plume and, whatever happens there, out again."""

import math
import threading
import time
from collections.abc import Callable
from concurrent import futures
from dataclasses import dataclass, field

from probelab.common import MotionError, PassingFaultError, unsuspended
from probelab.instruments.control import POLL_S, Control, Warn
from probelab.instruments.motion.carrier import Carrier
from probelab.instruments.motion.mover import Mover
from probelab.instruments.protocols import Wait

_RETURN_MARGIN = 1.25  # The way out is allowed this much longer than the way in took.


@dataclass
class _Trip:
    """One way in and out, and what its two threads tell each other."""

    depth_mm: float
    needed_s: float
    inside: threading.Event = field(default_factory=threading.Event)
    captured: threading.Event = field(default_factory=threading.Event)
    leaving: threading.Event = field(default_factory=threading.Event)
    started_at: float = math.inf
    exposure_s: float = 0.0


class Inserter:
    """Inserts, lets a capture happen, and retracts, within the longest exposure.

    A guard thread makes both moves, and waits for nothing but the stage: a hung digitizer, a
    frozen terminal or a failing listener can hold up only the caller. After an abort or a fault
    it stops the axis and then retracts: the one move that follows a stop, because staying in the
    plume is what destroys the probes.
    """

    def __init__(self, mover: Mover, carrier: Carrier, control: Control, warn: Warn) -> None:
        self._mover = mover
        self._carrier = carrier
        self._insertion = carrier.insertion
        self._control = control
        self._warn = warn
        self._cool_at = 0.0

    def start_cool_down(self) -> None:
        """Count the probes as just retracted, as after a crash, when nobody knows."""
        self._cool_at = time.monotonic() + self._insertion.cool_down_s

    def cool_down(self) -> None:
        """Wait until the probes may go in again."""
        self._control.wait(self._cool_at - time.monotonic())

    def expose(
        self, capture: Callable[[Wait], None], record_s: float = 0, depth_mm: float | None = None
    ) -> float:
        """Run `capture` with the probes inserted, and return their exposure in seconds.

        `capture` must wait with the function that it is given, which raises when time is up.
        """
        self.cool_down()
        settle_s = self._carrier.motion.settle_s
        trip = _Trip(
            self._insertion.inserted_mm if depth_mm is None else depth_mm, settle_s + record_s
        )

        def wait(seconds: float) -> None:
            self._control.wait(seconds)
            if trip.leaving.is_set():
                raise PassingFaultError("No capture was complete within max_exposure_s.")

        with (
            self._mover.lending_carrier(),
            futures.ThreadPoolExecutor(1, thread_name_prefix="probelab-guard") as pool,
        ):
            guard = pool.submit(self._guard, trip)
            try:
                while not (trip.inside.wait(POLL_S) or trip.leaving.is_set()):
                    pass
                wait(settle_s if trip.inside.is_set() else 0)
                capture(wait)
                wait(0)  # A record that ended while the probes were leaving is not of this place.
            finally:
                trip.captured.set()
                self._see_out(guard, trip)
        return trip.exposure_s

    def _guard(self, trip: _Trip) -> None:
        with unsuspended():
            trip.started_at = time.monotonic()
            try:
                self._go_in(trip)
                self._stay(trip)
            finally:
                trip.leaving.set()
                self._carrier.retract(stop_first=not trip.inside.is_set())
                trip.exposure_s = time.monotonic() - trip.started_at
                self.start_cool_down()

    def _go_in(self, trip: _Trip) -> None:
        timeout_s = self._insertion.max_exposure_s / (1 + _RETURN_MARGIN)
        try:
            self._carrier.insert(trip.depth_mm, self._control.wait, timeout_s)
        except MotionError as error:
            raise MotionError(
                f"{error} (The way in may take {timeout_s:.2g} s, to leave time for the way out "
                "within max_exposure_s.)"
            ) from error
        trip.inside.set()

    def _stay(self, trip: _Trip) -> None:
        now = time.monotonic()
        spare_s = self._insertion.max_exposure_s - (1 + _RETURN_MARGIN) * (now - trip.started_at)
        # Time is kept back for a lost reply on the way out, as far as the capture can spare it.
        reserve_s = min(2 * self._carrier.patience_s, max(spare_s - trip.needed_s, 0) / 2)
        leave_at = now + spare_s - reserve_s
        while not (
            trip.captured.wait(POLL_S) or self._control.aborted or time.monotonic() > leave_at
        ):
            pass

    def _see_out(self, guard: futures.Future[None], trip: _Trip) -> None:
        """Wait for the guard, and say what it cannot."""
        limit_s = self._insertion.max_exposure_s
        left_s = min(trip.started_at - time.monotonic(), 0) + limit_s
        if not futures.wait([guard], max(left_s, 0)).done:
            self._warn("THE PROBES ARE NOT OUT YET, and their time is up. Retraction goes on.")
            futures.wait([guard])
        if trip.exposure_s > limit_s:
            self._warn(f"The probes were exposed for {trip.exposure_s:.2f} s, too long.")
        guard.result()
