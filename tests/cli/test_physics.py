import csv
import json
import shutil

import numpy as np
import pytest
import xarray
from scipy.signal import lfilter

import probelab as api
from tests.breathing_waves import breathing_settings

QUICK = "--magnetic-field-t", 0.015, "--hold", "drift_velocity_m_s=6e5", "--hold", "kx_debye=0.01"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return api.run_scan(breathing_settings(), tmp_path_factory.mktemp("runs") / "run").folder


def test_a_fit_is_saved_for_its_result_and_reaches_exports_and_comparisons(probelab, tmp_path):
    run = api.run_scan(breathing_settings(swing=0), tmp_path / "steady").folder
    done = probelab("fit", run, "--ion-mass-u", 131.293, "--hold", "ion_velocity_m_s=0", "--json")
    fit = json.loads(done.out)
    assert set(fit) == {"model", "parameters"}
    assert fit["model"] == "ion_acoustic"
    assert "change with a cycle" not in done.err, "a cycle that leaves the waves alone is no matter"
    assert fit["parameters"]["ion_velocity_m_s"] == {"value": 0, "sigma": 0}
    assert fit["parameters"]["electron_temperature_ev"]["value"] == pytest.approx(25, rel=0.2)

    probelab("analyze", run, "--netcdf", "all.nc", "--csv", "points.csv")
    with xarray.open_dataset("all.nc") as data:
        assert json.loads(data.plasma_fit) == fit
        assert len(data.fit_residual_hz) > 12
    assert json.loads(api.load_result("all.nc").attributes()["plasma_fit"]) == fit
    with open("points.csv", encoding="utf-8") as file:  # noqa: PTH123
        rows = list(csv.DictReader(file))
    assert {bool(row["phase_velocity_m_s"]) for row in rows if row["status"] != "resolved"} == {
        False
    }
    density = api.compare_runs([run]).quantities["density_m3"][0]
    assert density == pytest.approx([fit["parameters"]["density_m3"]["value"]])
    assert api.analyze(run, exclude=[1], save=False).plasma_fit is None


def test_a_fit_of_unsorted_breathing_says_so(probelab, run):
    done = probelab("fit", run, "--magnetic-field-t", 0.015, "--json")
    assert json.loads(done.out)["model"] != "edi"
    assert "change with a cycle of 12" in done.err
    assert "Sort the run by its breathing" in api.load_result(run).plasma_fit.verdict


def test_four_parts_show_the_swing_although_two_are_smeared(run):
    cycle = api.analyze_breathing(run, parts=4, magnetic_field_t=0.015, save=False)
    assert cycle.swings["density_m3"].amplitude == pytest.approx(0.3, abs=0.06)


def test_a_swing_in_density_is_recovered_and_reported(probelab, run, tmp_path):
    cycle = json.loads(probelab("breathing", run, *QUICK, "--json", "--csv", "parts.csv").out)
    density, te = (cycle["swings"][name] for name in ("density_m3", "electron_temperature_ev"))
    assert density["amplitude"] == pytest.approx(0.3, abs=0.06)
    assert not te["significant"]
    seen = np.array([[*part["electron_temperature_ev"].values()] for part in cycle["parts"]])
    assert (np.abs(seen[:, 0] - 25) < 2.5 * seen[:, 1]).all()
    assert np.argmin([part["density_m3"]["value"] for part in cycle["parts"]]) == 4
    assert api.load_result(run).breathing.swings["density_m3"].amplitude == density["amplitude"]
    assert "Residuals against k" in probelab("fit", run, *QUICK).out
    page = api.write_report(run, tmp_path)[0].read_text("utf-8")
    assert all(words in page for words in ("Group (m/s)", "relation fits", "swings by"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fit", "--hold", "density_m3"], "write a name and a number"),
        (["fit", "--hold", "te=3"], "electron_temperature_ev"),
        (["fit", "--magnetic-field-t", "150"], "magnetic_field_t"),
        (["breathing", "--parts", "2"], "4 to 32"),
        (["breathing", "--band-hz", "90e3", "200e3"], "no breathing cycle"),
    ],
)
def test_bad_wishes_are_refused_with_their_cause(probelab, run, arguments, cause):
    done = probelab(arguments[0], run, *arguments[1:])
    assert done.status != 0
    assert cause in done.err


def record(path, one, other):
    rows = np.column_stack([np.arange(len(one)) / 25e6, one, other])
    np.savetxt(path, rows, "%.9g", ",", header="Time (s),CH1 (V),CH2 (V)", comments="")


def test_calibrate_declares_a_known_filter_and_the_analysis_takes_it_out(probelab, run, tmp_path):
    noise = np.random.default_rng(1).normal(size=20_000)
    record(tmp_path / "tee.csv", noise, lfilter([0, -0.4], [1, -0.5], noise))
    (tmp_path / "lab.toml").write_text("# mine\n[analysis.calibration]\nskew_s = 1e-9\n", "utf-8")
    assert probelab("calibrate", "tee.csv", "--into", "lab.toml").status == 0
    assert "# mine" in (tmp_path / "lab.toml").read_text("utf-8")
    declared = api.load_settings("lab.toml").analysis.calibration

    def true(frequency_hz):
        delay = np.exp(-2j * np.pi * frequency_hz / 25e6)
        return -0.4 * delay / (1 - 0.5 * delay)

    frequency_hz, gain, phase_deg = np.transpose(declared.relative_response)
    assert gain * np.exp(1j * np.radians(phase_deg)) == pytest.approx(true(frequency_hz), rel=0.02)
    before = api.load_result(run).inversion.statistics
    probelab("analyze", shutil.copytree(run, tmp_path / "copy"), "--probes", "lab.toml")
    after = api.load_result("copy").inversion.statistics
    assert np.abs(before.cross / after.cross / true(before.frequency_hz) - 1).max() < 0.03


def test_calibrate_says_when_it_takes_the_higher_channel_for_the_fixed_probe(probelab, tmp_path):
    noise, path = np.random.default_rng(2).normal(size=8000), tmp_path / "tee.csv"
    record(path, noise, 0.5 * noise)
    path.write_text(path.read_text("utf-8").replace("CH1", "CH3"), "utf-8")
    assert "CH3 comes before CH2" in probelab("calibrate", path).err
    named = probelab("calibrate", path, "--channels", "CH2", "CH3", "--json")
    assert json.loads(named.out)["gain"][0] == pytest.approx(2)
    assert not named.err


@pytest.mark.parametrize("kind", ["unrelated", "one sine"])
def test_calibrate_refuses_a_capture_that_cannot_show_the_response(probelab, tmp_path, kind):
    noise = np.random.default_rng(2).normal(size=(2, 8000))
    sine = np.sin(0.377 * np.arange(8000))
    record(tmp_path / "tee.csv", *(noise if kind == "unrelated" else sine + 1e-5 * noise))
    assert "share no signal" in probelab("calibrate", "tee.csv").err


def test_check_warns_of_wavenumbers_that_the_tips_cannot_see(probelab, tmp_path):
    (tmp_path / "lab.toml").write_text("analysis.calibration.probe1.tip_diameter_mm = 0.5", "utf-8")
    assert "cannot see wavenumbers above 7.48 krad/m" in probelab("check", "lab.toml").err
