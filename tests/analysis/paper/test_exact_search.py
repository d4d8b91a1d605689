import numpy as np
import pytest
from hypothesis import assume, given, settings, strategies as st

from probelab.analysis.baselines import common_line
from probelab.analysis.paper.exact_search import GridSearch
from probelab.settings import AnalysisSettings
from tests.analysis.likelihoods import axis_of, exhaustive, noise, statistics_of
from tests.support import PAPER_BASELINES

LAYOUTS = {
    "paper": lambda rng, n: PAPER_BASELINES,
    "random": lambda rng, n: rng.uniform(-5e-3, 5e-3, (n, 2)),
    "all lengths": lambda rng, n: rng.normal(size=(n, 2)) * 10 ** rng.uniform(-5, -1.5, (n, 1)),
    "axes": lambda rng, n: np.eye(2)[np.arange(n) % 2] * rng.integers(1, 6, (n, 1)) * 1e-3,
    "thin": lambda rng, n: rng.uniform(-5e-3, 5e-3, (n, 2)) * [0.05, 1],
}
VARIANCES = {
    "noise": lambda rng, n: rng.uniform(2.5, 3.3, n),
    "tiny": lambda rng, n: np.full(n, 1e-12),
    "one tiny": lambda rng, n: np.where(np.arange(n) == rng.integers(n), 1e-12, 3.0),
    "all sizes": lambda rng, n: 10 ** rng.uniform(-12, 0.5, n),
}


@st.composite
def problems(draw, layouts=tuple(LAYOUTS)):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    baselines_m = LAYOUTS[draw(st.sampled_from(layouts))](rng, draw(st.integers(2, 40)))
    count, points = len(baselines_m), draw(st.integers(11, 260))
    k_max = points / 2 * draw(st.sampled_from([0.01, 3, 11.44, 11.44, 40, 150, 5000]))
    phases = -baselines_m @ rng.uniform(-1.1 * k_max, 1.1 * k_max, 2)
    phases += draw(st.sampled_from([0, 0.3, 1, 100])) * rng.normal(size=count)
    variance = VARIANCES[draw(st.sampled_from(list(VARIANCES)))](rng, count)
    statistics = statistics_of(phases[:, None], variance[:, None], baselines_m)
    return statistics, AnalysisSettings(grid_points=points, k_max_rad_m=k_max)


def assert_matches_exhaustive_search(statistics, grid, index=0):
    search, axis = GridSearch(statistics, grid), axis_of(grid)
    plane = exhaustive(statistics, index, axis, axis)
    close = {"rel": 1e-7, "abs": 1e-18 * np.sum(1 / statistics.phase_variance[:, index])}
    best, profile = search.best([index]), search.profile([index])
    assert plane[best.row, best.column].item() == pytest.approx(plane.max(), **close)
    assert profile.log_likelihood[0] == pytest.approx(plane.max(axis=0), **close)
    assert plane[profile.row, profile.column][0] == pytest.approx(plane.max(axis=0), **close)


@settings(max_examples=150)
@given(problems())
def test_maximum_and_profile_are_those_of_exhaustive_search(problem):
    assume(common_line(problem[0].baselines_m) is None)
    assert_matches_exhaustive_search(*problem)


@pytest.mark.parametrize("points", [700, 701])
def test_noise_is_searched_exactly_at_the_papers_grid_step(points):
    grid = AnalysisSettings(grid_points=points, k_max_rad_m=4000)
    for index in range(3):
        assert_matches_exhaustive_search(noise(3, seed=points), grid, index)


@pytest.mark.slow
def test_the_papers_whole_grid_is_searched_exactly():
    assert_matches_exhaustive_search(noise(1), AnalysisSettings())


@given(problems(layouts=["random", "all lengths"]), st.floats(0.1, 1.4))
def test_collinear_baselines_are_searched_along_their_line(problem, angle):
    spread, grid = problem
    baselines_m = np.outer(spread.baselines_m[:, 0], [np.cos(angle), np.sin(angle)])
    search = GridSearch(statistics_of(spread.mean_phase, spread.phase_variance, baselines_m), grid)
    along = np.outer(baselines_m @ search.line, [0, 1])
    turned = statistics_of(spread.mean_phase, spread.phase_variance, along)
    line = exhaustive(turned, 0, np.zeros(1), axis_of(grid))[0]
    assert search.profile([0]).log_likelihood[0] == pytest.approx(line, rel=1e-7)
    assert line[search.best([0]).column].item() == pytest.approx(line.max(), rel=1e-9)


@pytest.mark.parametrize("slack", [0, 1])
def test_each_range_of_columns_gets_its_own_maximum(slack):
    search = GridSearch(noise(4), AnalysisSettings())
    first, last = np.array([0, 7, 100, 100, 4000]), np.array([7, 7, 900, 101, 5000])
    profiles = search.profile(slice(None)).log_likelihood
    expected = np.transpose(
        [profiles[:, a : b + 1].max(1) for a, b in zip(first, last, strict=True)]
    )
    shortfall = expected - search.maxima(slice(None), first, last, slack).log_likelihood
    assert (shortfall >= 0).all()
    assert (shortfall <= slack + 1e-9).all()
