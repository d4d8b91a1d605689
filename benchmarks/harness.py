"""Timing, memory measurement and printing for the benchmarks."""

import subprocess
import sys
import time
from collections.abc import Callable

import psutil


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the shortest wall time of several calls, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def run_python(*arguments: object) -> tuple[float, int]:
    """Run Python in a new process; return its wall time and its peak resident bytes."""
    start = time.perf_counter()
    process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    peak = 0
    while process.poll() is None:
        try:
            peak = max(peak, process.memory_info().rss)
        except psutil.NoSuchProcess:
            break
        time.sleep(0.005)
    if process.wait():
        raise SystemExit(f"{arguments} ended with status {process.returncode}")
    return time.perf_counter() - start, peak


def run_probelab(*arguments: object) -> tuple[float, int]:
    """Run one command in a new process; return its wall time and its peak resident bytes."""
    return run_python("-m", "probelab", *arguments)


def report(
    what: str,
    value: float,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    detail: str = "",
) -> None:
    """Print one figure beside its target."""
    target = ""
    if at_least is not None:
        target = f"  [target >= {at_least:,g}: {'met' if value >= at_least else 'MISSED'}]"
    if at_most is not None:
        target = f"  [target <= {at_most:,g}: {'met' if value <= at_most else 'MISSED'}]"
    figure = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    print(f"{what}: {figure}{target}  {detail}".rstrip(), flush=True)
