"""Measure short plasma waves with two probes: scan, save, and undo spatial aliasing.

The names in `__all__`, and those in `probelab.plugin`, are the public interface. Each is loaded
on first use, so that importing probelab costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from probelab.errors import ProbelabError
from probelab.version import __version__

if TYPE_CHECKING:
    from probelab.analysis.outcome import Status
    from probelab.reports.run_report import write_report
    from probelab.scan.blocking import resume_scan, run_scan
    from probelab.scan.check import check_setup
    from probelab.scan.events import Outcome
    from probelab.settings.root import Settings
    from probelab.settings.toml import load_settings
    from probelab.storage.importing.importer import import_manifest
    from probelab.storage.recordings.reader import read_recording
    from probelab.storage.results import Result
    from probelab.storage.run import Run
    from probelab.storage.settings_file import save_settings
    from probelab.storage.verification import verify_run
    from probelab.studies.benchmark.run import reproduce_paper
    from probelab.studies.design import design_layout
    from probelab.studies.planning.planner import plan_dwell
    from probelab.studies.reprocessing import analyze, analyze_many

_MODULES = {
    "Outcome": "scan.events",
    "Result": "storage.results",
    "Run": "storage.run",
    "Settings": "settings.root",
    "Status": "analysis.outcome",
    "analyze": "studies.reprocessing",
    "analyze_many": "studies.reprocessing",
    "check_setup": "scan.check",
    "design_layout": "studies.design",
    "import_manifest": "storage.importing.importer",
    "load_settings": "settings.toml",
    "plan_dwell": "studies.planning.planner",
    "read_recording": "storage.recordings.reader",
    "reproduce_paper": "studies.benchmark.run",
    "resume_scan": "scan.blocking",
    "run_scan": "scan.blocking",
    "save_settings": "storage.settings_file",
    "verify_run": "storage.verification",
    "write_report": "reports.run_report",
}

__all__ = [
    "Outcome", "ProbelabError", "Result", "Run", "Settings", "Status", "__version__", "analyze",
    "analyze_many", "check_setup", "design_layout", "import_manifest", "load_settings",
    "plan_dwell", "read_recording", "reproduce_paper", "resume_scan", "run_scan", "save_settings",
    "verify_run", "write_report",
]  # fmt: skip


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'probelab' has no attribute {name!r}")
    return getattr(import_module(f"probelab.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
