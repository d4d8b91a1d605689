import csv
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray
from scipy import constants

from probelab import Comparison, ProbelabError, Run, compare_runs, load_result, run_scan
from probelab.campaigns.quantities import jackknife
from tests.campaigns.days import TEMPERATURES_EV, sound


def at(result, **point):
    description = result.description
    run = description.settings.run.model_copy(update={"operating_point": point})
    settings = description.settings.model_copy(update={"run": run})
    return replace(result, description=replace(description, settings=settings))


def test_the_quantities_are_those_of_the_plasma(day, monkeypatch):
    monkeypatch.setattr("probelab.processing.Analyzer.result", None)  # Nothing may be analysed.
    comparison = compare_runs([day / f"{volts}V" for volts in TEMPERATURES_EV])
    data = comparison.to_xarray()
    sound_m_s = np.sqrt(
        np.array([*TEMPERATURES_EV.values()]) * constants.e / (131.293 * constants.atomic_mass)
    )
    assert comparison.against == "discharge_voltage_v"
    assert data.discharge_voltage_v.values.tolist() == [90, 300, 400]
    assert data.phase_velocity_m_s.values == pytest.approx(sound_m_s, rel=0.05)
    assert data.group_velocity_m_s.values == pytest.approx(sound_m_s, rel=0.1)
    assert data.direction_deg.values == pytest.approx(60, abs=2)
    variance = np.mean([visit.volts()[0].var() for visit in Run.open(day / "90V").visits])
    assert data.band_power_v2.sel(run="90V") == pytest.approx(variance, rel=0.1)
    kz = data.kz_rad_m.sel(run="300V").values
    own = load_result(day / "300V").points.kz_rad_m
    np.testing.assert_array_equal(kz[: len(own)], own)


def test_the_powers_of_two_bands_add_up(day):
    whole, low, high = (
        compare_runs([day / "90V"], band_hz=band).quantities["band_power_v2"][0]
        for band in ((0, 2e6), (0, 3e5), (3e5, 2e6))
    )
    assert low + high == pytest.approx(whole)
    beyond = compare_runs([day / "90V"], band_hz=(0, 9e6))
    assert "band_power_v2" not in beyond.known
    assert any("do not span" in warning for warning in beyond.warnings)


def test_the_jackknife_of_a_mean_is_its_standard_error():
    values = np.random.default_rng(0).normal(size=40)
    blocks = values.reshape(10, 4).mean(axis=1)
    found = jackknife(lambda rows: values[rows].mean(), np.arange(40))
    assert found == pytest.approx((values.mean(), blocks.std(ddof=1) / np.sqrt(10)))


def test_one_command_writes_the_page_the_table_and_the_dataset(day, probelab, tmp_path):
    done = probelab(
        "compare", day, "--out", "out", "--quantity", "phase_velocity", "--figures", "pdf"
    )
    assert done.status == 0, done.err
    assert "DRY RUN" in (tmp_path / "out" / "comparison.html").read_text("utf-8")
    assert (tmp_path / "out" / "comparison-quantities.pdf").read_bytes().startswith(b"%PDF")
    with (tmp_path / "out" / "comparison.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {(row["name"], row["discharge_voltage_v"], row["gas"]) for row in rows} == {
        (f"{volts}V", str(volts), "'=xenon $_$") for volts in TEMPERATURES_EV
    }
    with xarray.open_dataset(tmp_path / "out" / "comparison.nc", engine="h5netcdf") as saved:
        xarray.testing.assert_equal(saved, compare_runs([day]).to_xarray())


def test_a_grid_of_operating_points_is_parted_into_series(day):
    result = load_result(day / "90V")
    grid = [at(result, volts=v, field=b, amps=v / 70 + b) for v in (300, 200) for b in (1, 2)]
    comparison = Comparison.of(grid)
    series = {name: runs.tolist() for name, runs in comparison.series().items()}
    assert series == {"field = 1": [2, 0], "field = 2": [3, 1]}
    assert len(set(comparison.names)) == 4
    with pytest.raises(ProbelabError, match="volts, field, amps and name"):
        Comparison.of(grid, against="flow")


def test_runs_can_be_plotted_against_a_setting_that_differs(day):
    results = [at(load_result(day / name)) for name in ("90V", "400V")]
    comparison = Comparison.of(results)
    assert comparison.against == "simulation.plasma.electron_temperature_ev"
    assert comparison.axis()[0].tolist() == [16, 36]


@pytest.mark.slow
def test_unlike_runs_are_compared_with_warnings_and_nothing_guessed(day, probelab, tmp_path):
    shutil.copytree(day / "90V", tmp_path / "runs" / "unsaved")
    shutil.rmtree(tmp_path / "runs" / "unsaved" / "results")
    (tmp_path / "runs" / "broken" / "configurations").mkdir(parents=True)
    line = sound(layout={"points": [(3, 0), (3.7, 0), (4.9, 0)]}, analysis={"segment_samples": 200})
    run_scan(line, tmp_path / "runs" / "line")
    comparison = compare_runs([tmp_path / "runs"], against="gas")
    assert comparison.names == ["unsaved", "line"]
    assert np.isnan(comparison.quantities["phase_velocity_m_s"][0]).tolist() == [False, True]
    assert np.isnan(comparison.components[0].k_rad_m[1]).all()
    assert "broken is left out" in comparison.warnings[0]
    assert any("differ in segment_samples" in warning for warning in comparison.warnings)
    assert probelab("compare", "runs", "--against", "gas", "--quantity", "skew").status == 0
    assert probelab("compare", "runs/broken", "runs/line").status == 1
    assert not (tmp_path / "runs" / "unsaved" / "results").exists()


def test_a_series_is_named_only_by_what_its_runs_give(day):
    result = load_result(day / "90V")
    points = {"v": 1}, {"v": 2}, {"v": 1, "flow": 5}, {"v": 2, "flow": 5}
    series = Comparison.of([at(result, **point) for point in points]).series()
    assert {name: runs.tolist() for name, runs in series.items()} == {
        "no flow": [0, 1],
        "flow = 5": [2, 3],
    }


def test_a_key_called_name_does_not_pass_for_the_runs_name(day):
    results = [at(load_result(day / run), name=run[::-1]) for run in ("90V", "300V")]
    assert Comparison.of(results, "name").axis()[1] == ["90V", "300V"]
    assert Comparison.of(results).axis()[1] == ["V09", "V003"]
    assert Comparison.of(results).table()["operating_point_name"].tolist() == ["V09", "V003"]


def test_unfinished_damaged_and_silent_runs_are_named_as_such(day, tmp_path):
    released = Path(__file__).parents[1] / "compatibility" / "unfinished-0.1.0"
    shutil.copytree(released, tmp_path / "early")
    shutil.copytree(day / "90V", tmp_path / "torn")
    (tmp_path / "torn" / "configurations" / "003.h5").write_bytes(b"torn")
    said = " ".join(compare_runs([tmp_path, day / "300V"]).warnings)
    assert "early is not finished (failed)" in said
    assert "No signal was found: early." in said
    assert "torn is left out" in said
    assert "--exclude 3. `probelab analyze` does that" in said
    assert "300V" not in said
