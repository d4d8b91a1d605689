import pytest

from probelab.common import FileFormatError, Position
from probelab.importing import Entry, guess_entries, write_manifest
from probelab.importing.guessing import guess_place
from probelab.importing.manifest import read_manifest


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return [folder / name for name in names]


@pytest.mark.parametrize(
    "contents",
    [
        "spacing_mm,angle_deg,file,sample_rate_hz\n3.5,22.5,day 1/Düse.npy,1e8\n".encode(),
        "Scan;;\r\nFile;Spacing (mm);Angle (°);Sample rate (Hz)\r\n;;\r\n"
        "DAY 1\\düse.NPY;3,5;22,5;100.000.000\r\n".encode("cp1252"),
        'spacing_mm\tangle_deg\tfile\tfile2\tsample_rate_hz\n3.5\t22.5\t".\\day 1\\Düse.npy"\t\t'
        "1,00E+08".encode("utf-16"),
    ],
    ids=["clean", "spreadsheet", "unicode text"],
)
def test_manifests_as_people_save_them_read_like_clean_ones(tmp_path, contents):
    (file,) = touch(tmp_path, "day 1/Düse.npy")
    (tmp_path / "manifest.csv").write_bytes(contents)
    (listing,) = read_manifest(tmp_path / "manifest.csv")
    assert (listing.position, listing.sample_rate_hz) == (Position(3.5, 22.5), 1e8)
    assert [path.samefile(file) for path in listing.files] == [True]


def test_a_misspelt_optional_column_is_not_taken_for_a_note(tmp_path):
    (tmp_path / "m.csv").write_bytes(b"spacing_mm,angle_deg,file,sample_rate_mhz\n3,0,m.csv,100")
    with pytest.raises(FileFormatError, match=r"line 1: .*Did you mean sample_rate_hz"):
        read_manifest(tmp_path / "m.csv")


def test_a_written_manifest_reads_back_and_holds_no_formula(tmp_path):
    files = touch(tmp_path, "=1+1, ü.csv", "-45/b.csv")
    write_manifest(tmp_path / "m.csv", [Entry(3, -45, *files, "1;2", 1e8)])
    (listing,) = read_manifest(tmp_path / "m.csv")
    assert (listing.files, listing.channels) == (tuple(files), "1;2")
    assert '"./=1+1, ü.csv",./-45/b.csv' in (tmp_path / "m.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("3.5mm_22.5deg", (3.5, 22.5)),
        ("C1--3p5mm-45deg--00001", (3.5, 45)),
        ("scan_4mm_-22,5°", (4, -22.5)),
        ("r4.5_a67.5_run2", (4.5, 67.5)),
        ("0.4 cm m90 deg", (4, -90)),
        ("5mm_0deg/angle_45/shot7", (5, 45)),
        ("spacing-3_theta-10", (3, -10)),
        ("SDS814X_HD_Binary_C1_12", (None, None)),
        ("2026-03-04 data2 4mm", (4, None)),
    ],
)
def test_spacing_and_angle_are_guessed_only_from_names_that_show_them(name, place):
    assert guess_place(name) == place


def test_files_that_differ_only_in_their_channel_are_paired(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scan-")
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
