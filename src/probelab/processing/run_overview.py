"""What a run holds, as plain values that JSON can carry."""

from typing import Any

from probelab.processing.notes import read_notes
from probelab.processing.results import saved_analyses
from probelab.storage import FORMAT_VERSION, Run, Visit


def overview(run: Run) -> dict[str, Any]:
    """Describe a run without reading its samples."""
    description = run.description
    return {
        "folder": str(run.folder),
        "name": run.folder.resolve().name,
        "format_version": FORMAT_VERSION,
        "software_version": description.software_version,
        "created": description.created,
        "origin": description.origin,
        "dry_run": description.dry_run,
        "state": run.state.value,
        "planned_configurations": len(run.planned),
        "finished_configurations": len(run.planned) - len(run.unfinished),
        **description.settings.run.model_dump(),
        "added_notes": [vars(note) for note in read_notes(run.folder)],
        "configurations": [_visit(visit) for visit in run.visits],
        "faults": [*filter(None, [run.index_fault]), *(damage.message for damage in run.damage)],
        "results": [analysis.path.name for analysis in saved_analyses(run.folder)],
        "settings": description.settings.model_dump(mode="json"),
    }


def _visit(visit: Visit) -> dict[str, Any]:
    return visit.header.attributes() | {
        "details": visit.header.details,
        "file": visit.path.name,
        "captures": len(visit.captures),
        "samples": visit.samples,
        "clipped_samples": visit.clipped.tolist(),
    }
