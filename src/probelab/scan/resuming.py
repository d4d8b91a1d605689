"""What must be the same for a run to go on."""

import math
from collections.abc import Iterator
from typing import Any

from probelab.common import InstrumentError, RunError, SettingsError
from probelab.instruments import Station, stage_geometry
from probelab.settings import Settings
from probelab.storage import Run

# Addresses and time-outs may change at a resume. Nothing that shapes the samples may.
MAY_CHANGE: dict[str, Any] = {
    "digitizer": True,
    "stage": True,
    "acquisition": {"retries": True, "reconnect_s": True, "trigger": {"timeout_s"}},
    "motion": {"move_timeout_s"},
    "simulation": {"faults"},
}


def require_resumable(run: Run, settings: Settings, *, other_instruments: bool = False) -> None:
    """Refuse an imported run, and settings that would make it a different measurement."""
    own = run.description.settings
    if run.description.origin != "scan":
        raise RunError(f"{run.folder} was imported, so there is no scan to resume.")
    saved, given = (s.model_dump(exclude=MAY_CHANGE) for s in (own, settings))
    if changed := [section for section in saved if saved[section] != given[section]]:
        raise SettingsError(
            f"The {changed[0]} settings cannot change in a run that has begun. Only the "
            "digitizer's table, addresses, speeds, retries, time-outs and simulated faults can."
        )
    if settings.stage.driver != own.stage.driver:
        if not other_instruments:
            raise SettingsError(
                f"The run was made with the {own.stage.driver} stage. If another is intended, and "
                "has the same zeros, add --other-instruments."
            )
    elif settings.stage != own.stage:
        for key, before, after in _differences("stage", *map(stage_geometry, (own, settings))):
            raise SettingsError(
                f"{key} cannot change from {before!r} to {after!r} in a run that has begun: the "
                "new places would not belong with the saved ones. Begin a new run."
            )


def changed_settings(run: Run, settings: Settings) -> dict[str, Any]:
    """Return the keys that differ from the run's own, with their present values."""
    tables = (s.model_dump(mode="json") for s in (run.description.settings, settings))
    return {key: after for key, _, after in _differences("", *tables)}


def _differences(key: str, before: Any, after: Any) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(before, dict) and isinstance(after, dict):
        for name in before | after:
            yield from _differences(f"{key}.{name}".lstrip("."), before.get(name), after.get(name))
    elif before != after:
        yield key, before, after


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
    if not station.capturer.passive:  # That one's rate is known only from its next capture.
        require_same_rate(saved.sample_rate_hz, rate_hz)


def require_same_rate(saved_hz: float, offered_hz: float) -> None:
    """Refuse samples at another rate than the run's."""
    # Some scopes report their setting to three digits only.
    if not math.isclose(saved_hz, offered_hz, rel_tol=5e-3):
        raise InstrumentError(
            f"The run was sampled at {saved_hz / 1e6:g} MS/s, and the digitizer now offers "
            f"{offered_hz / 1e6:g} MS/s. Set it back, and resume."
        )
