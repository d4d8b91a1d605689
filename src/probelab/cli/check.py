"""`probelab check`"""

from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from probelab.cli.options import Config, DryRun, Overrides
from probelab.cli.terminal import show_facts, warn


def command(
    config: Config,
    out: Annotated[Path, typer.Option(metavar="RUN", help="Where the run would go.")] = Path(),
    dry_run: DryRun = False,
    overrides: Overrides = None,
) -> None:
    """Identify the instruments, and check settings, plan, time and disk space. Nothing moves."""
    from probelab.scan import check_setup
    from probelab.settings import load_settings

    settings = load_settings(config, overrides or ())
    check = check_setup(settings, out, dry_run=dry_run)
    about = "at most about" if settings.adaptive.enabled else "about"
    setup, cost = check.setup, check.estimate
    unhomed = "no; a dry run homes by itself" if check.dry_run else "NO: run `probelab home` first"
    show_facts(
        {
            "Mode": "DRY RUN: simulated instruments" if check.dry_run else "hardware",
            "Digitizer": check.digitizer,
            "Stage": check.stage,
            "Homed": "yes" if check.homed else unhomed,
            "Plan": f"{cost.configurations} configurations; every place and path is safe",
            "Sample rate": f"{setup.sample_rate_hz / 1e6:g} MS/s",
            "Dwell": f"{cost.captures} × {setup.samples:,} samples",
            "Analysis": f"{cost.segments:,} segments, bins of {cost.bin_width_hz / 1e3:.4g} kHz",
            "Time": f"{about} {timedelta(seconds=round(cost.scan_time_s))} at the expected speeds",
            "Exposure": f"{about} {cost.exposure_s:.3g} s",
            "Disk space": f"{cost.disk_bytes / 1e6:,.0f} MB; {check.free_bytes / 1e9:.1f} GB free",
        }
    )
    for warning in check.warnings:
        warn(warning)
