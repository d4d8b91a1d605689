"""How soon a scan shows a saved configuration, and how soon an abort stops the stage."""

import statistics
import tempfile
import threading
import time
from pathlib import Path
from unittest.mock import patch

from benchmarks.harness import report
from probelab import Result, Settings, load_settings, run_scan
from probelab.scan.engine import Scan
from probelab.scan.events import Event, Progress, State
from probelab_simulators.motor import Motor

CONFIG = Path(__file__).resolve().parents[1] / "config"


def picture_delays(settings: Settings, folder: Path) -> list[float]:
    """Return the time from each configuration's last sample to the first result that has it."""
    last_sample: dict[int, float] = {}
    shown: list[tuple[int, float]] = []

    def listen(event: Event) -> None:
        if isinstance(event, Result):
            shown.append((event.verdict.configurations, time.perf_counter()))
        elif isinstance(event, Progress) and event.state is State.DOWNLOADING:
            # The first report of a visit's whole share comes with its last block.
            last_sample.setdefault(int(event.share * event.total + 1e-9), time.perf_counter())

    run_scan(settings, folder, listener=listen)
    return [
        next(when for has, when in shown if has >= count) - last_sample[count]
        for count in range(1, len(last_sample))
    ]


def stop_delay(settings: Settings, folder: Path, during: State) -> float:
    """Return the time from an abort to the emulated controller's stopping of a motor."""
    arrived, stopped = threading.Event(), threading.Event()

    def listen(event: Event) -> None:
        if isinstance(event, Progress) and event.state is during:
            arrived.set()

    scan = Scan(settings, folder, dry_run=True, listener=listen)
    scan.start()
    arrived.wait(60)
    time.sleep(0.01)
    stop = Motor.stop
    with patch.object(Motor, "stop", lambda motor: (stop(motor), stopped.set())):
        start = time.perf_counter()
        scan.abort()
        stopped.wait(60)
        delay = time.perf_counter() - start
    scan.wait()
    return delay


def main() -> None:
    """Measure after a first scan, which loads the kernels."""
    with tempfile.TemporaryDirectory() as scratch:
        folders = (Path(scratch, str(count)) for count in range(1000))
        run_scan(Settings().changed(acquisition={"duration_s": 0.002}), next(folders))
        for estimator in "branches", "paper":
            delays = picture_delays(
                Settings().changed(analysis={"estimator": estimator}), next(folders)
            )
            median = f"median {statistics.median(delays):.2f}"
            report(
                f"Longest wait for the picture, {estimator}, s",
                max(delays),
                at_most=0.5,
                detail=median,
            )
        for path in sorted(CONFIG.glob("*.toml")):
            settings = load_settings(path, ["acquisition.duration_s=0.2"])
            for during in State.MOVING, State.DOWNLOADING:
                delay = stop_delay(settings, next(folders), during)
                report(f"Abort to stop, {path.stem}, while {during}, s", delay, at_most=0.2)


if __name__ == "__main__":
    main()
