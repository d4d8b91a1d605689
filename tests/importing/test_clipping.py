import numpy as np
import pytest
from hypothesis import given, strategies as st

from probelab.importing.clipping import clipped_samples

PHASE = 2 * np.pi * np.arange(20_000)


@given(st.integers(0, 999), st.floats(0.3, 3000), st.sampled_from([np.int16, np.float32]))
def test_free_noise_is_not_clipped_however_coarsely_it_is_digitized(seed, rms, dtype):
    codes = np.random.default_rng(seed).normal(0, rms, (2, 10_000)).round().astype(dtype)
    assert not clipped_samples(codes).any()


@pytest.mark.parametrize("cycles", [0.1, 0.05, 0.0123, 0.001])
@pytest.mark.parametrize("amplitude", [None, 5.49, 100.49, 2000])
def test_a_pure_sine_is_not_clipped(cycles, amplitude):
    sine = np.sin(cycles * PHASE)
    samples = (amplitude * sine).round().astype(np.int16) if amplitude else sine
    assert not clipped_samples(samples[None]).any()


@pytest.mark.parametrize("rail", [0.5, 2, 3])
@pytest.mark.parametrize("step", [1e-9, 0.02])
def test_samples_piled_on_a_rail_are_counted_for_each_capture(rail, step):
    volts = step * (np.random.default_rng(0).normal(size=(2, 20_000)) / step).round()
    samples = volts.clip(-rail, rail).astype(np.float32)
    np.testing.assert_array_equal(clipped_samples(samples), np.sum(abs(samples) == rail, axis=1))


def test_one_sample_at_the_end_of_an_integer_type_is_clipped():
    assert clipped_samples(np.array([[0, 5, 127, -3]], np.int8)).tolist() == [1]
