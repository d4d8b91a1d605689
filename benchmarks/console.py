"""The console: the longest stall of its event loop, its run browser, and its memory.

`--cold` starts with no compiled kernel. Set QT_QPA_PLATFORM=offscreen where there is no display.
"""

import argparse
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path

import psutil

from benchmarks.harness import best_time, report, run_probelab

TICK_MS = 5
LISTED_RUNS, COMPARED_RUNS = 1000, 50
PANELS = "Signals", "Reprocess", "History", "Rivals", "Run", "Log", "Map", "Convergence"


def spin(until: Callable[[], object], at_least_s: float = 0.1) -> None:
    """Run the event loop until a condition holds."""
    from PySide6.QtCore import QEventLoop, QTimer

    loop, earliest = QEventLoop(), time.perf_counter() + at_least_s
    timer = QTimer(interval=20)
    timer.timeout.connect(lambda: time.perf_counter() > earliest and until() and loop.quit())
    timer.start()
    loop.exec()
    timer.stop()


@contextmanager
def longest_stall(what: str) -> Iterator[None]:
    """Report the longest wait between two ticks of a fast timer."""
    from PySide6.QtCore import Qt, QTimer

    ticks = [(time.perf_counter(), time.thread_time())]
    timer = QTimer(interval=TICK_MS, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks.append((time.perf_counter(), time.thread_time())))
    timer.start()
    yield
    timer.stop()
    wall, cpu = (1e3 * max(b - a for a, b in pairwise(clock)) for clock in zip(*ticks, strict=True))
    detail = f"over {ticks[-1][0] - ticks[0][0]:.0f} s; the longest in CPU time was {cpu:.0f} ms"
    report(f"Longest stall {what}, ms", wall, at_most=100, detail=detail)


def scan(window, **changes) -> None:
    """Run a dry scan to its end, and wait until everything is drawn."""
    from probelab.settings import Settings

    session = window.session
    session.setup.draft.load(Settings().changed(**changes))
    spin(lambda: not session.workers.analysis.busy)
    session.start(dry_run=True)
    settle(window)
    if session.scan.failed or not session.results.shown:
        raise SystemExit("The scan failed.")


def settle(window) -> None:
    """Wait until no job is under way."""
    workers = window.session.workers
    for _ in range(2):
        spin(lambda: not (workers.instruments.busy or workers.analysis.busy))


def look_around(window) -> None:
    """Open every panel that shows the result, and zoom in and out of the dispersion."""
    window.session.results.choose_frequency(3e6)
    for title in *PANELS, "Dispersion":
        window.docks.bring_up(title)
        settle(window)
    view = window.docks.panels["Dispersion"].figure.axes[0].view
    for factor in [0.8] * 5 + [1.25] * 5:
        view.scaleBy((factor, factor))
        view.sigRangeChangedManually.emit([True, True])
        spin(lambda: True, 0.05)


def resident_mb() -> float:
    """Return the memory of the window and its child processes together."""
    me = psutil.Process()
    return sum(process.memory_info().rss for process in (me, *me.children(True))) / 1e6


def measure_stalls(window, cold: bool) -> None:
    """Time the event loop through a long scan, and then with many bins on screen."""
    if cold:
        with longest_stall("in a first scan that compiles the kernels"):
            scan(window)
        return
    with longest_stall("in a scan of 25 × 200 ms"):
        scan(window, acquisition={"duration_s": 0.2})
    results = window.session.results
    fine = results.shown.result.inversion.settings.changed(segment_samples=200_000, f_max_hz=8.5e6)
    with longest_stall("while 17,000 bins are computed, drawn, zoomed and inspected"):
        results.recompute(fine)
        settle(window)
        look_around(window)
    assert len(results.shown.result.inversion.statistics.frequency_hz) == 17_000


