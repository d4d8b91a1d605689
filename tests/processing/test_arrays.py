import inspect
import sys

import numpy as np
import pytest

import probelab
from probelab.common import Position, baselines_of
from probelab.settings import AnalysisSettings

RATE_HZ = 5e7
PLACES = [(3, 0), (3.7, 40), (4.6, 85), (2.2, -60), (3.7, 40), (5.1, 120)]
BASELINES_M = baselines_of(Position(*place) for place in PLACES)


def signals_of(dtype, lengths=(9000, 9000, 8000, 9000, 5000, 9000)):
    rng, signals = np.random.default_rng(0), []
    for baseline_m, length in zip(BASELINES_M, lengths, strict=True):
        lag = np.array([[0], [baseline_m @ [300, 1500]]])
        wave = np.cos(lag - 2 * np.pi * 1e6 * np.arange(length) / RATE_HZ)
        signals.append((100 * (wave + rng.normal(size=wave.shape))).astype(dtype))
    return signals


@pytest.mark.parametrize(
    ("dtype", "changes"),
    [("f8", {}), (">i2", {"estimator": "paper", "segment_samples": 250, "exclude": [4]})],
)
def test_arrays_give_the_numbers_of_importing_them(tmp_path, monkeypatch, dtype, changes):
    monkeypatch.chdir(tmp_path)
    signals = signals_of(dtype)
    signals[0] = signals[0].clip(-150, 150).astype(dtype)
    direct = probelab.analyze_arrays(signals, BASELINES_M, RATE_HZ, **changes)
    assert not list(tmp_path.iterdir())

    rows = ["spacing_mm,angle_deg,file,sample_rate_hz"]
    for n, ((spacing, angle), pair) in enumerate(zip(PLACES, signals, strict=True)):
        np.save(f"{n}.npy", pair)
        rows.append(f"{spacing},{angle},{n}.npy,{RATE_HZ}")
    (tmp_path / "manifest.csv").write_text("\n".join(rows))
    probelab.import_manifest("manifest.csv", "run", changes={"analysis": changes})
    imported = probelab.analyze("run")

    assert direct.inversion.settings == imported.inversion.settings
    assert direct.warnings == imported.warnings
    assert "clipped" in direct.warnings[0]
    for name, variable in imported.variables().items():
        np.testing.assert_array_equal(direct.variables()[name].values, variable.values)


def test_a_result_from_arrays_is_exported_and_loaded_but_has_no_run(tmp_path):
    signals = np.array(signals_of("f4", [9000] * 6)).reshape(6, 2, 3, 3000)
    result = probelab.analyze_arrays(
        signals, BASELINES_M, RATE_HZ, name="shot 7", segment_samples=400, history=True
    )
    assert result.inversion.statistics.segments.tolist() == [21, 42, 21, 21, 21]
    assert result.history[-1] == result.verdict
    assert "shot 7" in result._repr_html_()
    result.to_netcdf(tmp_path / "shot.nc")
    assert repr(probelab.load_result(tmp_path / "shot.nc")) == repr(result)
    with pytest.raises(probelab.ProbelabError, match="to_netcdf"):
        result.save()


def test_a_generator_may_refill_one_buffer():
    signals, buffer = signals_of("f4", [2000] * 6), np.empty((2, 2000), "f4")
    refilled = (np.positive(pair, out=buffer) for pair in signals)
    one, other = (
        probelab.analyze_arrays(given, BASELINES_M, RATE_HZ, k_max_rad_m=2000).inversion.statistics
        for given in (signals, refilled)
    )
    np.testing.assert_array_equal(one.cross, other.cross)


def test_pairs_that_share_no_probe_need_no_graph_library(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.sparse", None)
    result = probelab.analyze_arrays(signals_of("f4"), BASELINES_M, RATE_HZ, k_max_rad_m=2000)
    assert result.inversion.statistics.redundancy == 1


PAIR, ONE = np.random.default_rng(0).normal(size=(2, 500)), [[0, 3e-3]]


@pytest.mark.parametrize(
    ("signals", "baselines_m", "rate_hz", "cause"),
    [
        (PAIR, ONE, 1e6, r"signals\[0\] has shape \(500,\)"),
        ([PAIR.T], ONE, 1e6, r"shape \(500, 2\)"),
        ([[PAIR[0], PAIR[1, 1:]]], ONE, 1e6, "differ in length"),
        ([PAIR + 1j], ONE, 1e6, "real numbers"),
        ([PAIR * np.nan], ONE, 1e6, "NaN"),
        ([np.ma.masked_less(PAIR, 0)], ONE, 1e6, "masked"),
        ([list(np.ma.masked_less(PAIR, 0))], ONE, 1e6, "masked"),
        (np.array(1.0), ONE, 1e6, "an array for each baseline"),
        (None, ONE, 1e6, "an array for each baseline"),
        ([PAIR, PAIR], ONE, 1e6, "one baseline for each pair"),
        ([PAIR], [3e-3], 1e6, r"a row \(y, z\)"),
        ([PAIR], [[0, 0]], 1e6, "0 m long"),
        ([PAIR], [[0, np.nan]], 1e6, "nan m long"),
        ([PAIR], ONE, 0, "sample_rate_hz is 0"),
        ([PAIR], ONE, "fast", "real numbers"),
        ([PAIR * 0], ONE, 1e6, "dead channel"),
        ([PAIR[:, :5]], ONE, 1e6, "Too few segments"),
    ],
)
def test_unusable_arrays_are_refused_with_the_cause(signals, baselines_m, rate_hz, cause):
    with pytest.raises(probelab.ProbelabError, match=cause):
        probelab.analyze_arrays(signals, baselines_m, rate_hz)


@pytest.mark.parametrize("name", ["analyze", "analyze_arrays", "analyze_many"])
def test_every_analysis_setting_is_a_keyword_with_its_description(name):
    function = getattr(probelab, name)
    assert set(AnalysisSettings.model_fields) <= set(inspect.signature(function).parameters)
    assert "segment_samples\n    Longer segments give finer bins." in function.__doc__


def test_an_unknown_keyword_is_named():
    with pytest.raises(probelab.ProbelabError, match="segments: unknown key"):
        probelab.analyze_arrays([PAIR], ONE, 1e6, segments=100)
