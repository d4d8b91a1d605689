import numpy as np
import pytest

from probelab import run_scan
from probelab.common import AbortedError, Position, SettingsError, baselines_of
from probelab.instruments.motion import Workspace, plan_routes
from probelab.scan.schedule import Region, layout_positions, plan_of
from probelab.settings import Settings, load_settings
from probelab.studies.layout import design_layout
from tests.sound_waves import fading_settings

SMALL = Settings().changed(analysis={"k_max_rad_m": 3000})


def design(settings=SMALL, count=8, **options):
    return design_layout(settings, count, starts=1, **{"scans": 0} | options)


def test_25_designed_points_have_a_worst_alias_of_at_most_0_6():
    positions = design(Settings(), None).positions
    assert len(set(positions)) == 25
    assert all(3 <= p.spacing_mm <= 5 and 0 <= p.angle_deg <= 90 for p in positions)
    ky, kz = np.arange(-57_200, 57_201, 40), np.arange(0, 57_201, 40)
    y, z = baselines_of(positions).T
    pattern = (np.exp(1j * np.outer(ky, y)) @ np.exp(1j * np.outer(z, kz))).real / 25
    assert pattern[np.hypot(ky[:, None], kz) >= 1000].max() <= 0.6


@pytest.mark.parametrize("geometry", ["polar", "cartesian"])
def test_a_design_keeps_to_the_travel_and_clear_of_obstacles(geometry):
    motion = {
        "geometry": geometry,
        "clearance_mm": 3.3,
        "linear": {"max_mm": 2.8},
        "y": {"max_mm": 6.8},
        "keep_out": [{"y_mm": [0, 1.5], "z_mm": [2, 6]}],
    }
    designed = design(SMALL.changed(motion=motion))
    assert len(plan_routes(Workspace(designed.settings.motion), plan_of(designed.settings))) == 8
    for position in designed.positions:
        assert position.spacing_mm > 3.31
        assert 1.51 < position.yz_mm[0] <= 4.8


def test_a_design_stays_on_the_side_of_a_wall_where_the_probe_parks():
    wall = {"y_mm": [2, 2.2], "z_mm": [-20, 20]}
    designed = design(SMALL.changed(motion={"geometry": "cartesian", "keep_out": [wall]}), 4)
    assert all(position.yz_mm[0] > 2.2 for position in designed.positions)


def test_a_design_on_one_line_warns_of_the_hidden_component():
    designed = design(angle_deg=(90, 90), spacing_mm=(2, 8))
    assert {position.angle_deg for position in designed.positions} == {90}
    assert designed.pattern.worst < 0.6
    assert "cannot see k_y" in designed.warnings[0]


def test_the_same_seed_gives_the_same_design():
    first, again, other = (design(count=3, seed=seed).positions for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("count", "options", "message"),
    [
        (1, {}, "2 to 500"),
        (10**9, {}, "2 to 500"),
        (8, {"spacing_mm": (5, 3)}, "from low to high"),
        (8, {"angle_deg": (0, float("nan"))}, "from low to high"),
        (8, {"spacing_mm": (20, 30)}, "no room.*beyond its limit"),
        (8, {"spacing_mm": (3, 3), "angle_deg": (0, 0)}, "no room"),
    ],
)
def test_an_impossible_design_is_refused(count, options, message):
    with pytest.raises(SettingsError, match=message):
        design(count=count, **options)


def test_a_design_can_be_cancelled():
    def cancel(doing, share):
        if share > 0:
            raise AbortedError

    with pytest.raises(AbortedError):
        design(on_progress=cancel)


@pytest.mark.parametrize(
    ("angles", "expected"),
    [([0, 90], (0, 90)), ([170, -170], (170, 190)), ([350, 10], (-10, 10)), ([-30], (-30, -30))],
)
def test_a_region_takes_the_short_way_round(angles, expected):
    assert Region.around([Position(3, angle) for angle in angles]).angle_deg == expected


def test_the_command_writes_a_usable_table_and_a_plot_and_overwrites_nothing(probelab, tmp_path):
    (tmp_path / "layout.csv").write_text("mine", encoding="utf-8")
    done = probelab("design", "--configurations", 6, "--set", "analysis.k_max_rad_m=2000")
    assert done.status == 0
    assert (tmp_path / "layout.csv").read_text(encoding="utf-8") == "mine"
    assert (
        (tmp_path / "layout-2.csv").read_text(encoding="utf-8").startswith("spacing_mm,angle_deg\n")
    )
    assert (tmp_path / "layout-2.png").read_bytes().startswith(b"\x89PNG")
    assert "layout.file=layout-2.csv" in done.out
    assert len(layout_positions(load_settings(None, ["layout.file=layout-2.csv"]).layout)) == 6


@pytest.mark.parametrize("piloted", [False, True])
def test_a_design_follows_fading_waves_and_finds_more_of_them(tmp_path, piloted):
    settings = fading_settings(110, 4, acquisition={"duration_s": 2e-3})
    pilot = run_scan(settings, tmp_path / "pilot").folder if piloted else None
    told = fading_settings(10, acquisition={"duration_s": 2e-3}) if piloted else settings
    designed = design(told, 12, spacing_mm=(1.5, 5), angle_deg=(0, 180), pilot=pilot, scans=1)
    assert np.median([p.angle_deg for p in designed.positions]) == pytest.approx(110, abs=35)
    assert designed.recall > designed.present_recall


def test_with_no_wave_to_expect_a_design_only_lowers_aliases():
    designed = design(SMALL.changed(simulation={"waves": {"power": 0}}), scans=1)
    assert designed.recall is None
    assert "only keeps aliases low" in designed.warnings[-1]
