import csv
import json
import re
import shutil
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path

import numpy as np
import pytest
import xarray
from scipy.io import loadmat

from probelab import ProbelabError, Run, analyze, load_result, resume_scan, run_scan
from probelab.analysis import column
from probelab.common import Array
from probelab.processing import present_result
from probelab.processing.packing import Packed
from tests.campaigns.days import sound
from tests.support import small_settings

RELEASED = Path(__file__).parents[1] / "compatibility" / "unfinished-0.1.0"
POINT = {"discharge_voltage_v": 300.0, "gas": "=1+1", "rank": 2.0, "+B/T": 0.015}


def assert_same(first, second, path="inversion"):
    if is_dataclass(first):
        for field in fields(first):
            name = field.name
            assert_same(getattr(first, name), getattr(second, name), f"{path}.{name}")
    else:
        np.testing.assert_equal(first, second, path)
        assert getattr(first, "dtype", 0) == getattr(second, "dtype", 0) or not np.ndim(first), path
        assert isinstance(first, np.ndarray) == isinstance(second, np.ndarray), path


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    settings = sound(run={"operating_point": POINT}, analysis={"self_calibrate": True})
    run = run_scan(settings, tmp_path_factory.mktemp("runs") / "300V").folder
    return analyze(run, plane_hz=5e5)


def test_a_loaded_result_is_the_computed_one(result, monkeypatch):
    monkeypatch.setattr("probelab.storage.Visit.blocks", None)  # No sample may be read.
    loaded = load_result(result.folder)
    assert_same(result.inversion, loaded.inversion)
    assert (loaded.path, loaded.warnings) == (result.path, result.warnings)
    with xarray.open_dataset(result.path, engine="h5netcdf") as saved:
        xarray.testing.assert_equal(loaded.to_xarray(), saved)
        assert loaded.attributes()["analysed"] == saved.analysed


def test_the_manual_lists_the_csv_columns_in_their_order(result, tmp_path):
    result.to_csv(tmp_path / "a.csv")
    headings = (tmp_path / "a.csv").read_text("utf-8").partition("\n")[0].split(",")
    manual = (Path(__file__).parents[2] / "docs" / "export.md").read_text("utf-8")
    cells = re.findall(r"^\| (`.*?) \|", manual.split("## CSV")[1].split("\n## ")[0], re.MULTILINE)
    assert re.findall(r"`(\w+)`", " ".join(cells))[:-1] == headings[: headings.index("name") + 1]


def test_a_file_away_from_its_run_still_knows_it(result, tmp_path):
    result.to_netcdf(tmp_path / "copy.nc")
    loaded = load_result(tmp_path / "copy.nc")
    assert (loaded.name, loaded.description) == ("300V", result.description)
    assert_same(result.inversion, loaded.inversion)


def test_every_export_has_the_name_and_the_operating_point(result, tmp_path):
    result.to_csv(tmp_path / "a.csv")
    result.to_mat(tmp_path / "a.mat")
    with (tmp_path / "a.csv").open(encoding="utf-8") as file:
        last = list(csv.DictReader(file))[-1]
    assert list(last.items())[-5:] == [
        ("name", "300V"),
        ("discharge_voltage_v", "300"),
        ("gas", "'=1+1"),
        ("operating_point_rank", "2"),
        ("operating_point__B_T", "0.015"),
    ]
    matlab = loadmat(tmp_path / "a.mat", simplify_cells=True)["attributes"]
    for attributes in matlab, result.to_xarray().attrs:
        assert (attributes["name"], json.loads(attributes["operating_point"])) == ("300V", POINT)


@pytest.mark.parametrize("alone", [False, True])
def test_a_released_result_loads_with_its_own_numbers(tmp_path, alone):
    run = shutil.copytree(RELEASED, tmp_path / "run")
    (path,) = (run / "results").iterdir()
    loaded = load_result(shutil.copy(path, tmp_path) if alone else run)
    with xarray.open_dataset(path, engine="h5netcdf") as released:
        for name, variable in released.variables.items():
            np.testing.assert_allclose(loaded.variables()[name].values, variable, 1e-12, 0, name)
        assert list(loaded.warnings) == json.loads(released.warnings)
    assert (loaded.inversion.settings.estimator, loaded.description.dry_run) == ("paper", True)
    loaded.to_netcdf(tmp_path / "again.nc")
    assert_same(loaded.inversion, load_result(tmp_path / "again.nc").inversion)


def test_a_result_from_before_a_resume_is_known_to_be_out_of_date(tmp_path):
    with pytest.raises(ProbelabError):
        run_scan(small_settings(simulation={"faults": {"fail_after_captures": 2}}), tmp_path / "r")
    with pytest.raises(ProbelabError, match="no saved result"):
        load_result(tmp_path / "r")
    early = analyze(tmp_path / "r")
    assert present_result(Run.open(tmp_path / "r")).path == early.path
    resume_scan(tmp_path / "r").result.path.unlink()
    assert "have changed since" in load_result(tmp_path / "r").warnings[-1]
    assert present_result(Run.open(tmp_path / "r")).verdict.configurations == 3


@pytest.mark.parametrize("contents", [b"", b"not netCDF"])
def test_a_damaged_file_is_named(tmp_path, contents):
    (tmp_path / "x.nc").write_bytes(contents)
    with pytest.raises(ProbelabError, match=r"x\.nc is damaged"):
        load_result(tmp_path / "x.nc")


@dataclass
class Old:
    k: Array = column("rad/m", "wavenumber")


@dataclass
class Chain:
    delay: Array = column("s", "delay", ("frequency",))


@dataclass
class New:
    k: Array = column("rad/m", "wavenumber")
    width: Array = column("rad/m", "its width")
    chain: Chain | None = None
    masked: tuple[int, ...] = ()


def test_fields_that_an_older_file_lacks_are_nan_or_their_defaults():
    new = Packed().add(Old(np.arange(3.0))).build(New, {})
    assert_same(new, New(np.arange(3.0), np.full(3, np.nan)))
    whole = New(new.k, new.k, Chain(np.ones(2)), (1,))
    assert_same(Packed().add(whole).build(New, {}), whole)
