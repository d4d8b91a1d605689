import csv
import io
import json
import shutil
import tomllib
from importlib.metadata import EntryPoint

import numpy as np
import pytest
import scipy.io
import xarray

import probelab as api
from probelab.instruments import plugins
from probelab.physics import true_modes
from probelab.storage import save_settings
from probelab.synthetic import band_errors
from tests.support import small_settings

NOTES = "[bold]=1+1[/bold] \x1b[2J"


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def config(tmp_path):
    save_settings(small_settings(run={"notes": NOTES}), tmp_path / "lab.toml")
    return tmp_path / "lab.toml"


@pytest.fixture
def run(probelab, config, tmp_path):
    assert probelab("scan", config, "--out", "run").status == 0
    return tmp_path / "run"


@pytest.mark.slow
def test_a_50_ms_dry_run_recovers_all_five_bands(probelab, tmp_path):
    scan = probelab("scan", "--out", "run", "--set", "acquisition.duration_s=0.05")
    assert scan.status == 0
    assert "DRY RUN" in scan.out
    modes = true_modes(api.Settings().simulation)
    for estimator in "paper", "branches":
        points = api.analyze(tmp_path / "run", estimator=estimator).points
        assert (band_errors(points, modes) < 10).all()
        assert np.median(np.abs(points.ky_rad_m[points.status == api.Status.RESOLVED])) < 50
        assert points.kz_rad_m[points.status == api.Status.RESOLVED].max() > 20_000
    shutil.rmtree(tmp_path / "run")


@pytest.mark.parametrize("estimator", ["paper", "branches"])
@pytest.mark.parametrize("direction_deg", [-90, 30, 160])
def test_oblique_and_backward_waves_keep_their_signs(probelab, tmp_path, estimator, direction_deg):
    waves = {"dispersion": "ion_acoustic", "modes": 1, "k_min_rad_m": 9000, "k_max_rad_m": 9000}
    settings = api.Settings().changed(
        acquisition={"duration_s": 4e-4},
        motion={"settle_s": 0},
        stage={"travel_s": 0},
        digitizer={"download_s": 0},
        analysis={"estimator": estimator, "segment_samples": 400},
        simulation={"waves": waves | {"direction_deg": direction_deg}},
    )
    points = api.run_scan(settings, tmp_path / "run").result.points
    (frequency_hz,) = true_modes(settings.simulation).frequency_hz
    row = np.abs(points.frequency_hz - frequency_hz).argmin()
    found = points.ky_rad_m[row] + 1j * points.kz_rad_m[row]
    assert found == pytest.approx(9000 * np.exp(1j * np.radians(direction_deg)), abs=20)


def test_a_scan_without_out_gets_a_dated_folder(probelab, config, tmp_path):
    assert probelab("scan", config).status == 0
    (folder,) = (tmp_path / "runs").iterdir()
    assert folder.name[:4].isdigit()
    assert "OK" in probelab("verify", folder).out


def test_the_csv_has_a_best_guess_for_every_bin(probelab, run, tmp_path):
    assert (
        probelab("analyze", run, "--estimator", "paper", "--top", 2, "--csv", "a.csv").status == 0
    )
    table = rows(tmp_path / "a.csv")
    assert list(table[0])[:5] == ["frequency_hz", "rank", "ky_rad_m", "kz_rad_m", "status"]
    assert [float(r["frequency_hz"]) for r in table if r["rank"] == "1"] == [5e5, 1e6, 1.5e6, 2e6]
    assert {r["rank"] for r in table} == {"1", "2"}
    assert {r["status"] for r in table} <= {"resolved", "ambiguous", "no_signal"}
    assert {r["dry_run"] for r in table} == {"1"}


def test_a_component_that_cannot_be_known_is_empty(probelab, config, tmp_path):
    probelab("scan", config, "--out", "run", "--set", "layout.points=[[3, 90], [4.3, 90]]")
    analysis = probelab("analyze", "run", "--csv", "a.csv")
    assert {(r["ky_rad_m"], bool(r["kz_rad_m"])) for r in rows(tmp_path / "a.csv")} == {("", True)}
    assert "line" in analysis.err


