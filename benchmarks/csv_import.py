"""Importing a 10⁷-row CSV file, against `numpy.loadtxt` of it. Both are whole processes."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import report, run_probelab, run_python
from probelab.storage import Run

ROWS = 10_000_000
_BLOCK = 100_000
_REPEATS = 3
_LOADTXT = "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"


def write_table(path: Path, rows: int) -> None:
    """Write times and two channels of noise, with the digits that scopes print."""
    volts = np.random.default_rng(0).normal(size=(_BLOCK, 2))
    endings = [f",{one:.6e},{two:.6e}\n" for one, two in volts]
    with path.open("w", encoding="utf-8") as file:
        file.write("Time (s),CH1 (V),CH2 (V)\n")
        for first in range(0, rows, _BLOCK):
            block = zip(range(first, rows), endings, strict=False)
            file.writelines(f"{row * 1e-8:.8e}{ending}" for row, ending in block)


def import_table(folder: Path, name: str) -> tuple[float, int]:
    """Import one table as a new run; return the time and the peak memory."""
    shutil.rmtree(folder / "run", ignore_errors=True)
    (folder / "m.csv").write_text(f"spacing_mm,angle_deg,file\n3,0,{name}\n", encoding="utf-8")
    return run_probelab("import", folder / "m.csv", "--out", folder / "run")


def main(rows: int = ROWS) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_table(folder / "small.csv", 1000)
        write_table(folder / "large.csv", rows)
        _, idle = import_table(folder, "small.csv")
        theirs, ours = [], []
        for _ in range(_REPEATS):
            theirs.append(run_python("-c", _LOADTXT, folder / "large.csv"))
            ours.append(import_table(folder, "large.csv"))
        (visit,) = Run.open(folder / "run").visits
    if visit.samples != rows:
        raise SystemExit(f"{visit.samples} of {rows} rows were imported")

    (seconds, peak), (reference, _) = min(ours), min(theirs)
    size = 2 * visit.samples * visit.dtype.itemsize
    times = f"{seconds:.1f} s against {reference:.1f} s"
    report("CSV import time, against numpy.loadtxt", seconds / reference, at_most=1.5, detail=times)
    sizes = f"{peak / 1e6:.0f} MB for {size / 1e6:.0f} MB of {visit.dtype} samples"
    report("Peak memory of the process, against the samples", peak / size, at_most=3, detail=sizes)
    report("The same, less a tiny import's", (peak - idle) / size, at_most=3)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
