import time
import tracemalloc

import numpy as np
import pytest

from probelab.common import MotionError, PassingFaultError
from probelab.instruments import CaptureSetup, Scene
from probelab.settings import Settings
from probelab_simulators.bench import Bench
from probelab_simulators.digitizer import SimulatedDigitizer
from probelab_simulators.stage import SimulatedStage

ONE_WAVE = {"modes": 1, "k_min_rad_m": 400, "k_max_rad_m": 400, "dispersion": "ion_acoustic"}


class Rig:
    def __init__(self, resumes=0, stage=None, digitizer=None, simulation=None, **changes):
        simulation = {"waves": ONE_WAVE, **(simulation or {})}
        self.settings = Settings().changed(simulation=simulation, **changes)
        scene = Scene(self.settings, resumes)
        self.bench = scene.shared(Bench)
        self.stage = SimulatedStage(SimulatedStage.settings_model(**stage or {"travel_s": 0}))
        self.digitizer = SimulatedDigitizer(SimulatedDigitizer.settings_model(**digitizer or {}))
        for driver in (self.stage, self.digitizer):
            driver.join(scene)
            driver.connect()

    def move(self, **positions):
        for axis, position in positions.items():
            self.stage.start_move(axis, position)
            while self.stage.is_moving(axis):
                time.sleep(0.001)

    def arm(self, samples=50_000):
        wanted = self.settings.acquisition
        channels = wanted.probe1, wanted.probe2
        setup = self.digitizer.configure(CaptureSetup(1e8, samples, channels, wanted.trigger))
        self.digitizer.arm(time.sleep)
        time.sleep(setup.samples / 1e8 + 0.001)

    def codes(self):
        self.arm()
        blocks = list(self.digitizer.read_blocks())
        return np.array(
            [np.concatenate([b.codes for b in blocks if b.probe == probe]) for probe in (0, 1)]
        )


def test_the_phase_follows_the_true_baseline():
    rig = Rig()
    rig.move(linear=1.0, rotary=90.0)
    first, second = np.fft.rfft(rig.codes() * np.hanning(50_000))
    peak = np.abs(first).argmax()
    assert np.angle(second[peak] / first[peak]) == pytest.approx(-400 * 3e-3, abs=0.02)


def test_no_two_captures_repeat_even_after_a_resume():
    rig = Rig()
    first, second, resumed = rig.codes(), rig.codes(), Rig(resumes=1).codes()
    assert np.array_equal(first, Rig().codes())
    assert not np.array_equal(first, second)
    assert not np.array_equal(resumed, first)
    assert not np.array_equal(resumed, second)


def test_a_narrow_range_clips_at_the_stated_codes():
    rig = Rig(acquisition={"probe1": {"range_v": 0.1}})
    codes = rig.codes()
    scale = rig.digitizer.describe_record().scales[0]
    assert (codes[0].min(), codes[0].max()) == (scale.lowest, scale.highest)
    assert codes[1].max() < scale.highest


def test_retracted_probes_see_only_noise():
    rig = Rig(motion={"insertion": {}})
    outside = rig.codes().std()
    rig.move(insertion=50.0)
    assert rig.codes().std() / outside == pytest.approx(11**0.5, rel=0.05)


def test_a_record_is_cut_to_the_memory_and_streamed():
    rig = Rig(digitizer={"memory_samples": 10_000_000})
    rig.arm(20_000_000)
    tracemalloc.start()
    total = sum(len(block.codes) for block in rig.digitizer.read_blocks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == 2 * 10_000_000
    assert peak < 2 * total * 0.75


def test_backlash_shows_unless_it_is_taken_up():
    rig = Rig(motion={"linear": {"backlash_mm": 0.2}})
    rig.move(linear=3.0)
    rig.move(linear=2.0)
    assert rig.bench.position.spacing_mm == pytest.approx(4.1)
    rig.move(linear=1.8)
    rig.move(linear=2.0)
    assert rig.bench.position.spacing_mm == pytest.approx(4.0)


def test_the_path_shows_a_move_through_the_fixed_probe():
    rig = Rig(motion={"geometry": "cartesian"})
    rig.move(y=2.0, z=4.0)
    assert np.linalg.norm(rig.bench.path_yz_mm(), axis=1).min() < 0.02


def test_stop_ends_a_move_even_when_disconnected():
    rig = Rig(stage={"travel_s": 600})
    rig.stage.start_move("linear", 9.0)
    rig.stage.close()
    rig.stage.stop()
    rig.stage.connect()
    assert not rig.stage.is_moving("linear")
    assert rig.stage.position("linear") < 9.0


def test_an_unhomed_stage_moves_only_after_homing():
    rig = Rig(stage={"homed": False})
    with pytest.raises(MotionError, match="not homed"):
        rig.move(linear=1.0)
    rig.stage.home("linear", time.sleep)
    assert rig.stage.position("linear") == 0
    rig.move(linear=1.0)


def test_stalls_and_limit_hits_are_motion_errors():
    with pytest.raises(MotionError, match="stalled"):
        Rig(simulation={"faults": {"stall": 1}}).move(linear=5.0)
    with pytest.raises(MotionError, match="limit"):
        Rig().move(linear=50.0)


@pytest.mark.parametrize("fault", ["timeout", "dropped_connection", "short_reply", "late_reply"])
def test_link_faults_break_downloads_and_moves(fault):
    rig = Rig(simulation={"faults": {fault: 1}})
    with pytest.raises(PassingFaultError):
        rig.codes()
    with pytest.raises(PassingFaultError):
        rig.move(linear=1.0)


@pytest.mark.parametrize(
    "changes",
    [
        {"simulation": {"faults": {"missed_trigger": 1}}},
        {"acquisition": {"trigger": {"mode": "level", "level_v": 0.9}}},
    ],
)
def test_without_a_trigger_there_is_no_record(changes):
    rig = Rig(**changes)
    rig.arm()
    assert not rig.digitizer.has_record()


def test_a_lasting_fault_outlives_reconnecting():
    rig = Rig(simulation={"faults": {"fail_after_captures": 1}})
    rig.codes()
    for _ in range(2):
        rig.digitizer.connect()
        with pytest.raises(PassingFaultError):
            rig.arm()
