import numpy as np
import pytest
from hypothesis import given, strategies as st

from probelab.importing import Entry, guess_entries, guess_probes, write_manifest
from probelab.importing.places import guess_place
from tests.importing.test_manifest import touch


@pytest.fixture
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("scan-")


def paired(folder, *names, channels=""):
    touch(folder, *names)
    entries = guess_entries(folder, channels)
    return [(e.file.name, e.file2 and e.file2.name, bool(e.doubt)) for e in entries]


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("3.5mm_22.5deg", (3.5, 22.5)),
        ("C1--3p5mm-45deg--00001", (3.5, 45)),
        ("C1--45deg-3mm--00000", (3, 45)),
        ("C1---45deg-3mm--00000", (3, -45)),
        ("scan_4mm_-22,5°", (4, -22.5)),
        ("r4.5_a67.5_run2", (4.5, 67.5)),
        ("0.4 cm m90 deg", (4, -90)),
        ("5mm_0deg/angle_45/shot7", (5, 45)),
        ("r4/a90", (4, 90)),
        ("d3_a-45", (3, -45)),
        ("3mm45deg", (3, 45)),
        ("3mm_neg45deg_001", (3, -45)),
        ("300V_4.5A_3mm_a45", (3, 45)),
        ("z20mm_d3mm_45deg", (3, 45)),
        ("z_20mm_3mm_45deg_A_1", (3, 45)),
        ("20260304_shot_001_3mm_45deg", (3, 45)),
        ("run2_3mm_45deg_20degC", (3, 45)),
        ("z20mm_45deg", (None, 45)),
        ("20mm_downstream_45deg", (None, 45)),
        ("exit20mm_3mm_45º", (3, 45)),
        ("3mm_–45deg", (3, -45)),
        ("3mm_angle_1.57_rad", (3, None)),
        ("SDS814X_HD_Binary_C1_12", (None, None)),
        ("test_r2", (None, None)),
        ("2026-03-04 data2 4mm", (4, None)),
    ],
)
def test_spacing_and_angle_are_guessed_only_from_names_that_show_them(name, place):
    guess = guess_place(name)
    assert (guess.spacing_mm, guess.angle_deg, guess.doubts) == (*place, ())


@pytest.mark.parametrize(
    ("name", "place", "doubt"),
    [
        ("3_5mm_22_5deg", (None, None), "spacing may be 3.5 or 5"),
        ("3mm_theta22_5deg", (3, None), "5 or 22.5"),
        ("3mm5_45deg", (None, 45), "3 or 3.5"),
        ("d3_5_a22_5", (None, None), "22 or 22.5"),
        ("20mm_3mm_45deg", (None, 45), "3 or 20"),
        ("r40mm_d3mm_45deg", (None, 45), "3 or 40"),
        ("r40mm_3mm_45deg", (None, 45), "3 or 40"),
        ("theta90_d3mm_a45", (3, None), "45 or 90"),
        ("3mm_45deg/r2", (None, 45), "2 or 3"),
        ("3mm_45deg/shot_a1", (3, None), "1 or 45"),
        ("1,250um_45deg", (None, 45), "0.00125 or 1.25"),
        ("scan_3mm-45deg", (3, None), "-45 or 45"),
        ("C1--3mm--45deg--00000", (3, None), "-45 or 45"),
        ("spacing-3_theta-10", (3, None), "-10 or 10"),
        ("C13mm_45deg00000", (None, 45), "3 or 13"),
        ("3mm_0deg/3mm_22_5deg", (3, None), "5 or 22.5"),
    ],
)
def test_what_may_mean_two_things_is_left_empty_with_both(name, place, doubt):
    guess = guess_place(name)
    assert (guess.spacing_mm, guess.angle_deg) == place
    assert doubt in " ".join(guess.doubts)


