"""The jobs of the campaign's queue."""

import threading
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from probelab.campaigns import (
    QUEUE,
    Campaign,
    Step,
    check_campaign,
    retract_after_crash,
    save_campaign,
    survey,
)
from probelab.common import AbortedError, RunError
from probelab.scan import Notice, Outcome, State
from probelab.settings import Settings
from probelab.storage import durable
from probelab_gui.background.child import Context
from probelab_gui.tasks.instruments import INSTRUMENTS, carry_out, relay
from probelab_gui.tasks.setup import review_plan


@dataclass(frozen=True)
class Standing:
    """How far a run of the queue has got, or why it cannot be measured."""

    state: str
    fault: str | None = None


def standings_of(campaign: Campaign, out: Path, dry_run: bool, context: Context) -> list[Standing]:
    """Look at each run's folder and plan, without asking any instrument."""
    standings = []
    for step in survey(campaign, out, dry_run=dry_run):
        if not isinstance(step, Step):
            standings.append(Standing("faulty", str(step)))
        elif not step.earlier and (fault := _objection(_essence(step.settings))):
            standings.append(Standing("faulty", fault))
        else:
            standings.append(Standing(step.state))
    return standings


def measure_run(
    campaign: Campaign, out: Path, name: str, dry_run: bool, home: bool, rested_s: float,
    context: Context,
) -> Outcome:  # fmt: skip
    """Check the whole campaign, let the probes cool, and measure what one run lacks."""

    def warn(text: str) -> None:
        context.tell(Notice(text, warning=True))

    cancelled = threading.Event()
    context.on_cancel(cancelled.set)
    try:
        with INSTRUMENTS:
            retract_after_crash(campaign, out, warn, dry_run=dry_run)
            checked = check_campaign(campaign, out, dry_run=dry_run, on_progress=context.progress)
    except AbortedError:
        return Outcome(State.ABORTED, None, None, None, ())
    step = next(step for step in checked.steps if step.name == name)
    if step.finished:
        raise RunError(f"{name} is finished already.")
    for remark in filter(None, (each.remark for each in checked.steps)):
        context.tell(Notice(remark))
    keep_queue(campaign, out, context)
    if any(each.earlier for each in checked.steps) and (rest_s := step.cool_down_s - rested_s) > 0:
        context.tell(Notice(f"The probes cool for {rest_s:.1f} s more."))
        cancelled.wait(rest_s)
    if cancelled.is_set():
        return Outcome(State.ABORTED, None, None, None, ())
    return carry_out(step.scan(relay(context), home=home), context)


def keep_queue(campaign: Campaign, out: Path, context: Context) -> Path:
    """Save the queue beside its runs, so that it outlives the console."""
    with durable.writing(out):
        out.mkdir(parents=True, exist_ok=True)
    return write_campaign(Campaign(campaign.settings, campaign.entries), out / QUEUE, context)


def write_campaign(campaign: Campaign, path: Path, context: Context) -> Path:
    """Save a file that `probelab campaign` takes."""
    save_campaign(campaign, path)
    return path


def _essence(settings: Settings) -> str:
    return settings.model_dump_json(exclude={"run"})


@lru_cache(maxsize=1024)
def _objection(essence: str) -> str | None:
    return review_plan(Settings.model_validate_json(essence)).objection
