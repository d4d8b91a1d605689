import pytest
from hypothesis import given, strategies as st

from probelab.common import FileFormatError, Position
from probelab.storage import read_layout, write_layout

LAYOUT = [Position(3.5, 0), Position(4, -22.5)]


def read(tmp_path, contents):
    path = tmp_path / "layout.csv"
    path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return read_layout(path)


@given(st.lists(st.builds(Position, st.floats(1e-3, 1e5), st.floats(-360, 360)), min_size=1))
def test_a_written_layout_reads_back_exactly(tmp_path, positions):
    write_layout(tmp_path / "layout.csv", positions)
    assert read_layout(tmp_path / "layout.csv") == positions


@pytest.mark.parametrize(
    "contents",
    [
        "sep=;\r\nSpacing (mm);Angle (°)\r\n3,5;0\r\n4;-22,5\r\n;\r\n",
        "Tuesday's layout\n\n,ANGLE_DEG , spacing_mm,notes,\n,0, 3.5,near\n\n,-22.5,4,,\n",
        "spacing_cm,angle_deg\n0.35,0\n4000 µm,-22.5\n",
        "# spacing_mm angle_deg\n3.5   0\n# 9 9\n4.0e0  -22.5\n",
        'spacing_mm,angle_deg\r"3,5",0°\r4 mm,"−22,500"\r',
        "spacing_mm\tangle_deg\n3,500\t0\n4\t-22,5".encode("utf-16"),
        "spacing_mm,angle [°]\n(mm),deg\n3.5,0\n4,-22.5\n".encode("cp1252"),
        'spacing_mm,angle_deg,notes\n3.5,0,"two\nlines"\n4,-22.5,a 2" probe\n'.encode("utf-8-sig"),
    ],
)
def test_tables_as_people_save_them_read_like_clean_ones(tmp_path, contents):
    assert read(tmp_path, contents) == LAYOUT


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("", "no column named spacing_mm or angle_deg"),
        ("spacing_ft,angle_deg\n3,0", "no column named spacing_mm\\."),
        ("spacing_mm,angle_deg\n", "no rows"),
        ("spacing_mm,angle_deg\n3,0\n3,5,22,5", "line 3: there are 4 values under 2 headings"),
        ("title\nspacing_mm;angle_deg\n03. Mai;0", "line 3: spacing_mm is '03. Mai'"),
        ("spacing_mm,angle_deg\n3 ft,0", "not a number"),
        ("spacing_mm,angle_deg\n#REF!,0\n3,0", "line 2: spacing_mm is '#REF!'"),
        ("spacing_mm,angle_deg\nnan,0", "not a number"),
        ("spacing_mm,angle_deg\n3\n", "line 2: angle_deg is empty"),
        ("spacing_mm,angle_deg\n0,0", "spacing_mm is 0, and must be from"),
        ('spacing_mm,angle_deg\n"1,250",0', "may mean 1.25 or 1250"),
        ("spacing_mm,angle_deg,Angle (deg)\n3,0,0", "two columns named angle_deg"),
        ('spacing_mm,angle_deg,notes\n3,0,"open\n4,0,\n', "line 2: a quotation mark"),
        ("spacing_mm,angle_deg\n" + "3,0\n" * 501, "501 configurations, and the limit is 500"),
        (b"PK\x03\x04 a workbook", "Save the table as CSV"),
    ],
    ids=lambda value: repr(value[:40]),
)
def test_a_doubtful_table_is_refused_by_line_and_cause(tmp_path, contents, message):
    with pytest.raises(FileFormatError, match=message):
        read(tmp_path, contents)


@given(st.text(alphabet='0123456789.,;-e" \n\r\t\x00#°', max_size=30))
def test_any_text_gives_positions_or_a_message(tmp_path, text):
    try:
        positions = read(tmp_path, "spacing_mm,angle_deg\n" + text)
    except FileFormatError:
        return
    assert all(position.spacing_mm > 0 for position in positions)


def test_a_missing_table_is_named(tmp_path):
    with pytest.raises(FileFormatError, match=r"Cannot read .*absent\.csv"):
        read_layout(tmp_path / "absent.csv")
