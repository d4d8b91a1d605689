"""Scans in another process, each struck at a seeded moment, while this one watches the true axes.

The probes must be out within the exposure limit whenever process and stage are alive. Otherwise
the user must be told, then or at the next command.
"""

import multiprocessing
import os
import random
import signal
import sys
import threading
import time
from contextlib import contextmanager, suppress

import pytest

from probelab import Run, save_settings, verify_run
from tests.drivers.rigs import DIGITIZERS, LINK_FAULTS
from tests.lab import CONTROLLERS, lab_with
from tests.support import wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

LIMIT_S, STROKE_S, SETTLE_S = 2.0, 0.15, 0.1
SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP", "SIGKILL"]
STRIKES = [
    *SIGNALS,
    *LINK_FAULTS,
    "closed pipe and Ctrl-C",
    "full pipe and lost reply",
    "hung scope",
    "scope away",
    "no trigger",
    "stall",
    "restart",
    "stage away",
]
EXCUSES = "SIGKILL", "stall", "restart", "stage away"
SURVIVED = *LINK_FAULTS, "SIGTSTP", "hung scope", "scope away", "no trigger"


def _live(*arguments):
    from tests.scan.victim import live

    live(*arguments)


class Command:
    """probelab in a process of its own, with its output in a pipe."""

    def __init__(self, *arguments):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tests.scan.victim", __name__])
        self._reader, self._writer = context.Pipe(duplex=False)
        given = self._writer, os.environ["PROBELAB_STATE_DIR"], list(map(str, arguments))
        self.process = context.Process(target=_live, args=given)
        self.process.start()
        os.set_blocking(self._reader.fileno(), False)
        self.output = ""

    def send(self, name):
        with suppress(ProcessLookupError):
            os.kill(self.process.pid, getattr(signal, name))

    def close_pipe(self):
        self._reader.close()

    def fill_pipe(self):
        """Make the next write wait, as Ctrl-S does."""
        with suppress(OSError):
            threading.Thread(target=os.write, args=(self._writer.fileno(), bytes(2**18))).start()

    def end(self):
        def has_ended():
            alive = self.process.is_alive()
            with suppress(OSError):
                while data := os.read(self._reader.fileno(), 2**20):
                    self.output += data.replace(b"\0", b"").decode(errors="replace")
            return not alive

        try:
            wait_until(has_ended, 120)
        finally:
            self.process.kill()
        return self.process.exitcode


@contextmanager
def changed(thing, name, value):
    before = getattr(thing, name)
    setattr(thing, name, value)
    yield
    setattr(thing, name, before)


def await_outcome_of_exposure(lab):
    """Hold a fault for as long as it takes to see whether the probes come out in spite of it."""
    time.sleep(2 * STROKE_S + SETTLE_S)
    deadline = time.monotonic() + LIMIT_S
    while lab.carriage.position > 0.1 and time.monotonic() < deadline:
        time.sleep(0.01)


def strike_the_process(strike, command, lab):
    if strike == "closed pipe and Ctrl-C":
        command.close_pipe()
        command.send("SIGINT")
        time.sleep(STROKE_S / 2)
        command.send("SIGINT")
    elif strike == "full pipe and lost reply":
        command.fill_pipe()
        lab.controller.next_fault = "timeout"
        await_outcome_of_exposure(lab)
    else:
        command.send(strike)
    if strike == "SIGTSTP":
        await_outcome_of_exposure(lab)
        time.sleep(0.3)
        command.send("SIGCONT")


def strike_an_instrument(strike, lab):
    faults = lab.bench.stage_faults
    lasting = {
        "hung scope": (lab.scope, "execute", lambda message: None),
        "scope away": (lab.scope, "away", True),
        "no trigger": (lab.scope, "force", lambda: None),
        "stage away": (lab.controller, "away", True),
        "stall": (faults, "chances", faults.chances.changed(stall=1)),
    }
    if strike in LINK_FAULTS:
        lab.controller.next_fault = strike
    elif strike == "restart":
        lab.controller.restart()
    else:
        with changed(*lasting[strike]):
            await_outcome_of_exposure(lab)


def scan_and_strike(folder, seed):
    rng, strike = random.Random(seed), STRIKES[seed % len(STRIKES)]
    stage, scope = rng.choice(sorted(CONTROLLERS)), rng.choice(sorted(DIGITIZERS))
    motion = {"settle_s": SETTLE_S, "insertion": {"max_exposure_s": LIMIT_S}}
    with lab_with(stage, scope, motion=motion, layout={"points": [(3, 0), (4, 45)]}) as lab:
        lab.carriage.travel_s = STROKE_S
        patient = {"timeout_s": 3}  # Longer than the exposure limit, as the default is.
        save_settings(lab.settings.changed(digitizer=patient, stage=patient), folder / "lab.toml")
        way = rng.choice(["scan", "script"])
        command = Command(way, folder / "lab.toml", "--out", folder / "run")
        try:
            wait_until(lambda: lab.carriage.position > 0.1 or not command.process.is_alive(), 120)
            time.sleep(rng.uniform(0, 1.5 * (2 * STROKE_S + SETTLE_S)))
            if strike in SIGNALS or "pipe" in strike:
                strike_the_process(strike, command, lab)
            else:
                strike_an_instrument(strike, lab)
        finally:
            status = command.end()
        wait_until(lambda: not lab.carriage.moving)
        story = f"{strike}, {stage}, {scope}, {way}: status {status}\n{command.output}"
        left_in, longest_s = lab.carriage.position > 0.1, max(lab.exposures_s(), default=0)
        assert longest_s, story
        if strike not in EXCUSES:
            assert not left_in, story
            assert longest_s <= LIMIT_S, story
        if way == "script" and strike in ("SIGTERM", "SIGHUP", "SIGQUIT"):
            assert status == -getattr(signal, strike), story
        if strike in SURVIVED:
            assert status == 0, story
        if strike != "SIGKILL" and way == "scan" and (left_in or longest_s > LIMIT_S):
            assert "PROBES" in command.output, story
        if left_in:
            assert status != 0, story
            assert_the_next_commands_help(lab, folder / "lab.toml")
        assert verify_run(folder / "run").ok
        for visit in Run.open(folder / "run").visits:
            assert visit.captures["exposure_s"].max() < LIMIT_S or strike in EXCUSES, story
    return strike, left_in, longest_s


def assert_the_next_commands_help(lab, config):
    lab.scope.away = True
    check = Command("check", config)
    assert check.end() == 1
    assert "IN THE PLUME" in check.output or "unknown depth" in check.output, check.output
    retract = Command("retract", config, *["--home"] * ("unknown depth" in check.output))
    assert retract.end() == 0, retract.output
    assert lab.carriage.position == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(
    "seed",
    [pytest.param(n, marks=[pytest.mark.slow] * (n not in (1, 4, 5, 10, 11))) for n in range(300)],
)
def test_the_probes_come_out_in_time_or_the_user_is_told(tmp_path, record_property, seed):
    record_property("strike, left in, longest exposure", str(scan_and_strike(tmp_path, seed)))
