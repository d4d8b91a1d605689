import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

from probelab.physics.synthesis import SineSum, white_noise

CYCLES = st.floats(0, 3) | st.sampled_from([0.0, 1e-6, 0.25, 0.499999, 0.5, 1.0])


@given(st.lists(CYCLES, max_size=30), st.integers(16, 5000))
def test_blocks_equal_the_direct_sum_of_sines(cycles, samples):
    cycles, rng = np.array(cycles), np.random.default_rng(samples)
    amplitudes = rng.normal(size=(2, 3, len(cycles))) + 1j * rng.normal(size=(2, 3, len(cycles)))
    direct = (amplitudes @ np.exp(2j * np.pi * np.outer(cycles, np.arange(samples)))).imag
    error = np.abs(SineSum(cycles, samples).blocks(amplitudes) - direct)
    assert error.max() <= 1e-5 * np.linalg.norm(amplitudes, axis=-1).max()


def test_noise_is_gaussian_white_and_independent():
    noise = white_noise(np.random.default_rng(1), 200_000, rms=3)
    for channel in noise:
        assert stats.kstest(channel / 3, "norm").pvalue > 0.001
        assert abs(np.corrcoef(channel[1:], channel[:-1])[0, 1]) < 0.01
    assert np.corrcoef(noise)[0, 1] == pytest.approx(0, abs=0.01)
    assert np.corrcoef(noise**2)[0, 1] == pytest.approx(0, abs=0.01)