@given(
    st.sampled_from([3, 3.5, 12.25]),
    st.sampled_from([0, 45, 22.5, -45, -67.5]),
    st.sampled_from([".", "p", ",", "_"]),
    st.sampled_from(["_", " ", "-", "--"]),
    st.sampled_from(["{}mm", "d{}mm", "d{}", "spacing={}"]),
    st.sampled_from(["{}deg", "a{}", "theta{}deg", "angle_{}"]),
    st.lists(st.sampled_from(["300V", "4.5A", "z20mm", "run2", "007", "CH1", "12"]), max_size=3),
    st.randoms(),
)
def test_a_guess_is_right_or_empty(spacing, angle, mark, gap, r_form, a_form, others, random):
    words = [r_form.format(spacing), a_form.format(angle)]
    words = [word.replace(".", mark) for word in words] + others
    random.shuffle(words)
    guess = guess_place(gap.join(words))
    assert guess.spacing_mm in (None, spacing)
    assert guess.angle_deg in (None, angle)


def test_a_hyphen_is_doubted_where_other_names_part_their_words_otherwise(folder):
    touch(folder, "3mm+45deg.csv", "3mm-45deg.csv")
    assert [entry.angle_deg for entry in guess_entries(folder)] == [45, None]


def test_files_that_differ_only_in_their_channel_are_paired(folder):
    one, two, first, second, both = touch(
        folder,
        *("3mm_0deg/F0001CH1.CSV", "3mm_0deg/F0001CH2.CSV"),
        *("C2--4mm_90deg--00000.trc", "C3--4mm_90deg--00000.trc", "shot.npy"),
    )
    touch(folder, "photo.png", ".hidden.csv", "README.txt", "run/run.h5", "run/configurations/1.h5")
    write_manifest(folder / "old.csv", [])
    assert guess_entries(folder) == [
        Entry(3, 0, one, two),
        Entry(4, 90, first, second),
        Entry(None, None, both),
    ]


@pytest.mark.parametrize(
    "names",
    [
        ("3mm_A.csv", "3mm_B.csv"),
        ("3mm_chA_1.csv", "3mm_chB_1.csv"),
        ("3mm_fixed.csv", "3mm_moving.csv"),
        ("3mm_ref.csv", "3mm_moving.csv"),
        ("C2_fixed.trc", "C1_moving.trc"),
    ],
)
def test_letters_and_roles_pair_files_with_the_fixed_probe_first(folder, names):
    assert paired(folder, *names) == [(*names, False)]


@pytest.mark.parametrize("form", ["{}_20260304_{}{}{}.csv", "2026-03-04_{1}-{2}-{3}_{0}.csv"])
def test_channels_that_were_saved_in_turn_are_paired_by_their_times(folder, form):
    times = [("CH1", "10", "59", "58"), ("CH2", "11", "00", "03")]
    times += [("CH1", "11", "02", "10"), ("CH2", "11", "02", "14")]
    names = [form.format(*time) for time in times]
    assert paired(folder, *names) == [(*names[:2], True), (*names[2:], True)]


def test_times_do_not_pair_files_across_shots(folder):
    names = "CH2_110000.csv", "CH1_110100.csv", "CH2_110104.csv", "CH1_000001.bin", "CH2_000002.bin"
    assert {second for _, second, _ in paired(folder, *names)} == {None}


def test_of_four_files_the_lowest_two_are_paired_and_marked_unless_others_are_asked_for(folder):
    names = [f"C{n}--3mm--00000.trc" for n in (1, 2, 3, 4)]
    assert paired(folder, *names) == [(names[0], names[1], True)]
    assert paired(folder, channels="C4;C2") == [(names[3], names[1], False)]


def test_an_array_s_probes_are_placed_only_by_positions_with_a_unit(tmp_path):
    samples = np.zeros((3, 100))
    np.savez(tmp_path / "a.npz", u=samples, y_cm=[0, 1, 2.5], z_mm=[0, 0, 4])
    np.savez(tmp_path / "b.npz", u=samples, positions=[0, 1, 2])
    placed, unplaced = (guess_probes(tmp_path / name)[0] for name in ("a.npz", "b.npz"))
    assert [(p.channels, p.y_mm, p.z_mm) for p in placed[1:]] == [("u[2]", 10, 0), ("u[3]", 25, 4)]
    assert [probe.y_mm for probe in unplaced] == [None] * 3
