"""Whole `analyze` processes, against a bare FFT, exhaustive NumPy and an earlier release.

Needs 2.2 GB of disk. With `--runs`, the two scans are kept for the next call.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy.fft

from benchmarks.harness import best_time, report, run_probelab
from benchmarks.search import CHECKED_BIN, exhaustive_profile, simulated
from probelab import Run

NEW_LENGTH = 2500
SCHEME_2 = "--estimator", "paper", "--segment-samples", 200_000


def run_checkout(checkout: Path | None, *arguments: object) -> float:
    """Run a command of another checkout, or else of this one, and return its wall time."""
    environment = dict(os.environ)
    if checkout:
        folders = (str(checkout / part) for part in ("src", "drivers", "simulators"))
        environment["PYTHONPATH"] = os.pathsep.join(folders)
    command = [sys.executable, "-m", "probelab", *map(str, arguments)]
    start = time.perf_counter()
    subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def scanned(folder: Path, dwell_ms: int, release: Path | None) -> Path:
    """Return a run of the paper's scan. The release makes it, since it may open no later one."""
    run = folder / f"{dwell_ms}ms"
    if not run.exists():
        dwell = f"acquisition.duration_s={dwell_ms / 1e3}"
        run_checkout(release, "scan", "--out", run, "--set", dwell)
    return run


def analyzed(run: Path, *options: object, afresh: bool, repeats: int = 2) -> tuple[float, int]:
    """Return the least wall time and the most memory. `afresh` deletes the kept statistics."""
    figures = []
    for _ in range(repeats):
        for name in ("results", "statistics") if afresh else ("results",):
            shutil.rmtree(run / name, ignore_errors=True)
        figures.append(run_probelab("analyze", run, *options))
    times_s, peaks = zip(*figures, strict=True)
    return min(times_s), max(peaks)


def bare_fft_s(run: Path) -> float:
    """Time the transform alone, of one configuration's float32 segments for each of them."""
    visits = Run.open(run).visits
    segments = visits[0].volts().astype(np.float32).reshape(2, -1, NEW_LENGTH)
    return best_time(lambda: [scipy.fft.rfft(segments, workers=2).shape for _ in visits], 2)


def measure(folder: Path, release: Path | None) -> None:
    short, long = scanned(folder, 20, release), scanned(folder, 200, release)
    length = "--segment-samples", NEW_LENGTH
    analyzed(short, *SCHEME_2, "--f-max-hz", 1e5, afresh=True, repeats=1)  # Compiles the kernels.
    _, short_peak = analyzed(short, *length, afresh=True)

    bare_s = bare_fft_s(long)
    report("Bare two-thread rfft of 200 ms (s)", bare_s)
    new_s, peak = analyzed(long, *length, afresh=True)
    report("New segment length (× that)", new_s / bare_s, at_most=2.2, detail=f"{new_s:.2f} s")
    for option in ("--k-max-rad-m", 25_000), ("--exclude", 7):
        again_s, _ = analyzed(long, *length, *option, afresh=False)
        detail = f"{again_s:.2f} s"
        report(f"Again with {option[0]} (× that)", again_s / bare_s, at_most=1.2, detail=detail)
    detail = f"{peak / 1e6:.0f} MB"
    report("Peak memory, 200 ms over 20 ms", peak / short_peak, at_most=1.1, detail=detail)

    waves = simulated(power=1)
    exhaustive_s = best_time(lambda: exhaustive_profile(waves, CHECKED_BIN), repeats=1)
    paper_s, _ = analyzed(short, "--estimator", "paper", "--segment-samples", 17_000, afresh=True)
    detail = f"{paper_s:.2f} s, against {exhaustive_s:.1f} s a bin"
    report("paper, 1,700 bins (×)", 1700 * exhaustive_s / paper_s, at_least=6000, detail=detail)

    scheme_s, _ = analyzed(long, *SCHEME_2, afresh=True)
    report("Scheme 2 at 200 ms (s)", scheme_s)
    if release:
        run_checkout(release, "analyze", short, "--estimator", "paper")  # Compiles its kernels.
        before_s = min(run_checkout(release, "analyze", long, *SCHEME_2) for _ in range(2))
        detail = f"the release takes {before_s:.1f} s"
        report("Scheme 2 (× as fast)", before_s / scheme_s, at_least=2, detail=detail)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, help="a folder in which to keep the scans")
    parser.add_argument("--release", type=Path, help="a checkout of release 0.1.0")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure(options.runs or Path(scratch), options.release)


if __name__ == "__main__":
    main()
