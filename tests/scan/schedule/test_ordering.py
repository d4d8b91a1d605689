import numpy as np
import pytest
from hypothesis import given, strategies as st

from probelab.analysis.baselines import AliasPattern
from probelab.common import Position, baselines_of
from probelab.instruments.motion import Workspace, plan_routes
from probelab.scan.schedule import plan_of
from probelab.scan.schedule.ordering import MOST_TRAVEL, axis_speeds, informative_order
from probelab.settings import Settings
from tests.support import PAPER_POSITIONS

LISTED = Settings().changed(layout={"order": "listed"})


def travel_s(settings):
    routes = plan_routes(Workspace(settings.motion), plan_of(settings))
    legs = np.concatenate([np.abs(np.diff(route, axis=0)) for route in routes])
    return np.sum(legs / axis_speeds(settings.motion))


def test_numbers_are_those_of_the_listed_order():
    assert [c.position for c in plan_of(LISTED)] == PAPER_POSITIONS
    assert sorted(plan_of(Settings()), key=lambda c: c.number) == list(plan_of(LISTED))


def test_the_first_ten_visits_see_every_angle_and_have_no_exact_alias():
    early, listed = ([c.position for c in plan_of(s)[:10]] for s in (Settings(), LISTED))
    assert len({position.angle_deg for position in early}) == 5
    assert AliasPattern.of(baselines_of(early), 28_600).worst < 0.98
    assert AliasPattern.of(baselines_of(listed), 28_600).worst > 0.98


@pytest.mark.parametrize("geometry", ["polar", "cartesian"])
@given(seed=st.integers(0, 99), count=st.integers(2, 40), fan_deg=st.sampled_from([0, 90]))
def test_any_layout_is_visited_once_with_little_more_travel(geometry, seed, count, fan_deg):
    rng = np.random.default_rng(seed)
    points = np.column_stack([rng.uniform(3, 5, count), np.linspace(0, fan_deg, count)]).tolist()
    settings = Settings().changed(layout={"points": points}, motion={"geometry": geometry})
    assert sorted(c.number for c in plan_of(settings)) == list(range(1, count + 1))
    listed = settings.changed(layout={"order": "listed"})
    assert travel_s(settings) <= MOST_TRAVEL * travel_s(listed) + 1e-6


def test_the_largest_layout_gets_the_same_order_every_time():
    positions = [Position(r, a) for a in np.linspace(0, 90, 25) for r in np.linspace(3, 5, 20)]
    order = informative_order(positions, Settings().motion, 28_600)
    assert order == informative_order(positions, Settings().motion, 28_600)
    assert sorted(order) == list(range(500))
    assert max(positions[index].angle_deg for index in order[:10]) > 80


def test_repeated_positions_are_all_kept():
    order = informative_order([Position(3, 0)] * 12, Settings().motion, 28_600)
    assert sorted(order) == list(range(12))
