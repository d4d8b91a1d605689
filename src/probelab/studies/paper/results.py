"""The finished trials of a study, and the numbers that they give."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probelab.analysis import Points
from probelab.common import Array
from probelab.physics import Modes
from probelab.settings import Estimator
from probelab.studies.paper.cases import Case, Study
from probelab.studies.paper.trials import ESTIMATORS, Detail, Trial
from probelab.synthetic import (
    Ablation,
    ablate,
    band_errors,
    coverage,
    match_scores,
    median_offset_rad_m,
)

BANDS = tuple(f"band_{band}_error_percent" for band in range(1, 6))
RANKS = tuple(f"{name}_percent" for name in ("rank_1", "rank_2_3", "rank_4_10", "lower", "no_peak"))
ABLATED_KZ_RAD_M = 3782.0

Numbers = dict[str, float]


@dataclass(frozen=True)
class Results:
    """For each case, its trials by seed. Figures of single trials show the first seed."""

    study: Study
    trials: dict[Case, dict[int, Trial]]

    def first(self, case: Case) -> Trial:
        """Return the trial of the first seed."""
        return self.trials[case][self.study.simulation.seed]

    def detail(self, scheme: int) -> Detail:
        """Return the likelihood of a scheme's longest case, for the first seed."""
        detail = self.first(self.study.longest(scheme)).detail
        assert detail is not None
        return detail

    def over_seeds(self, case: Case, name: str, estimator: Estimator = "paper") -> Array:
        """Return one of the `numbers` for each seed."""
        return np.array([numbers[name] for numbers in self.numbers[case, estimator].values()])

    def median(self, case: Case, name: str, estimator: Estimator = "paper") -> float:
        """Return the median over the seeds of one of the `numbers`."""
        return float(np.median(self.over_seeds(case, name, estimator)))

    @cached_property
    def numbers(self) -> dict[tuple[Case, Estimator], dict[int, Numbers]]:
        """The scores of each case, estimator and seed, by their names in the CSV."""
        return {
            (case, estimator): {
                seed: _numbers(trial, estimator, self.study.modes(case))
                for seed, trial in sorted(trials.items())
            }
            for case, trials in self.trials.items()
            for estimator in ESTIMATORS
        }

    @cached_property
    def ablation(self) -> Ablation:
        """The ablation of the mode nearest to the paper's target, in a bin of scheme 1."""
        study, case = self.study, self.study.longest(1)
        modes = study.modes(case)
        target = int(np.abs(modes.k_rad_m[:, 1] - ABLATED_KZ_RAD_M).argmin())
        seed = study.simulation.seed
        return ablate(
            modes, target, study.baselines_m, case.bin_width_hz, study.analysis, seed=seed
        )


def _numbers(trial: Trial, estimator: Estimator, modes: Modes) -> Numbers:
    points: Points = getattr(trial, estimator)
    matches = match_scores(points, modes)
    numbers = {
        **dict(zip(BANDS, band_errors(points, modes), strict=True)),
        "coverage_percent": coverage(points, modes),
        "recall_percent": matches.recall,
        "precision_percent": matches.precision,
        "median_offset_rad_m": median_offset_rad_m(points, modes),
    }
    if trial.detail and estimator == "paper":
        truth, shape = trial.detail.truth, trial.detail.shape
        numbers |= dict(zip(RANKS, truth.rank_class_percent, strict=True))
        numbers |= {
            "occupied_bins": truth.bins_with_modes,
            "sharing_percent": truth.sharing_percent,
            "median_width_rad_m": float(np.median(shape.peak_width_rad_m)),
        }
    return numbers
