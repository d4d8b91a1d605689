from dataclasses import replace

import numpy as np

from tests.analysis.plane_waves import inverted, observe, tally, train
from tests.support import PAPER_BASELINES

WAVES = train(range(50), 80, power=1)


def knocked(*rows):
    places = PAPER_BASELINES.copy()
    places[list(rows)] += 0.3e-3
    return observe(WAVES, 50, true_baselines=places)


def test_a_knocked_probe_is_named_and_kept_unless_asked():
    result = inverted(knocked(12))
    assert result.suspects == (13,)
    assert len(result.statistics.configurations) == 25
    assert any("Configuration 13 disagrees" in note for note in result.notes)
    assert tally(result.points, WAVES) == (50, 0)


def test_suspects_left_out_give_the_same_as_excluding_them():
    statistics = knocked(3, 21)
    result = inverted(statistics, exclude_suspects=True)
    assert result.suspects == (4, 22)
    assert any("4 and 22 disagree with the rest, and were left out" in n for n in result.notes)
    by_hand = inverted(statistics, exclude=(4, 22))
    np.testing.assert_array_equal(result.points.kz_rad_m, by_hand.points.kz_rad_m)


def test_a_configuration_with_a_dead_channel_is_named():
    statistics = knocked()
    alive = (np.arange(25) != 6)[:, None]
    power = statistics.power * np.stack([alive | True, alive], axis=1)
    assert inverted(replace(statistics, cross=statistics.cross * alive, power=power)).suspects == (
        7,
    )


def test_ordinary_scatter_of_the_stage_names_nobody():
    places = PAPER_BASELINES + np.random.default_rng(0).normal(0, 20e-6, (25, 2))
    assert inverted(observe(WAVES, 50, true_baselines=places)).suspects == ()
