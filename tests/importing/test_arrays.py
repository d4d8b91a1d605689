import numpy as np
import pytest

from probelab import analyze, import_manifest
from probelab.common import FileFormatError, Position
from tests.importing.waves import recorded, right_rows

Y_MM = 0, 9, 2, 5.5, 13
VOLTS = recorded(Y_MM, 8000, 1e8, (1e6, 8e6), 3e4)
LINE = "channel,y_mm,file\n" + "".join(f"{n},{y},a.npz\n" for n, y in enumerate(Y_MM, 1))


@pytest.fixture
def imported(tmp_path):
    np.savez(tmp_path / "a.npz", u=VOLTS, dt=1e-8)
    for number, volts in enumerate(VOLTS, 1):
        np.savez(tmp_path / f"C{number}.npz", u=volts, dt=1e-8)

    def imported(table, **options):
        (tmp_path / "probes.csv").write_text(table, encoding="utf-8")
        return import_manifest(tmp_path / "probes.csv", tmp_path / "run", **options)

    return imported


@pytest.mark.parametrize(
    ("options", "configurations", "redundancy"),
    [({}, 9, 2.5), ({"pairs": "fixed"}, 4, 1), ({"fixed": "2"}, 4, 1)],
)
def test_pairs_give_the_wave_and_count_shared_probes_once(
    imported, options, configurations, redundancy
):
    run = imported(LINE, **options).run
    result = analyze(run.folder, k_max_rad_m=2000)
    right = right_rows(result, 3e4)
    assert right.sum() >= max(20, 0.95 * len(right))
    assert len(run.description.plan) == configurations
    assert result.inversion.statistics.redundancy == redundancy


def test_leaving_configurations_out_lowers_the_redundancy(imported):
    run = imported(LINE).run
    kept = analyze(run.folder, exclude=[5, 6, 7, 8, 9]).inversion.statistics
    assert kept.redundancy == 1


def test_a_pair_points_from_its_first_probe_to_its_second(imported):
    visits = imported(
        "y_cm,z_cm,file\n1,1,C1.npz\n1,0.7,C2.npz\n1.4,1,C3.npz", pairs="all"
    ).run.visits
    assert [visit.header.reached for visit in visits[:2]] == [Position(3, 90), Position(4, 0)]
    np.testing.assert_array_equal(visits[0].volts(), VOLTS[[1, 0]])
    assert [source["name"] for source in visits[0].header.details["sources"]] == [
        "C2.npz",
        "C1.npz",
    ]


def test_positions_alone_follow_the_channels_of_each_recording(imported, tmp_path):
    np.savez(tmp_path / "b.npz", u=-VOLTS, dt=1e-8)
    files = [tmp_path / "a.npz", tmp_path / "b.npz"]
    table = "x (mm)\n" + "\n".join(map(str, Y_MM))
    visit = imported(table, recordings=files, pairs="fixed").run.visits[2]
    assert visit.header.reached == Position(5.5, 0)
    np.testing.assert_array_equal([visit.volts(0), -visit.volts(1)], [VOLTS[[0, 3]]] * 2)


def test_only_the_probes_of_one_shot_are_paired(imported):
    table = "y_mm,file,shot\n0,C1.npz,a\n3,C2.npz,a\n0,C3.npz,b\n7,C4.npz,b"
    plan = imported(table, pairs="all").run.description.plan
    assert [configuration.position.spacing_mm for configuration in plan] == [3, 7]


def test_a_dead_probe_is_named_once_and_left_out(imported, tmp_path):
    np.savez(tmp_path / "a.npz", u=VOLTS * [[1], [1], [0], [1], [1]], dt=1e-8)
    done = imported(LINE)
    assert done.warnings == ("The probe on channel u[3] of a.npz is constant, and is left out.",)
    assert sum(len(visit.captures) for visit in done.run.visits) == 6


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (LINE + "6,20,a.npz", {}, "line 7: a.npz has 5 channels.*none is '6'"),
        (LINE + "u[1],20,a.npz", {}, "line 7: .* is the probe of line 2 too"),
        (LINE.replace("2,9", "2,0"), {}, "line 3: this probe stands where that of line 2"),
        (LINE.replace("2,9", "2,2e5"), {}, "200000 mm apart"),
        (LINE, {"fixed": "9"}, "no probe of this shot is '9'"),
        ("y_mm,file\n0,a.npz\n3,a.npz", {"pairs": "all"}, "5 channels, and the table has 2 rows"),
        ("y_mm,file\n0,a.npz", {"pairs": "all"}, "no other probe is in this one's file"),
        ("channel,y_mm\n1,0\n2,3", {}, "names no file"),
        ("x_mm,y_mm,file\n0,0,C1.npz\n1,3,C2.npz", {"pairs": "all"}, "differ in x"),
        (LINE + "".join(f"9,{20 + n**1.5},a.npz\n" for n in range(40)), {}, "limit is 500"),
        (LINE + "".join(f"9,{20 + n},a.npz\n" for n in range(200)), {}, "limit is 20,000"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_faulty_table_is_named_and_leaves_nothing_behind(
    imported, tmp_path, table, options, cause
):
    with pytest.raises(FileFormatError, match=cause):
        imported(table, **options)
    assert not list(tmp_path.glob("*run*"))