def test_exports_hold_the_diagnostics_with_their_units(probelab, run, tmp_path):
    flags = "--diagnostics", "--plane-hz", 1e6, "--history", "--netcdf", "a.nc", "--mat", "a.mat"
    assert probelab("analyze", run, *flags).status == 0
    with xarray.open_dataset(tmp_path / "a.nc") as dataset:
        assert dataset.kz_rad_m.units == "rad/m"
        assert dataset.attrs["notes"] == NOTES
        assert len(json.loads(dataset.attrs["verdicts"])) == 3
        assert dataset.beall_configuration == 3
        assert dataset.mode_error_percent.size == 5
        assert np.isclose(dataset.plane.max(), dataset.max_log_likelihood[1], rtol=1e-3)
        assert np.allclose(dataset.baseline_plane.sum("baseline"), dataset.plane, rtol=1e-3)
        assert np.array_equal(
            scipy.io.loadmat(tmp_path / "a.mat")["kz_rad_m"][:, 0], dataset.kz_rad_m
        )
        xarray.testing.assert_equal(api.analyze(run).to_xarray().kz_rad_m, dataset.kz_rad_m)


def test_one_bad_run_does_not_stop_the_rest(probelab, run, tmp_path):
    shutil.copytree(run, tmp_path / "twin")
    ending = probelab("analyze", "absent", "run", "twin", "--csv", "k.csv")
    assert ending.status == 1
    assert "1 of 3 runs failed: absent" in ending.err
    probelab("analyze", "run", "--csv", "k.csv")
    assert rows(tmp_path / "k-run.csv") == rows(tmp_path / "k.csv")
    assert rows(tmp_path / "k-twin.csv") == [r | {"name": "twin"} for r in rows(tmp_path / "k.csv")]


def test_info_shows_notes_as_plain_text(probelab, run):
    assert "[bold]=1+1[/bold] ?[2J" in probelab("info", run).out
    info = json.loads(probelab("info", run, "--json").out)
    assert (info["notes"], info["dry_run"], info["state"]) == (NOTES, True, "finished")
    assert [c["samples"] for c in info["configurations"]] == [4000] * 3
    assert len(info["results"]) == 1


def test_init_writes_settings_that_check_accepts_and_never_overwrites(probelab, benches):
    assert probelab("init").status == 0
    check = probelab("check", "probelab.toml")
    assert (check.status, "200 MB" in check.out) == (0, True)
    assert all(len(motor.positions) == 1 for motor in benches[0].motors.values())
    assert "already exists" in probelab("init").err


def test_homing_waits_for_the_operators_yes(probelab, config, benches, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("n\ny\n"))
    assert probelab("home", config).status != 0
    assert all(len(motor.positions) == 1 for motor in benches[0].motors.values())
    assert "parked at 5 mm, 0°" in probelab("home", config).out


def test_a_broken_plugin_does_not_break_the_others(probelab, config, monkeypatch):
    installed = plugins.entry_points
    monkeypatch.setattr(
        plugins,
        "entry_points",
        lambda group: [*installed(group=group), EntryPoint("abacus", "no_such_module:X", group)],
    )
    listing = probelab("drivers").out
    assert "abacus       BROKEN: ModuleNotFoundError" in listing
    assert listing.count("simulator ") == 2
    assert probelab("check", config).status == 0
    assert "does not load" in probelab("check", config, "--set", "stage.driver=abacus").err


def test_drivers_prints_a_drivers_keys_as_toml(probelab):
    tables = tomllib.loads(probelab("drivers", "simulator").out)
    assert api.check_setup(api.Settings.checked(tables)).dry_run


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["scan", "absent.toml"], "Cannot read the settings file"),
        (["scan", "lab.toml", "--out", "run"], "never overwritten"),
        (["scan", "lab.toml", "--out", "lab.toml/run"], "Cannot write"),
        (["scan", "--set", "acquisition.duration_s=soon"], "acquisition.duration_s"),
        (["analyze", "absent"], "does not exist"),
        (["analyze", "run", "--segment-samples", "0"], "analysis.segment_samples"),
        (["analyze", "run", "--k-max-rad-m", "nan"], "finite"),
        (["analyze", "run", "--set", "motion.settle_s=1"], "Only analysis settings"),
        (["analyze", "run", "--plane-hz", "9e9"], "No bin holds"),
        (["analyze", "run", "--csv", "run/configurations/001.h5"], "a run's own file"),
        (["analyze", "run", "--csv", "absent/a.csv"], "folder does not exist"),
        (["info", "."], "not a run folder"),
        (["resume", "absent"], "does not exist"),
    ],
)
def test_bad_input_gets_a_message_on_standard_error(probelab, run, arguments, cause):
    ending = probelab(*arguments)
    assert (ending.status, ending.out) == (1, "")
    assert cause in ending.err
    assert "unexpected" not in ending.err


def test_every_public_name_loads():
    assert all(getattr(api, name) for name in api.__all__)
