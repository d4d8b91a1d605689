"""Small helpers that many tests share."""

import time

import numpy as np

from probelab.common import Configuration, Position, baselines_of
from probelab.settings import Settings
from probelab.storage import Description, RunState, RunWriter, VisitHeader

PAPER_POSITIONS = [
    Position(spacing, angle) for angle in (0, 22.5, 45, 67.5, 90) for spacing in (3, 3.5, 4, 4.5, 5)
]
PAPER_BASELINES = baselines_of(PAPER_POSITIONS)


def polar(spacings_mm, angles_deg):
    return baselines_of(map(Position, spacings_mm, angles_deg))


def along_the_waves(seed, direction_deg=90):
    """25 uneven spacings from 1.5 to 5 mm, within 6° of a direction."""
    rng = np.random.default_rng([seed, 1])
    return polar(rng.uniform(1.5, 5, 25), direction_deg + rng.uniform(-6, 6, 25))


def small_settings(**changes):
    """A scan of three configurations that takes a fraction of a second."""
    return Settings().changed(
        layout={"points": [(3, 0), (4, 45), (5, 90)], "order": "listed"},
        acquisition={"duration_s": 4e-5, "trigger": {"timeout_s": 0.05}},
        motion={"settle_s": 0},
        digitizer={"download_s": 0},
        stage={"travel_s": 0},
        analysis={"segment_samples": 200, "f_max_hz": 2e6, "k_max_rad_m": 2000, "grid_points": 101},
        simulation={"waves": {"dispersion": "ion_acoustic", "modes": 5, "k_max_rad_m": 1500}},
    ).changed(**changes)  # fmt: skip


def save_run(folder, recordings, settings=None, rate_hz=1e8, positions=PAPER_POSITIONS):
    """Save a finished run in which each configuration holds a list of (2, samples) captures."""
    plan = tuple(Configuration(n, positions[n - 1]) for n in range(1, len(recordings) + 1))
    with RunWriter.create(folder, Description(settings or small_settings(), plan)) as run:
        for configuration, captures in zip(plan, recordings, strict=True):
            header = VisitHeader(configuration, configuration.position, rate_hz)
            lengths = [capture.shape[1] for capture in captures]
            with run.begin_visit(header, lengths, captures[0].dtype) as writer:
                for capture in captures:
                    writer.write(0, capture[0])
                    writer.write(1, capture[1])
                    writer.commit(gain_v=(0.5, 0.25), offset_v=(1, -1))
                run.end_visit(writer)
        run.set_state(RunState.FINISHED)
    return folder


def noise_codes(seed, samples=4000):
    return np.random.default_rng(seed).integers(-2000, 2000, (2, samples), dtype=np.int16)


def file_contents(folder):
    return {path.name: path.read_bytes() for path in (folder / "configurations").glob("*.h5")}


def wait_until(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.002)
