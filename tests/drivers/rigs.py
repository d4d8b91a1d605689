"""Real drivers on their emulators, for the tests in this folder."""

import time
from contextlib import closing, contextmanager

import numpy as np

from probelab.instruments import Scene
from probelab.instruments.plugins import find_emulator, find_plugin
from probelab.plugin import CaptureSetup
from probelab.settings import DriverChoice, Settings
from probelab_simulators.bench import Bench

DIGITIZERS = {
    "siglent": {"address": "TCPIP::192.0.2.1::5025::SOCKET"},
    "tektronix": {"address": "TCPIP::192.0.2.1::4000::SOCKET"},
    "keysight": {"address": "TCPIP::192.0.2.1::INSTR"},
    "lecroy": {"address": "VICP::192.0.2.1::INSTR"},
}
STAGES = {
    "newport": {
        "address": "TCPIP::192.0.2.2::5001::SOCKET",
        "linear": {"axis": 1},
        "rotary": {"axis": 2},
    },
    "zaber": {
        "address": "TCPIP::192.0.2.2::55550::SOCKET",
        "linear": {"device": 1, "steps_per_unit": 6400},
        "rotary": {"device": 2, "steps_per_unit": 4000},
    },
    "velmex": {
        "address": "TCPIP::192.0.2.2::4001::SOCKET",
        "linear": {"motor": 1, "steps_per_unit": 400},
        "rotary": {"motor": 2, "steps_per_unit": 100},
    },
}
LINK_FAULTS = ["timeout", "dropped_connection", "short_reply", "late_reply"]
FEW_MODES = {"modes": 20, "dispersion": "ion_acoustic"}


@contextmanager
def emulated(name, options=None, **changes):
    """Yield a driver that is not yet connected, and the bench behind its emulator."""
    kind, table = ("digitizer", DIGITIZERS) if name in DIGITIZERS else ("stage", STAGES)
    scene = Scene(Settings().changed(simulation={"waves": FEW_MODES}).changed(**changes))
    plugin = find_plugin(kind, DriverChoice(driver=name))
    options = table[name] | (options or {})
    with (
        find_emulator(name)(plugin.settings(options), scene) as replaced,
        closing(plugin.build(plugin.settings(options | replaced))) as driver,
    ):
        yield driver, scene.shared(Bench)


@contextmanager
def impatient(link):
    """Shorten the time-out only where a fault is expected, so that a busy machine adds none."""
    settings, link._settings = link._settings, link._settings.changed(timeout_s=0.3)
    try:
        yield
    finally:
        link._settings = settings


def set_up(digitizer, bench, samples=20_000, rate_hz=1e8):
    wanted = bench.settings.acquisition
    digitizer.close()
    digitizer.connect()
    channels = wanted.probe1, wanted.probe2
    return digitizer.configure(CaptureSetup(rate_hz, samples, channels, wanted.trigger))


def trigger(digitizer, polls=5000):
    digitizer.arm(time.sleep)
    return any(digitizer.has_record() or time.sleep(0.002) for _ in range(polls))


def download(digitizer):
    """Return the record and its codes, shape (2, samples)."""
    record = digitizer.describe_record()
    blocks = list(digitizer.read_blocks())
    rows = [np.concatenate([b.codes for b in blocks if b.probe == probe]) for probe in (0, 1)]
    return record, np.array(rows)


def assert_true_samples(digitizer, bench):
    """Capture, and compare every sample with what the probes saw, to within a converter's step."""
    assert trigger(digitizer)
    record, codes = download(digitizer)
    truth = np.concatenate(list(bench.volts(bench.shots[-1])), axis=1)
    assert record.sample_rate_hz == bench.shots[-1].sample_rate_hz
    for row, scale, true_v in zip(codes, record.scales, truth, strict=True):
        step_v = scale.gain_v * (256 if record.dtype is np.uint16 else 16)
        error_v = row * np.float32(scale.gain_v) + np.float32(scale.offset_v) - true_v
        assert np.abs(error_v).max() < 0.51 * step_v
    return record


def move(stage, axis, position):
    stage.start_move(axis, position)
    while stage.is_moving(axis):
        time.sleep(0.002)


def eventually(condition):
    return any(condition() or time.sleep(0.002) for _ in range(5000))
