from dataclasses import replace

import numpy as np
import pytest

from probelab.analysis import Status
from probelab.analysis.branches import passes
from probelab.analysis.spectra import Statistics
from tests.analysis.plane_waves import inverted, observe, scattered, tally, train
from tests.support import PAPER_BASELINES


def test_every_branch_of_a_bin_is_reported_strongest_first_with_its_power():
    waves = [(1, 3000, 12_000, 1.0), (1, -9000, 2000, 4.0), (1, 500, -20_000, 2.0)]
    points = inverted(observe(waves, 3, segments=1000)).points
    rows = points.bin == 1
    assert points.rank[rows].tolist() == [1, 2, 3]
    assert np.all(points.status[rows] == Status.RESOLVED)
    np.testing.assert_allclose(points.ky_rad_m[rows], [-9000, 500, 3000], atol=60)
    np.testing.assert_allclose(points.kz_rad_m[rows], [2000, -20_000, 12_000], atol=60)
    np.testing.assert_allclose(points.power_v2_hz[rows], [4, 2, 1], rtol=0.1)


@pytest.mark.parametrize("direction_deg", [90, 270, 0, 140, -35])
def test_other_bins_reveal_waves_too_faint_to_be_found_alone(direction_deg):
    faint = train(range(1, 80, 2), direction_deg, power=0.075)
    strong = train(range(0, 80, 2), direction_deg, power=1)
    together = inverted(observe(faint + strong, 80)).points
    anywhere = scattered(range(1, 80, 2), power=0.075)
    assert tally(together, faint)[0] >= 25
    assert tally(together, faint + strong)[1] <= 1
    assert tally(inverted(observe(anywhere, 80)).points, anywhere)[0] <= 12


def test_lone_waves_and_a_second_train_are_found_beside_a_strong_one():
    waves = train(range(80), 90, power=3) + train(range(30, 55), 200, power=0.6)
    waves += scattered(range(3, 80, 20), power=1)
    assert tally(inverted(observe(waves, 80)).points, waves) == (len(waves), 0)


def test_a_curve_that_turns_in_the_plane_is_followed():
    arc = [(b, 15_000 * np.cos(b / 40), 15_000 * np.sin(b / 40), 0.11) for b in range(100)]
    points = inverted(observe(arc, 100)).points
    found, false = tally(points, arc)
    assert found >= 90
    assert false == 0
    assert np.sum(points.curve == 1) >= 45


def test_a_broad_branch_is_one_row_with_its_width():
    offsets = np.arange(-900, 901, 100)
    weights = 8 * np.exp(-((offsets / 300) ** 2) / 2)
    waves = [
        (b, 0, 4000 + 300 * b + k, w)
        for b in range(20)
        for k, w in zip(offsets, weights, strict=True)
    ]
    points = inverted(observe(waves, 20, segments=300)).points
    assert points.status.tolist() == [Status.RESOLVED] * 20
    np.testing.assert_allclose(points.kz_rad_m, 4000 + 300 * np.arange(20), atol=60)
    np.testing.assert_allclose(points.width_along_rad_m, 300, rtol=0.15)


@pytest.mark.parametrize("power", [0.15, 3, 1e4])
def test_intervals_hold_the_truth_about_68_percent_of_the_time(power):
    waves = train(range(300), 50, power=power)
    points = inverted(observe(waves, 300), top=1).points
    error = np.column_stack([points.ky_rad_m, points.kz_rad_m]) - np.array(waves)[:, 1:3]
    sigma = np.column_stack([points.ky_sigma_rad_m, points.kz_sigma_rad_m])
    assert 0.60 < np.mean(np.abs(error) < sigma) < 0.76


def test_drifting_power_and_channel_gains_cost_no_waves_and_name_no_suspect():
    drift = np.exp(np.random.default_rng(1).normal(0, 0.8, 25))
    waves = [(b, y, z, drift * 30 / (b + 2) ** 1.2) for b, y, z, _ in train(range(80), 70)]
    statistics = observe(waves, 80, segments=300)
    gains = np.linspace(0.2, 5, 25)[:, None]
    power = statistics.power * np.stack([gains**0, gains**2], axis=1)
    result = inverted(replace(statistics, cross=statistics.cross * gains, power=power))
    assert tally(result.points, waves) == (80, 0)
    assert result.suspects == ()


def test_results_scale_with_the_baselines():
    statistics = observe(train(range(30), 30), 30)
    small = inverted(statistics).points
    scaled = replace(statistics, baselines_m=64 * statistics.baselines_m)
    large = inverted(scaled, k_max_rad_m=28_600 / 64).points
    np.testing.assert_allclose(64 * large.kz_rad_m, small.kz_rad_m, atol=1)
    np.testing.assert_array_equal(large.status, small.status)


def test_repeated_and_unequal_visits_add_up():
    waves = train(range(40), 100, power=0.07)
    short, long = observe(waves, 40, segments=20), observe(waves, 40, segments=300, seed=1)
    result = inverted(Statistics.join([short, long]))
    assert tally(result.points, waves) == (40, 0)
    assert result.verdict.configurations == len(PAPER_BASELINES)


def test_result_does_not_depend_on_how_the_bins_are_divided(monkeypatch):
    statistics = observe(train(range(40), 120, power=0.2) + train(range(40), 10), 50)
    whole = passes.fit_branches(statistics, 28_600)
    monkeypatch.setattr(passes, "_CHUNK", 7)
    divided = passes.fit_branches(statistics, 28_600)
    np.testing.assert_array_equal(divided.models.waves, whole.models.waves)
    np.testing.assert_array_equal(divided.odds.probability, whole.odds.probability)
