import csv
import json

import numpy as np
import pytest

from probelab import Status, analyze, run_scan
from probelab.storage import Run
from tests.importing.recordings import binaries
from tests.reports.scans import short_scan

# The slope of the unwrapped phase over all 50 positions, from the data's README.
BDOT_RAD_M = {60: 48.5, 64: 52.0, 68: 56.0, 72: 59.7, 76: 64.5, 80: 68.1, 84: 71.3}


@pytest.fixture
def bdot_run(shared_data, tmp_path, probelab):
    field = np.load(shared_data / "bdot-scan" / "scan.npz")["By"]
    rows = ["spacing_mm,angle_deg,file,sample_rate_hz"]
    for apart in 11, 13, 17, 19, 23:
        for first in range(len(field) - apart):
            np.save(tmp_path / f"{apart}-{first}.npy", field[[first, first + apart]])
            rows.append(f"{10 * apart},0,{apart}-{first}.npy,5e9")
    (tmp_path / "manifest.csv").write_text("\n".join(rows), encoding="utf-8")
    told = probelab("import", tmp_path / "manifest.csv", "--out", tmp_path / "run")
    assert "167 captures at 5 configurations" in told.out
    assert "Warning" not in told.err
    return tmp_path / "run"


def resolved_rows(probelab, run, tmp_path):
    """Return the frequency, k_y and rank of each resolved row that `analyze` gives with no flag."""
    probelab("analyze", run, "--csv", tmp_path / "k.csv")
    with (tmp_path / "k.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["status"] == "resolved"]
    return [(float(r["frequency_hz"]), float(r["ky_rad_m"]), int(r["rank"])) for r in rows]


def test_a_measured_scan_needs_no_script_and_no_flag(probelab, shared_data, tmp_path):
    told = probelab("import", "probes.csv", "--draft-from", shared_data / "bdot-scan/scan.npz")
    assert "from By, and not Io" in told.out
    assert "This assumes that every wave" in probelab("import", "probes.csv", "--out", "run").out
    # The file's x falls along its rows, which the wave follows.
    best = {f / 1e6: -k for f, k, rank in resolved_rows(probelab, "run", tmp_path) if rank == 1}
    assert {mhz: best[mhz] for mhz in BDOT_RAD_M} == pytest.approx(BDOT_RAD_M, rel=0.02)


@pytest.mark.parametrize(("name", "band_hz"), [("oysand", range(8, 31)), ("wghs", range(16, 33))])
def test_a_line_of_geophones_gives_its_main_curve_with_no_flag(
    probelab, shared_data, tmp_path, name, band_hz
):
    folder = shared_data / "arrays" / name
    rows = [f"{n + 1},{2 * n}" for n in (0, *range(5, 24))]
    (tmp_path / "line.csv").write_text("\n".join(["sensor,y_m", *rows]), encoding="utf-8")
    array = "--recording", folder / "recording.npz", "--pairs", "fixed"
    probelab("import", "line.csv", *array, "--out", "run")
    analysis = Run.open(tmp_path / "run").description.settings.analysis
    assert (analysis.segment_samples, analysis.k_max_rad_m) == (1000, 1.54)
    truth = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1)
    f_true, k_true = truth[truth[:, 1] == 0][:, [0, 2]].T
    found = {
        f
        for f, k, _ in resolved_rows(probelab, "run", tmp_path)
        if np.any((abs(f_true - f) <= 1) & (abs(k_true - k) <= np.maximum(2.5 / 46, 0.05 * k_true)))
    }
    assert found >= set(band_hz)


@pytest.mark.parametrize("estimator", ["paper", "branches"])
def test_a_measured_wave_gives_its_wavenumbers_within_two_percent(
    probelab, bdot_run, tmp_path, estimator
):
    probelab("analyze", bdot_run, "--estimator", estimator, "--csv", tmp_path / "k.csv")
    with (tmp_path / "k.csv").open(encoding="utf-8") as file:
        best = {float(r["frequency_hz"]) / 1e6: r for r in csv.DictReader(file) if r["rank"] == "1"}
    found = {mhz: float(best[mhz]["ky_rad_m"]) for mhz in BDOT_RAD_M}
    assert found == pytest.approx(BDOT_RAD_M, rel=0.02)
    assert {(best[mhz]["status"], best[mhz]["kz_rad_m"]) for mhz in found} == {("resolved", "")}


def test_a_scan_written_out_as_csv_files_gives_the_original_dispersion(probelab, tmp_path):
    run_scan(short_scan(), tmp_path / "scan")
    (tmp_path / "files").mkdir()
    for visit in Run.open(tmp_path / "scan").visits:
        place, time = visit.header.reached, np.arange(visit.samples) / visit.header.sample_rate_hz
        name = tmp_path / "files" / f"{place.spacing_mm:g}mm_{place.angle_deg:g}deg.csv"
        np.savetxt(name, np.c_[time, visit.volts().T], "%.7e", ",", header="Time,CH1,CH2")

    probelab("import", tmp_path / "manifest.csv", "--draft-from", tmp_path / "files")
    probelab("import", tmp_path / "manifest.csv", "--out", tmp_path / "copy")
    original, copy = (analyze(tmp_path / n, f_max_hz=1e6).points for n in ("scan", "copy"))
    resolved = original.status == Status.RESOLVED
    assert resolved.sum() >= 5
    np.testing.assert_array_equal(copy.status, original.status)
    np.testing.assert_allclose(copy.kz_rad_m[resolved], original.kz_rad_m[resolved], atol=0.5)
    np.testing.assert_allclose(copy.ky_rad_m[resolved], original.ky_rad_m[resolved], atol=0.5)


def test_a_draft_never_replaces_a_manifest(probelab, tmp_path):
    (tmp_path / "manifest.csv").write_bytes(b"mine")
    assert "already exists" in probelab("import", "manifest.csv", "--draft-from", ".").err
    assert (tmp_path / "manifest.csv").read_bytes() == b"mine"


def test_inspect_counts_every_sample_of_a_sequence(probelab, tmp_path):
    (tmp_path / "a.trc").write_bytes(binaries.lecroy(1000 * np.arange(12).reshape(3, 4)))
    (channel,) = json.loads(probelab("inspect", tmp_path / "a.trc", "--json").out)["channels"]
    assert (channel["name"], channel["samples"], channel["sample_interval_s"]) == ("C1", 12, 1e-8)
    assert channel["first_volts"][:3] == pytest.approx([-0.25, 0.75, 1.75])
    assert "3 × 4" in probelab("inspect", tmp_path / "a.trc").out


def test_inspect_shows_names_as_text_and_unknowns_as_null(probelab, tmp_path):
    (tmp_path / "a.csv").write_bytes(b"[red]fixed,moving\nnan,1\n0.5,2\n0.2,1\n")
    channel, _ = json.loads(probelab("inspect", tmp_path / "a.csv", "--json").out)["channels"]
    assert (channel["sample_interval_s"], channel["first_volts"]) == (None, [None, 0.5, 0.2])
    shown = probelab("inspect", tmp_path / "a.csv").out
    assert "[red]fixed" in shown
    assert "sample_rate_hz" in shown
