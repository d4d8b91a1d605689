import numpy as np
import pytest
from hypothesis import given, strategies as st

from probelab.analysis.branches.aliases import Aliases
from probelab.analysis.branches.matched_filter import Grid, WaveList, highest_peaks
from tests.support import PAPER_BASELINES

seeds = st.integers(0, 2**32 - 1)


def problem(seed, terms, rows=3):
    rng = np.random.default_rng(seed)
    weights = rng.standard_normal((rows, terms)) + 1j * rng.standard_normal((rows, terms))
    return rng.uniform(-0.7, 0.7, (terms, 2)), weights, rng


def matched_filter(weights, baselines, k):
    return np.real(weights @ np.exp(1j * baselines @ k.T))


@given(seeds, st.integers(1, 40), st.integers(1, 70))
def test_list_heights_equal_the_direct_sum_for_both_signs(seed, terms, count):
    baselines, weights, rng = problem(seed, terms)
    k = rng.uniform(-100, 100, (count, 2))
    direct = np.stack([matched_filter(weights, baselines, sign * k) for sign in (1, -1)], axis=1)
    np.testing.assert_allclose(WaveList(baselines, k).heights(weights), direct, atol=1e-4)


@given(seeds, st.integers(3, 30))
def test_grid_peak_is_nearly_as_high_as_any_point_of_the_square(seed, terms):
    baselines, weights, rng = problem(seed, terms)
    best = Grid(baselines, 12).peaks(weights, 1)[:, 0]
    anywhere = matched_filter(weights, baselines, rng.uniform(-12, 12, (3000, 2))).max(axis=1)
    assert np.all(np.diag(matched_filter(weights, baselines, best)) > 0.75 * anywhere)


@given(seeds)
def test_best_shifts_are_the_highest_inside_and_outside_the_range(seed):
    baselines, weights, rng = problem(seed, 9, rows=1)
    shifts, k = rng.uniform(-20, 20, (60, 2)), rng.uniform(-10, 10, (1, 2))
    index, _ = WaveList(baselines, shifts).best_shifts(weights, k, 15.0, 4)
    signed = np.concatenate([shifts, -shifts])
    order = np.argsort(-matched_filter(weights, baselines, signed)[0])
    inside = np.abs(k + signed[order]).max(axis=1) <= 15
    assert list(index[0]) == [*order[inside][:4], order[~inside][0]]


def test_highest_peaks_passes_over_shoulders_and_repeats_when_there_are_few():
    assert highest_peaks(np.array([[3, 1, 8, 9, 8, 0]]), 3).tolist() == [[3, 0, 3]]


def test_worst_alias_of_the_papers_layout_is_seventy_percent():
    aliases = Aliases.of(PAPER_BASELINES / 5e-3, np.ones(25), 143.0)
    in_range = np.abs(aliases.shifts.k).max(axis=1) <= 286
    beyond_main_lobe = np.linalg.norm(aliases.shifts.k, axis=1) > 5
    assert aliases.heights[in_range & beyond_main_lobe].max() == pytest.approx(0.70, abs=0.02)
    assert not len(aliases.exact)


def test_evenly_spaced_baselines_have_exact_aliases_at_their_period():
    aliases = Aliases.of(np.outer([0.6, 0.8, 1.0], [0, 1]), np.ones(3), 50.0)
    assert np.abs(aliases.exact[:, 1]).min() == pytest.approx(2 * np.pi / 0.2, abs=0.01)
