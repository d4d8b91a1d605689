"""`probelab info`"""

import json
from typing import Any

from rich import box
from rich.table import Column, Table

from probelab.cli.options import AsJson, RunFolder
from probelab.cli.terminal import out, show_facts, warn


def command(folder: RunFolder, as_json: AsJson = False) -> None:
    """Show what a run holds: its state, notes, instruments, configurations and results."""
    from probelab.processing import overview
    from probelab.storage import Run

    run = overview(Run.open(folder))
    if as_json:
        print(json.dumps(run, indent=2))
    else:
        _show(run)
    for fault in run["faults"]:
        warn(fault)


def _show(run: dict[str, Any]) -> None:
    from probelab.processing import Note
    from probelab.reports import named_values

    visits = run["configurations"]

    def distinct(key: str, form: str = "{}") -> str:
        return "; ".join(dict.fromkeys(form.format(visit[key]) for visit in visits))

    added = [str(Note(**note)) for note in run["added_notes"]]
    done = f"{run['finished_configurations']} of {run['planned_configurations']} configurations"
    show_facts(
        {
            "Run": run["folder"],
            "Kind": "DRY RUN: simulated data" if run["dry_run"] else run["origin"],
            "Created": f"{run['created']}, by probelab {run['software_version']}",
            "State": f"{run['state']}, {done}",
            "Digitizer": distinct("digitizer"),
            "Stage": distinct("stage"),
            "Sample rate": distinct("sample_rate_hz", "{:,.0f} S/s"),
            "Operator": run["operator"],
            "Thruster": named_values(run["operating_point"]),
            "Notes": "\n".join(filter(None, [run["notes"], *added])),
            "Results": "\n".join(run["results"]),
        }
    )
    headings = "Spacing (mm)", "Angle (°)", "Captures", "Samples", "Clipped"
    table = Table("File", *(Column(h, justify="right") for h in headings), box=box.SIMPLE_HEAD)
    for visit in visits:
        table.add_row(
            visit["file"],
            f"{visit['reached_spacing_mm']:.3f}",
            f"{visit['reached_angle_deg']:.2f}",
            *(
                f"{n:,}"
                for n in (visit["captures"], visit["samples"], sum(visit["clipped_samples"]))
            ),
        )
    out.print(table, soft_wrap=False)
