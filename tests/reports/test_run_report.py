import re
from dataclasses import replace
from html import escape
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from probelab import analyze, run_scan
from probelab.common import SettingsError
from probelab.importing import import_manifest
from probelab.reports import figures, write_report
from probelab.storage import Run
from tests.reports.scans import short_scan

NOTES = "<script>alert(1)</script> & $x^$"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report") / "scan"
    run_scan(short_scan(run={"notes": NOTES}), folder)
    return analyze(folder, f_max_hz=1e6, exclude=[4])


def drawn(captioned):
    return {line.get_label(): line for line in captioned.figure.axes[0].lines}


def test_the_page_is_whole_self_contained_and_follows_the_latest_analysis(probelab, result):
    assert probelab("report", result.folder, "--figures", "pdf").status == 0
    page = (result.folder / "report.html").read_text(encoding="utf-8")
    headings = "Dispersion Verdict Curves Layout Data quality Settings Provenance"
    assert " ".join(re.findall("<h2>(.*?)</h2>", page)) == headings
    assert re.findall(r'(?:src|href)="(\w+)', page) == ["data"] * 6
    assert "DRY RUN" in page
    assert escape(NOTES) in page
    assert "<script" not in page
    assert "f_max_hz = 1000000.0" in page
    assert result.path.name in page
    assert page.count("left out") == 1
    assert [path.read_bytes()[:4] for path in result.folder.glob("report-*.pdf")] == [b"%PDF"] * 6


def test_doubtful_points_look_different_and_noise_is_not_drawn(result):
    status = np.arange(len(result.points.status)) % 3
    points = replace(result.points, status=status)
    captioned = figures.dispersion(
        replace(result, inversion=replace(result.inversion, points=points))
    )
    lines = drawn(captioned)
    for label, code in ("ambiguous", 1), ("resolved", 2):
        np.testing.assert_allclose(lines[label].get_xdata(), points.kz_rad_m[status == code] / 1e3)
    assert lines["resolved"].get_marker() != lines["ambiguous"].get_marker()
    assert set(lines) == {"resolved", "ambiguous", "simulator's truth"}
    assert "DRY RUN" in captioned.figure.get_suptitle()


def test_the_layout_marks_what_was_left_out(result):
    run = Run.open(result.folder)
    lines = drawn(figures.layout(result, run))
    (left_out,) = (visit.header.reached.yz_mm for visit in run.visits if visit.number == 4)
    np.testing.assert_allclose(lines["left out"].get_xydata(), [left_out])
    assert len(lines["used"].get_xydata()) == 8


def test_an_import_of_noise_shows_its_sources_and_claims_nothing(tmp_path):
    np.save(tmp_path / "a&b.npy", np.random.default_rng(0).normal(size=(2, 40_000)))
    (tmp_path / "m.csv").write_bytes(b"spacing_mm,angle_deg,file,sample_rate_hz\n3,30,a&b.npy,1e8")
    (visit,) = import_manifest(tmp_path / "m.csv", tmp_path / "run").run.visits
    (path,) = write_report(tmp_path / "run", tmp_path / "pages")
    page = path.read_text(encoding="utf-8")
    assert visit.header.details["sources"][0]["sha256"] in page
    assert "a&amp;b.npy" in page
    assert "No signal was found" in page
    assert not re.search("(?i)dry run|simulat", page)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"out": "run.h5"}, r"\.html"), ({"figures": ["jpg"]}, "pdf, svg or png")],
)
def test_a_wrong_target_is_refused(result, options, cause):
    with pytest.raises(SettingsError, match=cause):
        write_report(result.folder, **options)


def test_the_matlab_file_holds_every_array_with_its_unit(result, tmp_path):
    result.to_mat(tmp_path / "result.mat")
    saved = scipy.io.loadmat(tmp_path / "result.mat", simplify_cells=True)
    for name, array in result.to_xarray().variables.items():
        np.testing.assert_array_equal(saved[name], array.values.squeeze())
        assert saved["units"][name] == array.attrs["units"]
    assert (saved["attributes"]["notes"], saved["attributes"]["dry_run"]) == (NOTES, 1)


def test_the_export_page_names_every_column_and_its_example_runs(result, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "export.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    result.to_csv("points.csv")
    result.to_netcdf("result.nc")
    columns = Path("points.csv").read_text(encoding="utf-8").splitlines()[0].split(",")
    assert [name for name in columns if f"`{name}`" not in manual] == []
    names = {}
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], names)
    with names["result"]:
        resolved = result.points.kz_rad_m[result.points.status == 2]
        assert len(resolved) >= 5
        np.testing.assert_array_equal(names["waves"].kz_rad_m, resolved)
