"""Whole scans, through the real drivers and their emulators."""

import itertools
import socket
from pathlib import Path

import numpy as np
import pytest

from probelab import Run, Status, load_settings, resume_scan, run_scan, verify_run
from probelab.common import InstrumentError, MotionError, baselines_of
from probelab.physics import true_modes
from probelab.settings import Settings
from tests.drivers.rigs import DIGITIZERS, LINK_FAULTS, STAGES
from tests.support import PAPER_POSITIONS, small_settings

CONFIG = Path(__file__).parents[2] / "config"
EXAMPLES = sorted(set(CONFIG.glob("*.toml")) - {CONFIG / "turbulent.toml"})
# Oblique waves, up to five times past the Nyquist wavenumber of the closest spacing.
QUICK = {
    "acquisition": {"duration_s": 2e-4},
    "motion": {"settle_s": 0},
    "analysis": {"estimator": "paper", "segment_samples": 1000, "f_max_hz": 4e6}
    | {"k_max_rad_m": 6000, "grid_points": 241},
    "simulation": {
        "waves": {"dispersion": "ion_acoustic", "modes": 4, "direction_deg": 60}
        | {"k_min_rad_m": 1400, "k_max_rad_m": 5000}
    },
}


def tables(digitizer, stage, **both):
    return {
        kind: {"driver": name} | (options[name] | both if name in options else {})
        for kind, name, options in (("digitizer", digitizer, DIGITIZERS), ("stage", stage, STAGES))
    }


def assert_dispersion(outcome, settings):
    points, modes = outcome.result.points, true_modes(settings.simulation)
    best = np.flatnonzero(points.rank == 1)
    for frequency_hz, k_rad_m in zip(modes.frequency_hz, modes.k_rad_m, strict=True):
        row = best[np.abs(points.frequency_hz[best] - frequency_hz).argmin()]
        assert points.status[row] == Status.RESOLVED
        assert (points.ky_rad_m[row], points.kz_rad_m[row]) == pytest.approx(k_rad_m, abs=75)


def assert_only_true_captures(folder, benches):
    """Each saved capture truly happened, where it is said to have, and is saved once."""
    shots = [(shot, np.hstack(list(b.volts(shot)))) for b in benches for shot in b.shots]
    used = []
    for visit in Run.open(folder).visits:
        for index in range(len(visit.captures)):
            volts = visit.volts(index)
            (shot,) = [
                shot
                for shot, true in shots
                if true.shape == volts.shape and np.abs(true - volts).max() < 0.005
            ]
            assert shot.position.yz_mm == pytest.approx(visit.header.reached.yz_mm, abs=1e-4)
            used.append(shot)
    assert len(set(used)) == len(used)
    recorded_s = sum(shot.samples / shot.sample_rate_hz for shot in used)
    assert recorded_s == pytest.approx(3 * benches[0].settings.acquisition.duration_s, rel=0.01)
    assert verify_run(folder).ok


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    """Fail, before anything is sent, if a dry run turns to a configured address."""

    def guarded(connect):
        def check(self, address):
            if not address[0].startswith("127."):
                pytest.fail(f"a dry run opened {address}")
            return connect(self, address)

        return check

    for name in ("connect", "connect_ex"):
        monkeypatch.setattr(socket.socket, name, guarded(getattr(socket.socket, name)))


@pytest.mark.parametrize(
    ("digitizer", "stage"),
    [*itertools.product(DIGITIZERS, STAGES), ("simulator", "velmex"), ("lecroy", "simulator")],
)
def test_every_pair_recovers_the_dispersion(tmp_path, digitizer, stage):
    layout = {"spacings_mm": [3.0, 3.7, 4.9], "angles_deg": [0, 37, 90]}
    settings = Settings.checked(QUICK | tables(digitizer, stage) | {"layout": layout})
    assert_dispersion(run_scan(settings, tmp_path / "run", dry_run=True), settings)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_each_example_scans_the_papers_layout_safely(tmp_path, benches, path):
    settings = load_settings(path).changed(**QUICK)
    if settings.motion.insertion:
        patient = {"cool_down_s": 0, "max_exposure_s": 60}
        settings = settings.changed(motion={"insertion": patient})
    assert_dispersion(run_scan(settings, tmp_path / "run", dry_run=True), settings)

    (bench,) = benches
    true_m = baselines_of(shot.position for shot in bench.shots if shot.in_plume)
    misses_m = np.linalg.norm(true_m[:, None] - baselines_of(PAPER_POSITIONS), axis=-1)
    assert misses_m.min(axis=0).max() < 1e-6
    y_mm, z_mm = bench.path_yz_mm().T
    assert np.hypot(y_mm, z_mm).min() >= settings.motion.clearance_mm
    for zone in settings.motion.keep_out:
        (left, right), (bottom, top) = zone.y_mm, zone.z_mm
        assert not ((left < y_mm) & (y_mm < right) & (bottom < z_mm) & (z_mm < top)).any()


def test_the_examples_cover_every_family():
    examples = map(load_settings, EXAMPLES)
    named = {table.driver for each in examples for table in (each.digitizer, each.stage)}
    assert named == {*DIGITIZERS, *STAGES, "simulator"}


def emulated_settings(digitizer, stage, **changes):
    plain = small_settings(**changes).model_dump()
    return Settings.checked(plain | tables(digitizer, stage, timeout_s=0.25))


def scan_with_faults(folder, benches, digitizer, stage, seed, stall):
    faults = dict.fromkeys([*LINK_FAULTS, "missed_trigger"], 0.08) | {"stall": stall}
    settings = emulated_settings(
        digitizer,
        stage,
        acquisition={"retries": 20, "max_capture_samples": 2000},
        simulation={"seed": seed, "faults": faults},
    )
    try:
        run_scan(settings, folder, dry_run=True)
    except MotionError:
        assert benches[-1].stage_faults.injected["stall"]
        assert not any(motor.moving for motor in benches[-1].motors.values())
        resume_scan(folder, settings.changed(simulation={"faults": {"stall": 0}}))
    assert_only_true_captures(folder, benches)


@pytest.mark.parametrize(
    ("digitizer", "stage"), list(zip(DIGITIZERS, itertools.cycle(STAGES), strict=False))
)
def test_a_scan_with_seeded_faults_saves_only_true_captures(tmp_path, benches, digitizer, stage):
    scan_with_faults(tmp_path / "run", benches, digitizer, stage, seed=1, stall=0)
    assert benches[0].digitizer_faults.injected
    assert benches[0].stage_faults.injected


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(108))
def test_many_scans_with_seeded_faults_save_only_true_captures(tmp_path, benches, seed):
    digitizer, stage = list(itertools.product(DIGITIZERS, STAGES))[seed % 12]
    scan_with_faults(tmp_path / "run", benches, digitizer, stage, seed, stall=0.05)


def test_a_scope_that_fails_for_good_leaves_a_run_that_resumes(tmp_path, benches):
    settings = emulated_settings(
        "siglent", "zaber", acquisition={"retries": 1, "reconnect_s": 0, "duration_s": 5e-5}
    )
    failing = settings.changed(simulation={"faults": {"fail_after_captures": 2}})
    with pytest.raises(InstrumentError, match="Siglent"):
        run_scan(failing, tmp_path / "run", dry_run=True)
    resume_scan(tmp_path / "run", settings.changed(acquisition={"retries": 20}))
    assert_only_true_captures(tmp_path / "run", benches)
