"""One case with one seed, from synthesised samples to wave vectors. Touches no file."""

from dataclasses import dataclass, replace

import numpy as np

from probelab.analysis import Points, invert
from probelab.analysis.paper import Diagnostics, diagnose
from probelab.settings import Estimator
from probelab.studies.paper.cases import SCHEMES, Case, Study
from probelab.synthetic import (
    TruthDiagnostics,
    compare_with_truth,
    occupied_bins,
    simulate_statistics,
)

ESTIMATORS: tuple[Estimator, ...] = ("paper", "branches")
_PICTURE_COLUMNS = 1000


@dataclass(frozen=True)
class Job:
    """All that a worker needs."""

    study: Study
    case: Case
    seed: int

    @property
    def detailed(self) -> bool:
        """Whether the likelihood is examined too."""
        return self.case in map(self.study.longest, SCHEMES)

    @property
    def name(self) -> str:
        """Tells this job from every other with the same settings."""
        case, detail = self.case, "-detailed" if self.detailed else ""
        return f"{case.dispersion}-{case.duration_ms}ms-{case.segment_samples}-{self.seed}{detail}"


@dataclass(frozen=True)
class Detail:
    """The likelihood in the bins that hold a mode, with profiles pooled to a picture's width."""

    truth: TruthDiagnostics
    shape: Diagnostics


@dataclass(frozen=True)
class Trial:
    """What each estimator made of one set of samples."""

    paper: Points
    branches: Points
    detail: Detail | None


def jobs_of(study: Study) -> list[Job]:
    """Return every job, the longest first so that the workers finish together."""
    jobs = [Job(study, case, seed) for case in study.cases for seed in study.seeds_of(case)]
    return sorted(jobs, key=lambda job: (-job.case.duration_ms, not job.detailed, job.seed))


def run_trial(job: Job) -> Trial:
    """Simulate the scan and invert it with both estimators."""
    study, case = job.study, job.case
    statistics = simulate_statistics(
        study.simulation_of(case, job.seed),
        study.baselines_m,
        case.duration_ms * 1e-3,
        study.segmenting(case),
    )
    paper, branches = (
        invert(statistics, study.analysis.changed(estimator=name), with_heat_map=False)
        for name in ESTIMATORS
    )
    if not job.detailed:
        return Trial(paper.points, branches.points, None)
    modes = study.modes(case)
    shape = diagnose(paper.statistics, paper.settings, only=occupied_bins(statistics, modes))
    truth = compare_with_truth(paper, modes, diagnostics=shape)
    return Trial(paper.points, branches.points, Detail(truth, _pooled(shape)))


def _pooled(shape: Diagnostics) -> Diagnostics:
    k_rad_m = shape.profile_k_rad_m
    starts = np.arange(0, len(k_rad_m), max(1, len(k_rad_m) // _PICTURE_COLUMNS))
    return replace(
        shape,
        profile_k_rad_m=np.add.reduceat(k_rad_m, starts) / np.diff(starts, append=len(k_rad_m)),
        profile=np.maximum.reduceat(shape.profile, starts, axis=1),
    )
