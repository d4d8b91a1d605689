"""Saving a run, against a plain write and fsync of the same bytes.

python -m benchmarks.saving [FOLDER]     FOLDER chooses the disk
"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import best_time, report
from probelab.common import Array, Configuration
from probelab.scan.schedule import plan_of
from probelab.settings import Settings
from probelab.storage import BLOCK_SAMPLES, Description, RunWriter, VisitHeader


def save(run: RunWriter, configuration: Configuration, codes: Array) -> None:
    """Do all that a scan does to save a visit: file, checksums, commit, rename and index."""
    samples = codes.shape[1]
    header = VisitHeader(configuration, configuration.position, 1e8)
    with run.begin_visit(header, [samples], codes.dtype) as writer:
        for probe in 0, 1:
            for start in range(0, samples, BLOCK_SAMPLES):
                writer.write(probe, codes[probe, start : start + BLOCK_SAMPLES])
        writer.commit()
        run.end_visit(writer)


def write_plainly(path: Path, codes: Array) -> None:
    """Write the bytes, and sync."""
    with path.open("wb", buffering=0) as file:
        file.write(codes.data)
        os.fsync(file.fileno())


def main() -> None:
    """Take turns at the two, so that both meet the same disk."""
    settings = Settings()
    plan = plan_of(settings)
    for dwell_ms, visits in (20, 25), (200, 9):
        codes = np.random.default_rng(0).integers(-8000, 8000, (2, dwell_ms * 100_000), np.int16)
        with (
            tempfile.TemporaryDirectory(dir=(sys.argv[1:] or [None])[0]) as scratch,
            RunWriter.create(Path(scratch, "run"), Description(settings, plan)) as run,
        ):
            times = [
                (
                    best_time(partial(save, run, place, codes), 1),
                    best_time(partial(write_plainly, Path(scratch, str(place.number)), codes), 1),
                )
                for place in plan[:visits]
            ]
        ours, plain = np.mean(times, axis=0)
        rates = f"{codes.nbytes / ours / 1e6:.0f} against {codes.nbytes / plain / 1e6:.0f} MB/s"
        report(
            f"Saving {dwell_ms} ms visits, % of plain",
            100 * plain / ours,
            at_least=70,
            detail=rates,
        )


if __name__ == "__main__":
    main()
