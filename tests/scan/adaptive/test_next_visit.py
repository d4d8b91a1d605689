from dataclasses import replace

import numpy as np
import pytest

from probelab import check_setup
from probelab.analysis import Rivalries, invert
from probelab.analysis.spectra import Segmenting
from probelab.common import Position, SettingsError
from probelab.scan.adaptive import AdaptivePolicy
from probelab.scan.adaptive.next_visit import Chooser
from probelab.scan.schedule import Step, plan_of
from probelab.storage import Description
from probelab.synthetic import ExpectedWaves, PlasmaForecast, VirtualScan
from tests.sound_waves import fading_settings, sound_settings

REGION = {"enabled": True, "spacing_mm": (1.5, 5), "angle_deg": (0, 180), "first_dwell_s": 1e-3}


def first_visits(settings, count=12):
    scan = VirtualScan(PlasmaForecast(settings.simulation), Segmenting(1e7, 100, 3e6), 0)
    visited = plan_of(settings)[:count]
    statistics = [scan.visit(each, 0.02) for each in visited][-1]
    return visited, invert(statistics, settings.analysis, with_heat_map=False)


@pytest.mark.parametrize("direction_deg", [60, 125, -70])
def test_the_scan_leaves_its_plan_for_short_baselines_along_fading_waves(direction_deg):
    settings = fading_settings(direction_deg, adaptive=REGION | {"bands": [1, 2, 3]})
    visited, inversion = first_visits(settings)
    known = ExpectedWaves.resolved_in(inversion)
    assert known.direction_deg == pytest.approx(direction_deg, abs=6)
    policy = AdaptivePolicy(Description(settings, plan_of(settings)))
    steps = [Step(each, 1e-3, 1e-3, 1) for each in visited]
    decision = policy.decide_from(steps, inversion, lambda _: None)
    place = decision.configuration.position
    assert place.spacing_mm < 3
    assert place.angle_deg == pytest.approx(direction_deg % 180, abs=35)
    assert "of their coherence" in decision.reason
    assert "is left for now" in decision.reason


def test_rivals_raise_the_places_that_put_them_half_a_turn_apart():
    settings = sound_settings(1)
    visited, inversion = first_visits(settings)
    rivals = Rivalries(
        inversion.points.frequency_hz[:1], np.array([[1e3, 0]]), np.zeros((1, 2)), np.ones(1)
    )
    none = Rivalries(*(column[:0] for column in vars(rivals).values()))
    baselines_m = np.array([[np.pi * 1e-3, 2e-3], [0, 2e-3]])
    raised, plain = (
        Chooser(settings, visited, visited, replace(inversion, rivalries=r), []).gains(baselines_m)
        for r in (rivals, none)
    )
    assert raised[0] > 1.5 * plain[0]
    assert raised[1] == pytest.approx(plain[1])


def test_a_layout_on_one_line_stays_on_it():
    line = [Position.from_yz(y, 3) for y in (1, 2, 3)]
    points = [(position.spacing_mm, position.angle_deg) for position in line]
    settings = sound_settings(layout={"points": points}, motion={"geometry": "cartesian"})
    visited, inversion = first_visits(settings)
    choice = Chooser(settings, visited, visited, inversion, []).choose()
    assert choice.position.yz_mm[1] == pytest.approx(3)


def test_a_region_beyond_the_limits_is_warned_of_or_refused():
    warnings = check_setup(sound_settings(adaptive=REGION)).warnings
    assert any("The stage reaches only 4" in warning for warning in warnings)
    with pytest.raises(SettingsError, match="cannot reach"):
        check_setup(sound_settings(adaptive=REGION | {"angle_deg": (120, 170)}))
