"""What an estimator is given, and what it returns.

`top` is applied to its rows afterwards. A band converges only if those rows are resolved and the
default fit explains the data, so an estimator cannot vouch for itself.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from inspect import signature

from probelab.analysis.quality import Rows
from probelab.analysis.spectra import Statistics
from probelab.analysis.tables import HeatMap
from probelab.common import Array, OnProgress
from probelab.settings import AnalysisSettings, Estimator


@dataclass(frozen=True)
class Solution:
    """An estimator's answer, from which the points are made."""

    rows: Rows
    """From `Rows.of` with its own statuses and uncertainties, or from `judged_peaks`."""
    measured_phase: Array | None = None
    """(N, B) the cross phases that it followed, if not those of the default fit."""
    notes: tuple[str, ...] = ()


Solver = Callable[[Statistics, AnalysisSettings, Rows, OnProgress], Solution]
"""Besides the statistics it gets the judged rows of the default fit, which it may ignore."""


def solver_of(name: Estimator, heat_map: HeatMap | None = None) -> Solver:
    """Return `solve` from the module that has the estimator's name.

    One that has the keyword `heat_map` is given that too, where the inversion makes one.
    """
    solve: Callable[..., Solution] = import_module(f"{__package__}.{name}").solve
    takes_it = "heat_map" in signature(solve).parameters
    return partial(solve, heat_map=heat_map) if takes_it else solve
