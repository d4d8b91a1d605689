import numpy as np
import pytest
from hypothesis import given, strategies as st

from probelab.analysis.baselines import AliasPattern, layout_warnings
from probelab.common import Position, baselines_of
from probelab.settings import AnalysisSettings
from tests.support import PAPER_BASELINES, PAPER_POSITIONS

SETTINGS = AnalysisSettings()
SQUARE_GRID = [Position.from_yz(y, z) for y in (2, 3, 4) for z in (1, 2, 3)]


def test_the_papers_grid_has_a_worst_alias_of_0_70_and_no_warning():
    assert AliasPattern.of(PAPER_BASELINES, 28_600).worst == pytest.approx(0.70, abs=0.005)
    assert layout_warnings(PAPER_POSITIONS, SETTINGS) == []


@given(st.integers(0, 1000), st.integers(3, 12), st.sampled_from([15, 90, 250]))
def test_the_worst_alias_is_that_of_a_dense_search(seed, count, fan_deg):
    rng = np.random.default_rng(seed)
    spacings = np.append(5, rng.uniform(3, 5, count - 1))
    baselines = baselines_of(map(Position, spacings, np.linspace(0, fan_deg - 1, count)))
    ky, kz = np.meshgrid(np.linspace(-3000, 3000, 401), np.linspace(0, 3000, 201))
    dense = np.mean([np.cos(ky * y + kz * z) for y, z in baselines], axis=0)
    worst = dense[np.hypot(ky, kz) >= 1000].max()
    assert AliasPattern.of(baselines, 1500).worst == pytest.approx(worst, abs=0.015)


def test_an_even_grid_is_warned_of_its_shortest_exact_alias():
    (warning,) = layout_warnings(SQUARE_GRID, SETTINGS)
    assert "exact aliases" in warning
    assert "6283" in warning


def test_aliases_outside_the_search_range_are_no_concern():
    assert layout_warnings(SQUARE_GRID, SETTINGS.changed(k_max_rad_m=2500)) == []


def test_a_grid_that_is_slightly_uneven_has_near_aliases():
    rng = np.random.default_rng(0)
    shaken = [Position.from_yz(*rng.normal(p.yz_mm, 0.07)) for p in SQUARE_GRID]
    (warning,) = layout_warnings(shaken, SETTINGS.changed(k_max_rad_m=4000))
    assert "near aliases" in warning


@pytest.mark.parametrize(
    ("angle_deg", "hidden"), [(0, "k_z"), (90, "k_y"), (180, "k_z"), (30, "the wavenumber across")]
)
def test_one_line_of_baselines_cannot_see_the_other_component(angle_deg, hidden):
    line = [Position(spacing, angle_deg) for spacing in (1.0, 1.7, 2.9, 3.3, 4.45, 5.0)]
    (warning,) = layout_warnings(line, SETTINGS.changed(k_max_rad_m=2000))
    assert f"cannot see {hidden}" in warning


def test_a_narrow_fan_sees_one_component_poorly():
    fan = [Position(p.spacing_mm, 87 + p.angle_deg / 15) for p in PAPER_POSITIONS]
    assert "sees k_y" in layout_warnings(fan, SETTINGS)[0]


@pytest.mark.parametrize("k_max_rad_m", [1e-3, 1e7])
@pytest.mark.parametrize("count", [1, 25])
def test_extreme_search_ranges_give_a_small_pattern(k_max_rad_m, count):
    pattern = AliasPattern.of(PAPER_BASELINES[:count], k_max_rad_m)
    assert pattern.values.size < 10**7
    assert (pattern.worst > 0.7) == (k_max_rad_m > 1)
