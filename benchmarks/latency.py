"""How soon a scan shows a saved configuration."""

import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.harness import report
from probelab import Result, Settings, run_scan
from probelab.scan import Event, Progress, State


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


if __name__ == "__main__":
    main()
