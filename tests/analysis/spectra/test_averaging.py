import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import signal

from probelab.analysis.spectra import Capture, Segmenting, Statistics, averaging, measure, wrap
from probelab.common import AnalysisError

BASELINE_M = np.array([0, 3e-3])


def related_noise(samples, seed=0):
    common, own = np.random.default_rng(seed).normal(size=(2, samples))
    return np.float32([common, np.roll(common, 3) + 0.5 * own])


def measured(*records, length=64, gains_v=(1.0, 1.0)):
    captures = [Capture([record], gains_v) for record in records]
    return measure(lambda: captures, Segmenting(1e6, length, 1e9), BASELINE_M, 7)


def slow_phase_statistics(records, length, bins):
    window, phases = np.sin(np.pi * np.arange(length) / length) ** 2, []
    for record in records:
        for start in range(0, record.shape[1] - length + 1, length):
            part = record[:, start : start + length].astype(float)
            first, second = np.fft.fft((part - part.mean(axis=1, keepdims=True)) * window)
            phases.append(np.angle(second * first.conj())[1 : bins + 1])
    mean = np.angle(np.exp(1j * np.array(phases)).mean(axis=0))
    residuals = np.angle(np.exp(1j * (phases - mean)))
    return len(phases), mean, np.sum(residuals**2, axis=0) / (len(phases) - 1) + 1e-12


@pytest.mark.parametrize("length", [64, 101, 2000])
def test_spectra_are_those_of_scipy(length):
    record = related_noise(70_001)
    found = measured(record, length=length)
    options = {"fs": 1e6, "nperseg": length, "noverlap": 0}
    frequency_hz, cross = signal.csd(*record.astype(float), **options)
    kept = slice(1, (length + 1) // 2)
    assert found.frequency_hz == pytest.approx(frequency_hz[kept])
    assert found.cross[0] == pytest.approx(cross[kept], rel=1e-5)
    assert found.power[0] == pytest.approx(signal.welch(record, **options)[1][:, kept], rel=1e-5)
    coherence = signal.coherence(*record, **options)[1][kept]
    assert found.coherence[0] == pytest.approx(coherence, rel=1e-4)


@given(
    st.integers(16, 700),
    st.lists(st.integers(0, 45_000), max_size=2),
    st.lists(st.integers(0, 50_000), max_size=12),
)
def test_phase_statistics_follow_the_formula_however_samples_arrive(length, more, cuts):
    records = [related_noise(samples, seed) for seed, samples in enumerate([40_003, *more])]
    captures = [Capture(np.split(record, sorted(cuts), axis=1)) for record in records]
    segmenting = Segmenting(1e6, length, 3e5)
    found = measure(lambda: captures, segmenting, BASELINE_M)
    segments, mean, variance = slow_phase_statistics(records, length, segmenting.bins)
    assert found.segments.tolist() == [segments]
    assert np.abs(wrap(found.mean_phase[0] - mean)).max() < 1e-4
    assert found.phase_variance[0] == pytest.approx(variance, rel=1e-3)
    whole = measure(lambda: [Capture([record]) for record in records], segmenting, BASELINE_M)
    assert np.array_equal(found.phase_variance, whole.phase_variance)
    assert np.array_equal(found.cross, whole.cross)


def test_a_wave_towards_the_second_probe_has_a_negative_phase():
    angle = 2 * np.pi * 5 * np.arange(640) / 64
    found = measured(np.sin([angle, angle - 0.7]))
    assert found.mean_phase[0, 4] == pytest.approx(-0.7, abs=1e-6)
    assert found.phase_variance[0, 4] < 1e-11


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int16, np.uint16, ">i2", np.float16])
def test_codes_with_gains_equal_their_volts(dtype):
    codes = np.rint(64 + 12 * related_noise(40_000)).clip(0, 127)
    found = measured(codes.astype(dtype), gains_v=(2e-3, -5e-3))
    assert found.cross == pytest.approx(measured(codes * [[2e-3], [-5e-3]]).cross, rel=1e-4, abs=0)


def test_a_large_steady_level_costs_no_precision():
    record = related_noise(6400).astype(float)
    assert measured(record + 1e7).cross == pytest.approx(measured(record).cross, rel=1e-4)


def test_reading_twice_gives_what_holding_the_phases_gives(monkeypatch):
    held = measured(related_noise(100_000))
    monkeypatch.setattr(averaging, "_MAX_HELD_PHASES", 20_000)
    assert np.array_equal(measured(related_noise(100_000)).phase_variance, held.phase_variance)


def test_a_dead_channel_gives_finite_statistics_without_coherence():
    found = measured(related_noise(6400), gains_v=(1.0, 0.0))
    assert np.isfinite([found.mean_phase, found.phase_variance]).all()
    assert not found.coherence.any()


def test_a_segment_never_spans_two_captures():
    with pytest.raises(AnalysisError, match="Configuration 7 has too few segments: 1 of 64"):
        measured(related_noise(127), related_noise(63))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_samples_that_are_not_numbers_are_refused(bad):
    record = related_noise(640)
    record[1, 100] = bad
    with pytest.raises(AnalysisError, match="Configuration 7 has samples that are NaN"):
        measured(record)


@pytest.mark.parametrize(("length", "words"), [(16, "none lies below"), (2_000_000, "the limit")])
def test_too_few_or_too_many_bins_are_refused(length, words):
    with pytest.raises(AnalysisError, match=words):
        Segmenting(1e7, length, 5e5 if length == 16 else 5e6)


def test_a_rate_known_to_single_precision_keeps_the_last_bin():
    assert Segmenting(1 / float(np.float32(1e-8)), 2000, 10e6).bins == 200


def test_selecting_undoes_joining():
    parts = [measured(related_noise(640, seed)) for seed in range(3)]
    assert np.array_equal(Statistics.join(parts).select(np.array([2])).power, parts[2].power)


def test_wrapping_keeps_plus_pi():
    assert wrap(np.array([np.pi, -np.pi, 7])) == pytest.approx([np.pi, np.pi, 7 - 2 * np.pi])


def test_any_number_of_threads_gives_the_same_bits(monkeypatch):
    codes = np.random.default_rng(0).integers(-999, 999, (2, 1_500_000), dtype=np.int16)
    found = set()
    for threads in 1, 2, 5:
        monkeypatch.setattr("probelab.analysis.kernels.THREADS", threads)
        captures = [Capture(np.array_split(codes, 3 * threads, axis=1))]
        statistics = measure(lambda c=captures: c, Segmenting(1e6, 500, 1e5), BASELINE_M)
        found.add(b"".join(np.asarray(values).tobytes() for values in vars(statistics).values()))
    assert len(found) == 1


@pytest.mark.parametrize("length", [65_540, 65_538, 200_000])
def test_long_segments_give_the_spectra_of_scipy(length):
    record = related_noise(2 * length + 5)
    found = measured(record, length=length)
    cross = signal.csd(*record.astype(float), fs=1e6, nperseg=length, noverlap=0)[1]
    assert np.abs(found.cross[0] - cross[1:-1]).max() < 1e-4 * np.abs(cross).mean()
