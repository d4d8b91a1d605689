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
    from probelab.scan.blocking import resume_scan, run_scan
    from probelab.scan.check import check_setup
    from probelab.scan.events import Outcome
    from probelab.settings.root import Settings
    from probelab.settings.toml import load_settings
    from probelab.storage.results import Result
    from probelab.storage.run import Run
    from probelab.storage.verification import verify_run
    from probelab.studies.reprocessing import analyze

__all__ = [
    "Outcome",
    "ProbelabError",
    "Result",
    "Run",
    "Settings",
    "Status",
    "__version__",
    "analyze",
    "check_setup",
    "load_settings",
    "resume_scan",
    "run_scan",
    "verify_run",
]

_MODULES = {
    "Outcome": "scan.events",
    "Result": "storage.results",
    "Run": "storage.run",
    "Settings": "settings.root",
    "Status": "analysis.outcome",
    "analyze": "studies.reprocessing",
    "check_setup": "scan.check",
    "load_settings": "settings.toml",
    "resume_scan": "scan.blocking",
    "run_scan": "scan.blocking",
    "verify_run": "storage.verification",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'probelab' has no attribute {name!r}")
    return getattr(import_module(f"probelab.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
