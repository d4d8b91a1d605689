"""What must be the same for a run to go on."""

import math
from typing import Any

from probelab.common import InstrumentError, RunError, SettingsError
from probelab.instruments import Station
from probelab.settings import Settings
from probelab.storage import Run

# Addresses and time-outs may change at a resume. Nothing that shapes the samples may.
MAY_CHANGE: dict[str, Any] = {
    "digitizer": True,
    "stage": True,
    "acquisition": {"retries": True, "trigger": {"timeout_s"}},
    "motion": {"move_timeout_s"},
    "simulation": {"faults"},
}


def require_resumable(run: Run, settings: Settings) -> None:
    """Refuse an imported run, and settings that would make it a different measurement."""
    if run.description.origin != "scan":
        raise RunError(f"{run.folder} was imported, so there is no scan to resume.")
    saved, given = (s.model_dump(exclude=MAY_CHANGE) for s in (run.description.settings, settings))
    if changed := [section for section in saved if saved[section] != given[section]]:
        raise SettingsError(
            f"The {changed[0]} settings cannot change in a run that has begun. Only the "
            "digitizer and stage tables, retries, time-outs and simulated faults can."
        )


def require_same_setup(run: Run, station: Station, *, other_instruments: bool) -> None:
    """Refuse to add samples that do not belong with the saved ones."""
    if station.dry_run != run.description.dry_run:
        raise SettingsError("Simulated and measured samples cannot be mixed in one run.")
    if not run.visits:
        return
    saved, rate_hz = run.visits[-1].header, station.capturer.setup.sample_rate_hz
    pairs = (saved.digitizer, station.digitizer_identity), (saved.stage, station.stage_identity)
    for before, present in pairs:
        if before != present and not other_instruments:
            raise InstrumentError(
                f"The run was made with {before!r}, and {present!r} answers now. Nothing has "
                "moved. If that is intended, add --other-instruments."
            )
    # Some scopes report their setting to three digits only.
    if not math.isclose(saved.sample_rate_hz, rate_hz, rel_tol=5e-3):
        raise InstrumentError(
            f"The run was sampled at {saved.sample_rate_hz / 1e6:g} MS/s, and the digitizer now "
            f"offers {rate_hz / 1e6:g} MS/s. Nothing has moved."
        )
