"""Carrying the probes into the plume and, whatever happens there, out again."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from probelab.common import MotionError, PassingFaultError, ProbelabError
from probelab.instruments.control import POLL_S, Control, Retrying
from probelab.instruments.motion.kinematics import Axis
from probelab.instruments.motion.mover import MissedPositionError, Mover
from probelab.instruments.protocols import Wait
from probelab.settings import Insertion, Motion

_RETURN_MARGIN = 1.25  # The way out is allowed this much longer than the way in took.


class StuckInPlumeError(MotionError):
    """The probes could not be retracted."""


class Inserter:
    """Inserts, lets a capture happen, and retracts, within the longest exposure.

    A guard thread does the retracting, so that a digitizer that hangs cannot delay it. After an
    abort or a fault it stops the motors and then retracts: the one move that follows a stop,
    because staying in the plume is what destroys the probes.
    """

    def __init__(
        self,
        mover: Mover,
        motion: Motion,
        insertion: Insertion,
        control: Control,
        retrying: Retrying,
    ) -> None:
        self._mover = mover
        self._axis = Axis.insertion(insertion)
        self._motion = motion
        self._insertion = insertion
        self._control = control
        self._retrying = retrying
        self._cool_at = 0.0
        self._must_retract = False

    def start_cool_down(self) -> None:
        """Count the probes as just retracted, as after a crash, when nobody knows."""
        self._cool_at = time.monotonic() + self._insertion.cool_down_s

    def cool_down(self) -> None:
        """Wait until the probes may go in again."""
        self._control.wait(self._cool_at - time.monotonic())

    def expose(self, capture: Callable[[Wait], None]) -> float:
        """Run `capture` with the probes inserted, and return their exposure in seconds.

        `capture` must wait with the function that it is given, which raises when time is up.
        """
        self.cool_down()
        start = time.monotonic()
        self._must_retract = True
        try:
            self._insert()
            travel_s = time.monotonic() - start
            self._stay(capture, start + self._insertion.max_exposure_s - _RETURN_MARGIN * travel_s)
        finally:
            if self._must_retract:
                self._retract(stop_first=True)
            exposure_s = time.monotonic() - start
            self.start_cool_down()
            if exposure_s > self._insertion.max_exposure_s:
                self._retrying.warn(f"The probes were exposed for {exposure_s:.2f} s, too long.")
        return exposure_s

    def _insert(self) -> None:
        timeout_s = self._insertion.max_exposure_s / (1 + _RETURN_MARGIN)
        try:
            self._mover.drive(
                self._axis, self._insertion.inserted_mm, self._control.wait, timeout_s
            )
        except MotionError as error:
            raise MotionError(
                f"{error} (The way in may take {timeout_s:.2g} s, to leave time for the way out "
                "within max_exposure_s.)"
            ) from error

    def _stay(self, capture: Callable[[Wait], None], leave_at: float) -> None:
        captured, leaving = threading.Event(), threading.Event()

        def guard() -> None:
            while not (
                captured.wait(POLL_S) or self._control.aborted or time.monotonic() > leave_at
            ):
                pass
            leaving.set()
            self._retract(stop_first=self._control.aborted)

        def wait(seconds: float) -> None:
            self._control.wait(seconds)
            if leaving.is_set():
                raise PassingFaultError("No capture was complete within max_exposure_s.")

        with ThreadPoolExecutor(1, thread_name_prefix="probelab-guard") as pool:
            retraction = pool.submit(guard)
            try:
                wait(self._motion.settle_s)
                capture(wait)
                wait(0)  # A record that ended while the probes were leaving is not of this place.
            finally:
                captured.set()
                retraction.result()

    def _retract(self, *, stop_first: bool) -> None:
        # Not even an abort ends this, so it waits by the plain clock.
        retrying = replace(self._retrying, wait=time.sleep, retries=max(3, self._retrying.retries))
        target, timeout_s = self._insertion.retracted_mm, self._motion.move_timeout_s

        def retract() -> None:
            try:
                self._mover.drive(self._axis, target, time.sleep, timeout_s)
            except MissedPositionError as miss:
                # An abort's stop may have cut the move short.
                raise PassingFaultError(str(miss)) from miss

        self._must_retract = False
        if stop_first:
            self._mover.stop()
        try:
            retrying.run("Retracting", retract, lambda: self._mover.reconnect(time.sleep))
        except ProbelabError as error:
            self._mover.stop()
            raise StuckInPlumeError(
                f"THE PROBES MAY STILL BE IN THE PLUME. Retract them by hand, or turn the "
                f"thruster off. {error}"
            ) from error
