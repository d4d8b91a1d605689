from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.signal

from probelab import Result, analyze, run_scan
from probelab.common import AnalysisError, Position, RunError
from probelab.importing import import_manifest
from probelab.processing import Analyzer
from probelab.storage import Run
from tests.sound_waves import sound_settings
from tests.support import file_contents, noise_codes, save_run

GOOD = [[noise_codes(seed)] for seed in range(3)]


def analysed(tmp_path, recordings, **changes):
    return analyze(save_run(tmp_path / "run", recordings), **changes)


@pytest.mark.parametrize("length", [64, 333, 1000])
def test_any_segment_length_that_fits_gives_scipys_cross_spectrum(tmp_path, length):
    captures = [noise_codes(0, 1000), noise_codes(1, 2500)]
    result = analysed(tmp_path, [captures], segment_samples=length, f_max_hz=2e7)
    statistics = result.inversion.statistics
    counts = [capture.shape[1] // length for capture in captures]
    spectra = [
        scipy.signal.csd(0.5 * a, 0.25 * b, 1e8, nperseg=length, noverlap=0)[1] for a, b in captures
    ]
    expected = np.average(spectra, axis=0, weights=counts)[1 : len(statistics.frequency_hz) + 1]
    assert statistics.segments.tolist() == [sum(counts)]
    assert statistics.cross[0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("length", [4000, 4001])
def test_too_few_segments_are_refused(tmp_path, length):
    with pytest.raises(AnalysisError, match=r"oo few segments"):
        analysed(tmp_path, GOOD, segment_samples=length)


def test_a_dead_channel_is_named_and_left_out(tmp_path):
    dead = noise_codes(9) * np.int16([[1], [0]]) + np.int16(7)
    result = analysed(tmp_path, [*GOOD, [dead]])
    assert result.inversion.statistics.configurations.tolist() == [1, 2, 3]
    assert (
        "Configuration 4 (4.5 mm, 0°) has a dead channel: the signal of probe 2"
        in result.warnings[0]
    )


def test_a_run_of_nan_samples_is_refused(tmp_path):
    samples = noise_codes(0).astype(float)
    samples[0, 17] = np.nan
    with pytest.raises(AnalysisError, match="NaN"):
        analysed(tmp_path, [[samples]])


@pytest.mark.parametrize("harm", [lambda data: data[:-2] + b"no", lambda data: data[:500]])
def test_a_damaged_configuration_stops_the_analysis_until_it_is_left_out(tmp_path, harm):
    folder = save_run(tmp_path / "run", GOOD)
    path = folder / "configurations/002.h5"
    path.write_bytes(harm(path.read_bytes()))
    with pytest.raises(RunError, match=r"002\.h5 is damaged.*--exclude 2"):
        analyze(folder)
    assert analyze(folder, exclude=[2]).inversion.statistics.configurations.tolist() == [1, 3]


@pytest.mark.parametrize(("exclude", "cause"), [([9], "has none"), ([1, 2, 3], "Every")])
def test_leaving_out_the_wrong_configurations_is_refused(tmp_path, exclude, cause):
    with pytest.raises(AnalysisError, match=cause):
        analysed(tmp_path, GOOD, exclude=exclude)


def test_each_analysis_adds_a_result_and_touches_no_raw_file(tmp_path):
    folder = save_run(tmp_path / "run", GOOD)
    before = file_contents(folder), (folder / "run.h5").read_bytes()
    paths = {analyze(folder).path for _ in range(3)}
    assert paths == set((folder / "results").iterdir())
    assert len(paths) == 3
    assert (file_contents(folder), (folder / "run.h5").read_bytes()) == before


def test_a_result_that_cannot_be_saved_is_still_returned(tmp_path):
    folder = save_run(tmp_path / "run", GOOD)
    (folder / "results").touch()
    result = analyze(folder)
    assert result.path is None
    assert "The result is not saved" in result.warnings[-1]


def test_history_holds_a_verdict_for_each_visit(tmp_path):
    result = analysed(tmp_path, GOOD, history=True)
    assert [verdict.configurations for verdict in result.history] == [1, 2, 3]
    assert result.history[-1] == result.verdict


def test_a_running_scan_is_named_to_all_but_its_own_analysis(tmp_path):
    live, outside = [], []

    def listen(event):
        if isinstance(event, Result):
            live.extend(event.warnings)
        elif isinstance(event, Run) and len(event.visits) == 4 and not outside:
            # The scan waits for this event's listener, but not for that of a result.
            outside.extend(other.submit(analyze, event.folder, save=False).result().warnings)

    with ThreadPoolExecutor(1) as other:
        run_scan(sound_settings(), tmp_path / "run", listener=listen)
    assert "The scan is still running" in " ".join(outside)
    assert live
    assert "still running" not in " ".join([*live, *analyze(tmp_path / "run").warnings])


def test_only_new_files_are_read_again(tmp_path):
    places = [Position(3, 0), Position(4, 45), Position(5, 90)]
    run = Run.open(save_run(tmp_path / "run", GOOD, positions=places))
    analyzer, settings = Analyzer(), run.description.settings.analysis
    first = analyzer.result(run, settings)
    for visit in run.visits:
        visit.path.unlink()
    second = analyzer.result(run, settings.changed(estimator="paper"))
    assert np.array_equal(first.inversion.statistics.cross, second.inversion.statistics.cross)


@pytest.mark.parametrize("rates_hz", [(5e7, 1e8), (1e8, 5e7)])
def test_the_beall_map_takes_one_rate_and_has_the_bins_of_the_result(tmp_path, rates_hz):
    rows = ["spacing_mm,angle_deg,file,sample_rate_hz"]
    for n, (angle, rate_hz) in enumerate([(0, 1e8), (90, rates_hz[0]), (90, rates_hz[1])]):
        tone = np.cos(2 * np.pi * 5e6 * np.arange(4000) / rate_hz - [[0], [1]])
        np.save(tmp_path / f"{n}.npy", tone + 1e-5 * noise_codes(n))
        rows.append(f"3,{angle},{n}.npy,{rate_hz}")
    (tmp_path / "manifest.csv").write_text("\n".join(rows))
    analysis = {"segment_samples": 200, "f_max_hz": 4e7, "grid_points": 101}
    import_manifest(tmp_path / "manifest.csv", tmp_path / "run", changes={"analysis": analysis})
    result = analyze(tmp_path / "run", diagnostics=True)
    power = result.diagnostics[1].beall_power_v2_hz.sum(axis=1)
    assert len(power) == len(result.inversion.statistics.frequency_hz)
    assert power[8:11].sum() > 0.99 * power.sum()
