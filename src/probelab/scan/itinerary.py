"""The visits that a scan has yet to make: those of its plan, or those that it decides on."""

from collections.abc import Iterator
from dataclasses import dataclass

from probelab.common import Configuration
from probelab.instruments import Control
from probelab.scan.adaptive import AdaptivePolicy
from probelab.scan.events import State
from probelab.scan.live import LiveAnalysis
from probelab.scan.reporter import Reporter
from probelab.storage import Run, RunWriter


@dataclass(frozen=True)
class Task:
    """One visit, which comes after `done` of `total`."""

    configuration: Configuration
    duration_s: float
    done: int
    total: int


def planned_tasks(run: Run) -> Iterator[Task]:
    """Yield what the run lacks of its plan."""
    unfinished, total = run.unfinished, len(run.planned)
    for done, (configuration, duration_s) in enumerate(unfinished, total - len(unfinished)):
        yield Task(configuration, duration_s, done, total)


def adaptive_tasks(
    writer: RunWriter, analysis: LiveAnalysis, control: Control, reporter: Reporter
) -> Iterator[Task]:
    """Yield each visit once the analysis of those before it has asked for it, and log why."""
    policy = AdaptivePolicy(writer.description)
    while True:
        run, result = writer.run, None
        if policy.needs_result(run):
            reporter.enter(State.ANALYSING)
            result = analysis.catch_up(control)
        decision = policy.decide(run, result)
        tell = reporter.note if decision.configuration or decision.converged else reporter.warn
        tell(decision.reason)
        if not decision.configuration:
            return
        done = len(run.visits)
        total = max(len(run.description.plan), done + 1)
        yield Task(decision.configuration, decision.duration_s, done, total)
