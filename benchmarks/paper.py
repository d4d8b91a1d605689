"""Time and memory of `probelab benchmark`: --quick, or with --full the whole of it for one seed."""

import contextlib
import subprocess
import sys
import tempfile
import time

import psutil

from benchmarks.harness import report


def run_benchmark(*options: str) -> tuple[float, int]:
    """Return the wall time, and the peak resident bytes of the command and its workers together."""
    with tempfile.TemporaryDirectory() as folder:
        start, peak = time.perf_counter(), 0
        command = [sys.executable, "-m", "probelab", "benchmark", "--out", folder, *options]
        process = psutil.Popen(command, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
        if process.wait():
            raise SystemExit(f"The benchmark ended with status {process.returncode}")
        return time.perf_counter() - start, peak


def main() -> None:
    if "--full" in sys.argv:
        seconds, peak = run_benchmark()
        report("Full paper benchmark (minutes)", seconds / 60, at_most=20)
    else:
        seconds, peak = run_benchmark("--quick")
        report("Quick paper benchmark (s)", seconds, at_most=60)
    report("Its peak memory (GB)", peak / 1e9, at_most=4)


if __name__ == "__main__":
    main()
