"""The module of each command, under the heading that the help gives it."""

COMMANDS = {
    "Measure": ("init", "drivers", "check", "home", "retract", "scan", "resume"),
    "Saved runs": ("info", "verify", "analyze", "report", "import_", "inspect"),
    "Studies": ("design", "plan", "benchmark"),
}
