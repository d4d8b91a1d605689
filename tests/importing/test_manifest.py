import pytest

from probelab.common import FileFormatError, Position
from probelab.importing import Entry, read_entries, write_manifest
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
    (tmp_path / "m.csv").write_bytes(b"spacing_mm,angle_deg,file,sampel_rate_hz\n3,0,m.csv,100")
    with pytest.raises(FileFormatError, match=r"line 1: .*Did you mean sample_rate_hz"):
        read_manifest(tmp_path / "m.csv")


def test_a_written_manifest_reads_back_and_holds_no_formula(tmp_path):
    files = touch(tmp_path, "=1+1, ü.csv", "-45/b.csv")
    write_manifest(tmp_path / "m.csv", [Entry(3, -45, *files, "1;2", 1e8)])
    (listing,) = read_manifest(tmp_path / "m.csv")
    assert (listing.files, listing.channels) == (tuple(files), "1;2")
    assert '"./=1+1, ü.csv",./-45/b.csv' in (tmp_path / "m.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "table",
    [
        "y_mm,z_mm,file,sample_rate_hz\n0,30,a.npy,1e8",
        "Y (cm);Z (cm);File;Sample rate (MS/s)\n0;3,0;a.npy;100",
        "spacing_m,angle_rad,file,sample_rate_ghz\n0.03,1.5707963267948966,a.npy,0.1",
        "Spacing and angle of each file\nspacing,angle,file,sample rate\ncm,°,,MHz\n3,90,a.npy,100",
        "spacing in µm,angle_deg,file,sample_rate_hz\n3 cm,90,a.npy,100 MS/s",
        "spacing_mm,spacing_cm,angle_deg,y_mm,z_mm,file,sample_rate_hz\n30,x,90,1,1,a.npy,1e8",
    ],
)
def test_places_and_rates_may_come_in_other_coordinates_and_units(tmp_path, table):
    touch(tmp_path, "a.npy")
    (tmp_path / "m.csv").write_text(table, encoding="utf-8")
    (listing,) = read_manifest(tmp_path / "m.csv")
    assert listing.position.yz_mm == pytest.approx((0, 30), abs=1e-9)
    assert listing.sample_rate_hz == 1e8


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("spacing,angle_deg,file\n3,0,m.csv", "3 has no unit. Put one in its heading"),
        ("spacing_mm,angle_deg,file\ncm,deg\n3,0,m.csv", "unit cm does not go with its heading"),
        ("y_mm,z_mm,file\n0,0,m.csv", "0 mm apart, and a spacing must be from"),
        ("spacing_m,angle_deg,file\n101,0,m.csv", "is 101000, and must be from 1e-06 to 100000 mm"),
        ("y_mm,file\n3,m.csv", "no column named z_mm"),
    ],
)
def test_a_place_without_a_clear_unit_or_past_the_limit_is_refused(tmp_path, table, cause):
    (tmp_path / "m.csv").write_text(table, encoding="utf-8")
    with pytest.raises(FileFormatError, match=cause):
        read_manifest(tmp_path / "m.csv")


def test_an_unfinished_manifest_can_be_read_to_be_mended(tmp_path):
    entries = [
        Entry(3, None, tmp_path / "absent.npy", doubt="Which?"),
        Entry(None, None, None, channels="1;2"),
    ]
    write_manifest(tmp_path / "m.csv", entries)
    assert read_entries(tmp_path / "m.csv") == entries
    assert read_entries(tmp_path / "m.csv")[0].doubt == "Which?"