def copies_of(run: Path, folder: Path) -> None:
    """Fill a folder with runs whose small files are copies, and whose samples are shared."""
    for number in range(LISTED_RUNS):
        copy = folder / f"run{number}"
        shutil.copytree(run / "configurations", copy / "configurations", copy_function=os.link)
        shutil.copytree(run / "results", copy / "results")
        shutil.copy(run / "run.h5", copy)


def measure_browser(window) -> None:
    """List, search, sort and compare many runs."""
    from PySide6.QtCore import Qt

    session, panel = window.session, window.docks.panels["Runs"]
    scan(
        window,
        run={"operating_point": {"discharge_voltage_v": 300, "gas": "xenon"}},
        acquisition={"duration_s": 0.002},
        layout={"spacings_mm": [3, 4, 5], "angles_deg": [0, 45, 90]},
    )
    folder, table = session.setup.runs_folder / "many", session.library.table
    copies_of(session.results.run.folder, folder)
    before = psutil.Process().cpu_times()
    seconds = best_time(lambda: run_probelab("runs", folder, "--json"), repeats=3)
    after = psutil.Process().cpu_times()
    cpu = sum(getattr(after, n) - getattr(before, n) for n in ("children_user", "children_system"))
    report(
        f"`probelab runs` on {LISTED_RUNS:,} runs, s",
        seconds,
        at_most=2,
        detail=f"{cpu / 3:.2f} s of CPU",
    )
    with longest_stall(f"while they are browsed, and {COMPARED_RUNS} compared"):
        start = time.perf_counter()
        session.open(folder)
        spin(lambda: table.rowCount() == LISTED_RUNS and not panel.behind)
        report("The same in the browser, s", time.perf_counter() - start, at_most=2)
        for step in (
            *(partial(panel.search.setText, text) for text in ("run1", "xenon", "")),
            *(partial(panel.view.sortByColumn, n, Qt.SortOrder.AscendingOrder) for n in (0, 4)),
            partial(panel.view.selectRow, 3),
            panel.view.selectAll,
            partial(session.library.compare, [run.folder for run in table.runs[:COMPARED_RUNS]]),
            partial(window.docks.bring_up, "Comparison"),
            partial(window.docks.bring_up, "Campaign"),
            partial(window.docks.bring_up, "Theory"),
            window.docks.panels["Dispersion"].figure.ask_how_to_print,
        ):
            step()
            settle(window)
    assert len(session.library.comparison.results) == COMPARED_RUNS


def measure_memory(window) -> None:
    """Compare the memory after 20 short scans with that after two."""
    sizes = []
    for seed in range(20):
        layout = {"spacings_mm": [3, 4, 5], "angles_deg": [0, 45, 90]}
        scan(window, acquisition={"duration_s": 0.002}, layout=layout, simulation={"seed": seed})
        sizes.append(resident_mb())
        shutil.rmtree(window.session.results.run.folder)
    detail = f"{sizes[-1]:.0f} MB against {sizes[1]:.0f} MB, in all processes"
    report("Memory after 20 scans, against two", sizes[-1] / sizes[1], at_most=1.1, detail=detail)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cold", action="store_true")
    parser.add_argument("--only", choices=["stalls", "browser", "memory"])
    options = parser.parse_args()
    cold, only = options.cold, "stalls" if options.cold else options.only
    measures = {
        "stalls": partial(measure_stalls, cold=cold),
        "browser": measure_browser,
        "memory": measure_memory,
    }
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["PROBELAB_STATE_DIR"] = scratch
        if cold:
            os.environ["NUMBA_CACHE_DIR"] = scratch
        # Each child process imports this module, and must not pay for Qt.
        from PySide6.QtWidgets import QApplication

        from probelab_gui.background.workers import Workers
        from probelab_gui.launch import open_window

        _application = QApplication([])
        for measure in [measures[only]] if only else measures.values():
            with closing(Workers()) as workers, open_window(workers) as window:
                window.session.setup.choose_runs_folder(Path(scratch))
                window.resize(1366, 768)
                settle(window)
                measure(window)


if __name__ == "__main__":
    main()
