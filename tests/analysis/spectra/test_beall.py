import numpy as np
import pytest
from scipy import signal

from probelab.analysis.spectra import Capture, Segmenting, beall_map, folded_rad_m
from probelab.common import AnalysisError

BASELINE_M = np.array([1.8e-3, 2.4e-3])
SEGMENTING = Segmenting(1e6, 100, 3e5)


@pytest.mark.parametrize(("along", "folds"), [(400, 0), (-400, 0), (2500, 1), (-8000, -4)])
def test_a_wave_appears_where_it_folds_to(along, folds):
    angle = 2 * np.pi * 0.1 * np.arange(1000)
    found = beall_map([Capture([np.sin([angle, angle - along * 3e-3])])], SEGMENTING, BASELINE_M)
    expected = along - folds * 2 * np.pi / 3e-3
    assert found.nyquist_rad_m == pytest.approx(np.pi / 3e-3)
    assert found.beall_k_rad_m[found.beall_power_v2_hz[9].argmax()] == pytest.approx(
        expected, abs=11
    )
    assert folded_rad_m(along * np.array([0.6, 0.8]), BASELINE_M) == pytest.approx(expected)


def test_rows_sum_to_the_mean_power_spectrum():
    record = np.random.default_rng(0).normal(size=(2, 5000)) * [[1], [3]]
    found = beall_map([Capture([part]) for part in np.hsplit(record, 2)], SEGMENTING, BASELINE_M)
    power = signal.welch(record, 1e6, nperseg=100, noverlap=0)[1].mean(axis=0)
    assert found.beall_power_v2_hz.sum(axis=1) == pytest.approx(power[1:31], rel=1e-5)


@pytest.mark.parametrize(
    ("record", "words"),
    [(np.ones((2, 99)), "shorter segments"), (np.full((2, 100), np.nan), "NaN")],
)
def test_unusable_samples_are_refused(record, words):
    with pytest.raises(AnalysisError, match=words):
        beall_map([Capture([record])], SEGMENTING, BASELINE_M)
