"""Download rate against a bare PyVISA loop, and the time from an abort to a stopped stage.

Run as `python -m benchmarks.download`.
"""

import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from unittest import mock

import pyvisa

from benchmarks.harness import best_time, report
from probelab import Settings, load_settings
from probelab.instruments import Scene
from probelab.instruments.capture import requested_setup
from probelab.instruments.plugins import find_emulator, find_plugin
from probelab.scan import Progress, Scan, State
from probelab.settings import Faults
from probelab_simulators.bench import Bench
from probelab_simulators.motor import Motor

EXAMPLES = Path(__file__).parents[1] / "config"
SAMPLES = 20_000_000
REPEATS = 5
FEW_MODES = {"waves": {"modes": 20, "dispersion": "ion_acoustic"}}
REQUESTS = {
    "siglent": ":WAV:SOUR C{input};:WAV:STAR {start};:WAV:POIN 5000000;:WAV:DATA?",
    "tektronix": "DATA:SOURCE CH{input};:CURVE?",
    "keysight": ":WAV:SOUR CHAN{input};:WAV:DATA?",
    "lecroy": "C{input}:WF? DAT1",
}


def bare_download(address: str, name: str, inputs: list[int], samples: int) -> float:
    """Return the best time of a plain `read_bytes` loop over the record that the scope holds."""

    def download() -> None:
        for source in inputs:
            start = 0
            while start < samples:
                scope.write(REQUESTS[name].format(input=source, start=start))
                while scope.read_bytes(1) != b"#":
                    pass
                size = int(scope.read_bytes(int(scope.read_bytes(1))))
                for offset in range(0, size, 2**20):
                    scope.read_bytes(min(2**20, size - offset), chunk_size=2**20)
                scope.read_bytes(2 if name == "siglent" else 1)
                start += size // 2

    manager = pyvisa.ResourceManager("@py")
    with manager.open_resource(address, write_termination="\n", timeout=60_000) as scope:
        return best_time(download, REPEATS)


def compare_downloads(settings: Settings) -> None:
    """Download one record with the driver, and then with the bare loop."""
    name, plugin = settings.digitizer.driver, find_plugin("digitizer", settings.digitizer)
    duration_s = SAMPLES / settings.acquisition.sample_rate_hz
    settings = settings.changed(acquisition={"duration_s": duration_s}, simulation=FEW_MODES)
    options = settings.digitizer.options
    with find_emulator(name)(plugin.settings(options), Scene(settings)) as replaced:
        with closing(plugin.build(plugin.settings(options | replaced))) as scope:
            scope.connect()
            setup = scope.configure(requested_setup(settings.acquisition))
            scope.arm(time.sleep)
            while not scope.has_record():
                time.sleep(0.01)
            samples = scope.describe_record().samples

            def download() -> None:
                assert sum(len(block.codes) for block in scope.read_blocks()) == 2 * samples

            download()  # The emulator synthesises the record while it is first read.
            driver_s = best_time(download, REPEATS)
        inputs = [channel.input for channel in setup.channels]
        bare_s = bare_download(replaced["address"], name, inputs, samples)
    megabytes = 4e-6 * samples
    report(
        f"Download from {name}, % of the bare loop's rate",
        100 * bare_s / driver_s,
        at_least=70,
        detail=f"{megabytes / driver_s:.0f} against {megabytes / bare_s:.0f} MB/s, "
        f"2 × {samples:,} samples",
    )


@contextmanager
def spying(owner: type, method: str) -> Iterator[list[tuple[object, float]]]:
    """Yield a list that gets the instance and the time of each call of a method."""
    calls, original = [], getattr(owner, method)

    def spy(self: object, *arguments: object) -> object:
        result = original(self, *arguments)
        calls.append((self, time.perf_counter()))
        return result

    with mock.patch.object(owner, method, spy):
        yield calls


def stop_delay(settings: Settings, state: State, prepare: Callable[[Bench], None]) -> float:
    """Abort a scan in a state, and return the time until an emulated motor is told to stop."""
    reached = threading.Event()

    def listen(event: object) -> None:
        if isinstance(event, Progress) and event.state is state and not reached.is_set():
            prepare(benches[0][0])
            reached.set()

    with tempfile.TemporaryDirectory() as folder, spying(Bench, "__init__") as benches:
        scan = Scan(settings, Path(folder) / "run", dry_run=True, listener=listen)
        scan.start()
        if not reached.wait(60):
            raise SystemExit(f"The scan never got to {state}: {scan.wait().error}")
        time.sleep(0.2)
        with spying(Motor, "stop") as stops:
            aborted_at = time.perf_counter()
            scan.abort()
            scan.wait()
    return stops[0][1] - aborted_at


def slow_down(faults: Faults, bench: Bench) -> None:
    """Make the next move long, and give it a fault."""
    bench.stage_faults.chances = faults
    for motor in bench.motors.values():
        motor.travel_s = 30


def compare_stops(settings: Settings) -> None:
    """Report the slowest stop: in a move, while awaiting a reply, and in a download."""
    settings = settings.changed(
        layout={"points": [(4, 45)]},
        acquisition={"duration_s": 0.2, "auto_range": False},
        motion={"insertion": None},
        simulation=FEW_MODES,
        stage={"timeout_s": 1},
    )
    delays = {
        "moving": stop_delay(settings, State.MOVING, partial(slow_down, Faults())),
        "awaiting a reply": stop_delay(
            settings, State.MOVING, partial(slow_down, Faults(timeout=1))
        ),
        "downloading": stop_delay(settings, State.DOWNLOADING, lambda bench: None),
    }
    detail = ", ".join(f"{when} {1e3 * delay:.1f} ms" for when, delay in delays.items())
    what = f"Abort to stop on {settings.stage.driver}, s"
    report(what, max(delays.values()), at_most=0.2, detail=detail)


def main() -> None:
    examples = [load_settings(path) for path in sorted(EXAMPLES.glob("*-*.toml"))]
    for settings in examples:
        compare_downloads(settings)
    for settings in {each.stage.driver: each for each in examples}.values():
        compare_stops(settings)


if __name__ == "__main__":
    main()
