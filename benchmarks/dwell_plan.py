"""Whether what `plan` recommends converges in whole simulated scans with fresh seeds.

Arguments are `section.key=value` changes, such as analysis.estimator=paper.
"""

import sys
import time

from benchmarks.campaigns import engine_scan, meets_paper_criterion
from benchmarks.harness import report
from probelab import load_settings
from probelab.analysis import Convergence
from probelab.processing import open_executor, run_jobs
from probelab.studies.dwell import plan_scan

SEEDS = range(8200, 8220)


def converges(settings):
    """Return whether the verdict on all five bands, and the paper's criterion, are met."""
    result, _, _ = engine_scan(settings)
    verdict = all(band.state == Convergence.CONVERGED for band in result.verdict.bands[:5])
    return verdict, meets_paper_criterion(result.points, settings)


def main():
    with open_executor() as executor:
        start = time.perf_counter()
        plan = plan_scan(load_settings(None, sys.argv[1:]), executor)
        report("Seconds to plan", time.perf_counter() - start)
        for option in dict.fromkeys(filter(None, (plan.recommended, plan.dwell_only))):
            scans = [option.settings.changed(simulation={"seed": seed}) for seed in SEEDS]
            outcomes = run_jobs(executor, converges, scans)
            verdicts, criteria = map(sum, zip(*outcomes, strict=True))
            report(
                f"{option}: converged, of {len(SEEDS)}",
                sum(map(all, outcomes)),
                at_least=16,
                detail=f"verdict {verdicts}, the paper's criterion {criteria}; "
                f"in planning {option.converged()} of {option.scans}",
            )
        for warning in plan.warnings:
            print(warning)


if __name__ == "__main__":
    main()
