"""Planning the dwell."""

from dataclasses import dataclass
from pathlib import Path

from pydantic import Field

from probelab.processing import open_executor
from probelab.settings import Settings
from probelab.storage import unused_path
from probelab.studies.dwell import Request, ScanPlan, plan_scan
from probelab_gui.background.child import Context


class PlanWishes(Request):
    """The question, and where to work on it."""

    scheduler: str | None = Field(None, description="Address of a Dask cluster. Unset: this PC.")


@dataclass(frozen=True)
class Findings:
    """A plan, and its tables as text with their headings first."""

    plan: ScanPlan
    tables: dict[str, list[list[str]]]
    footnote: str


def plan(settings: Settings, wishes: PlanWishes, pilot: Path | None, context: Context) -> Findings:
    """Simulate many scans of the pilot run's waves, or else of the simulation's."""
    from probelab.studies.dwell import report

    request = Request.checked(wishes.model_dump(exclude={"scheduler"}))
    with open_executor(wishes.scheduler) as executor:
        found = plan_scan(settings, executor, request, pilot=pilot, on_progress=context.progress)
    tables = {"Costs": report.comparison(found), "The paper's rules": report.constraints(found)}
    return Findings(found, tables, report.footnote())


def save(found: ScanPlan, folder: Path, context: Context) -> Path:
    """Write the plan's page, figure and tables into a new folder inside this one."""
    from probelab.studies.dwell import report

    target = unused_path(folder, "plan")
    target.mkdir()
    report.save_plan(found, target)
    return target / report.PAGE
