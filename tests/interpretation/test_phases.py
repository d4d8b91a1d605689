import numpy as np
import pytest

from probelab.common import AnalysisError
from probelab.interpretation import SlowSignal, cycle_frequency_hz, segments_in_part
from probelab.interpretation.cycle import swing_of

RATE_HZ, BAND_HZ = 4e6, (5e3, 50e3)
TIME_S = np.arange(80_000) / RATE_HZ
TURNS = 17e3 * TIME_S + 0.9 * np.sin(2 * np.pi * 400 * TIME_S)  # It wanders by 13 %.
NOISE = np.random.default_rng(0).normal(0, 1, len(TIME_S))


def test_segments_are_sorted_by_a_wandering_phase_however_the_blocks_are_cut():
    slow_v = 5 + np.cos(2 * np.pi * TURNS) + 0.3 * np.cos(4 * np.pi * TURNS) + NOISE
    blocks = np.array_split(np.array([slow_v, TURNS]), 7, axis=1)
    slow = SlowSignal.of(blocks, 1.0, RATE_HZ, BAND_HZ[1])
    cycle_hz = cycle_frequency_hz([slow], BAND_HZ)
    assert cycle_hz == pytest.approx(17e3, rel=0.08)
    for part in 0, 3, 7:
        turns = np.hstack([*segments_in_part(blocks, slow, cycle_hz, 30, part, 8)])[1]
        mean = np.mean(np.exp(2j * np.pi * (turns - part / 8)))
        assert abs(mean) > 0.9
        assert abs(np.angle(mean)) < 0.1
        assert len(turns) == pytest.approx(len(TURNS) / 8, rel=0.12)


@pytest.mark.parametrize("signal", [NOISE, NOISE.cumsum(), 0 * NOISE, NOISE[:300]])
def test_a_signal_without_a_cycle_is_refused(signal):
    slow = SlowSignal.of([np.array([signal, signal])], 1.0, RATE_HZ, BAND_HZ[1])
    with pytest.raises(AnalysisError, match="cycle"):
        cycle_frequency_hz([slow], BAND_HZ)


def test_a_swing_is_corrected_for_the_width_of_a_part_and_noise_is_none():
    fine = 2 * np.pi * (np.arange(800) - 49.5) / 800
    phase, sigmas = 2 * np.pi * np.arange(8) / 8, np.full(8, 0.02)
    swing = swing_of(phase, (2 + 0.6 * np.cos(fine - np.pi / 2)).reshape(8, -1).mean(1), sigmas)
    assert (swing.amplitude, swing.peak_deg) == pytest.approx((0.3, 90), rel=1e-3)
    assert "no swing" in str(swing_of(phase, 2 + 0.02 * NOISE[:8], sigmas))
    assert str(swing_of(phase, np.where(phase < 2, 1, np.nan), sigmas)) == "cannot be known"
