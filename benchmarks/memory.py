"""Peak memory of `scan` and `analyze` at a 200 ms dwell, against 20 ms. Needs 2.2 GB of disk."""

import shutil
import tempfile
from pathlib import Path

from benchmarks.harness import report, run_probelab


def peaks(folder: Path, dwell_s: float) -> dict[str, int]:
    """Return the peak resident bytes of each command."""
    _, scan = run_probelab("scan", "--out", folder, "--set", f"acquisition.duration_s={dwell_s}")
    shutil.rmtree(folder / "statistics")
    _, analyze = run_probelab("analyze", folder)
    return {"scan": scan, "analyze": analyze}


def main() -> None:
    """Measure after a first scan, so that the compiler's memory does not flatter the ratio."""
    with tempfile.TemporaryDirectory() as scratch:
        _, short, long = (peaks(Path(scratch, str(s)), s) for s in (0.002, 0.02, 0.2))
    for command, peak in long.items():
        report(f"Memory of {command}, 200 ms over 20 ms", peak / short[command], at_most=1.5)
        report(f"Memory of {command} at 200 ms, MB", peak / 1e6, at_most=1000)


if __name__ == "__main__":
    main()
