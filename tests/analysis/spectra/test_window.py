import numpy as np
import pytest

from probelab.analysis.spectra import window

LENGTH = 512
TAPER = window.taper(LENGTH).astype(float)


def spectrum(samples):
    return np.fft.fft((samples - samples.mean(axis=-1, keepdims=True)) * TAPER) / TAPER.sum()


@pytest.mark.parametrize("cycles", [3.3, 20.5, 41.0])
def test_the_response_and_its_skirt_are_those_of_a_direct_transform(cycles):
    bins = np.arange(1, 60)
    gain = np.abs(spectrum(np.exp(2j * np.pi * cycles * np.arange(LENGTH) / LENGTH)))[bins]
    assert gain == pytest.approx(np.abs(window.response(cycles - bins, bins == 1)), abs=1e-4)
    own = round(cycles)
    far = (np.abs(bins - own) >= window.REACH_BINS) & (bins > 1)
    assert np.all(gain[far] ** 2 <= 1.001 * window.skirt(bins[far] - own) * gain[own - 1] ** 2)


def test_the_facts_on_noise_follow_from_the_taper():
    kernel = spectrum(np.eye(LENGTH))
    covariance = np.abs(kernel.T @ kernel.conj())
    assert np.mean(TAPER**2) == pytest.approx(window.MEAN_SQUARE)
    assert covariance[1, 1] / covariance[9, 9] == pytest.approx(window.FIRST_BIN_NOISE)
    shared = (covariance[9, 10:12] / covariance[9, 9]) ** 2
    assert shared == pytest.approx(window.NOISE_CORRELATIONS)
    taps = window.NOISE_TAPS
    assert np.correlate(taps, taps, "full")[2:] == pytest.approx([1, *shared], abs=1e-6)
