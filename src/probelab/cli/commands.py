"""The module of each command, under the heading that the help gives it."""

COMMANDS = {
    "Measure": (
        "init",
        "drivers",
        "check",
        "calibrate",
        "home",
        "retract",
        "scan",
        "resume",
        "extend",
        "campaign",
    ),
    "Saved runs": (
        "runs",
        "info",
        "note",
        "verify",
        "analyze",
        "fit",
        "breathing",
        "report",
        "compare",
        "import_",
        "inspect",
    ),
    "Studies": ("design", "plan", "benchmark"),
}
