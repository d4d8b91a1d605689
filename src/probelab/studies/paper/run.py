"""Running the benchmark, or what is left of it."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from probelab.common import OnProgress, part_of, quietly
from probelab.processing import as_finished, open_executor
from probelab.settings import Settings
from probelab.studies.paper.cases import Case, Study
from probelab.studies.paper.comparison import Claim, claims
from probelab.studies.paper.folder import Folder
from probelab.studies.paper.report import write_report
from probelab.studies.paper.results import Results
from probelab.studies.paper.trials import Trial, jobs_of, run_trial

_SIMULATING_SHARE = 0.9


@dataclass(frozen=True)
class Benchmark:
    """A finished benchmark."""

    results: Results = field(repr=False)
    folder: Folder = field(repr=False)
    reused: int
    """How many jobs the folder already held."""

    @property
    def page(self) -> Path:
        """The HTML page, beside which the tables and figures lie."""
        return self.folder.page

    @property
    def claims(self) -> tuple[Claim, ...]:
        """The paper's claims, and whether each holds here."""
        return tuple(claims(self.results))


def reproduce_paper(
    out: str | PathLike[str],
    settings: Settings | None = None,
    *,
    quick: bool = False,
    seeds: int = 1,
    scheduler: str | None = None,
    on_progress: OnProgress = quietly,
) -> Benchmark:
    """Run the paper's benchmark into the folder `out`, or go on with what that already holds.

    Parameters
    ----------
    out
        The folder of the report and its figures.
    settings
        Another plasma, layout or search than the paper's.
    quick
        Run only the 2 and 20 ms cases.
    seeds
        How many to run, counted from `simulation.seed`.
    scheduler
        The address of a Dask cluster to use in place of this PC's cores.
    on_progress
        Called with what is being done, and the share that is done.

    Examples
    --------
    >>> benchmark = probelab.reproduce_paper("benchmark", quick=True)
    >>> len(benchmark.claims) > 0
    True
    """
    study = Study.of(settings or Settings(), quick=quick, seeds=seeds)
    with open_executor(scheduler) as executor:
        return run_benchmark(study, Path(out), executor, on_progress)


def run_benchmark(
    study: Study, out: Path, executor: Executor, on_progress: OnProgress = quietly
) -> Benchmark:
    """Run the jobs that `out` does not hold yet, keep each as it ends, and write the report.

    Only this process touches the folder, so the executor's workers need no shared disk.
    """
    folder, jobs = Folder(out, study), jobs_of(study)
    done = {job: trial for job in jobs if (trial := folder.load(job))}
    left = [job for job in jobs if job not in done]
    total = sum(job.case.samples for job in jobs)

    def report(doing: str, _: float) -> None:
        share = sum(job.case.samples for job in done) / total
        on_progress(f"{doing} ({len(done)} of {len(jobs)} done)", _SIMULATING_SHARE * share)

    for index, trial in as_finished(executor, run_trial, left, "Simulating scans", report):
        folder.save(left[index], trial)
        done[left[index]] = trial

    trials: dict[Case, dict[int, Trial]] = {case: {} for case in study.cases}
    for job in jobs:
        trials[job.case][job.seed] = done[job]
    results = Results(study, trials)
    write_report(results, folder, executor, part_of(on_progress, _SIMULATING_SHARE, 1))
    return Benchmark(results, folder, len(jobs) - len(left))
