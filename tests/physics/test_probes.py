"""The random phases are fitted to probe 1, and the direct sum of sines must then give the rest."""

import numpy as np
import pytest

from probelab.common import Position
from probelab.physics import ProbePair, true_modes
from probelab.settings import Simulation

RATE_HZ = 100e6
BASELINE_M = Position(4, 45).baseline_m
CLEAN = Simulation(
    snr=1e18, signal_rms_v=1, waves={"modes": 12, "k_min_rad_m": 900, "direction_deg": 70}
)
MODES = true_modes(CLEAN)


def record(simulation, samples=70_000, baseline_m=BASELINE_M, take=0):
    blocks = ProbePair(simulation).capture(baseline_m, samples, RATE_HZ, take)
    return np.concatenate(list(blocks), axis=1).astype(float)


def oscillations(frequency_hz, samples):
    return np.exp(2j * np.pi * np.outer(frequency_hz, np.arange(samples) / RATE_HZ))


def fit(signal, frequency_hz=MODES.frequency_hz):
    """Return a such that the signal is Im Σ a·exp(2πift)."""
    basis = oscillations(frequency_hz, signal.shape[-1])
    parts = np.linalg.lstsq(np.concatenate([basis.imag, basis.real]).T, signal.T)[0]
    return (parts[: len(basis)] + 1j * parts[len(basis) :]).T


def direct_sum(phases, baseline_m, samples, skew_s=0.0):
    t = np.arange(samples)[:, None] / RATE_HZ
    angle = 2 * np.pi * MODES.frequency_hz * t + phases
    lag = MODES.k_rad_m @ baseline_m + 2 * np.pi * MODES.frequency_hz * skew_s
    return np.array([np.sin(angle) @ MODES.amplitude, np.sin(angle - lag) @ MODES.amplitude])


def assert_is_direct_sum(signal, baseline_m=BASELINE_M, skew_s=0.0):
    expected = direct_sum(np.angle(fit(signal[0])), baseline_m, signal.shape[1], skew_s)
    assert np.abs(signal - expected).max() < 2e-5


def test_phases_hold_through_a_capture():
    assert_is_direct_sum(record(CLEAN))


@pytest.mark.parametrize("length", [2000, 2501, 20_000])
def test_phases_are_redrawn_for_each_segment_on_request(length):
    segments = np.split(record(CLEAN.changed(redraw_samples=length), 4 * length), 4, axis=1)
    for segment in segments:
        assert_is_direct_sum(segment)
    phases = np.angle([fit(segment[0]) for segment in segments])
    assert np.abs(np.exp(1j * np.diff(phases, 2, axis=0)).mean()) < 0.5


def test_noise_power_is_the_signals_over_the_snr():
    loud = CLEAN.changed(signal_rms_v=0.3)
    waves = record(loud)
    assert waves.std(axis=1) == pytest.approx(0.3, rel=0.02)
    noise = record(loud.changed(snr=10)) - waves
    assert noise.var(axis=1) == pytest.approx(0.3**2 / 10, rel=0.02)


def test_seed_place_and_take_fix_the_samples():
    noisy = CLEAN.changed(snr=10)
    first = record(noisy, 1000)
    assert np.array_equal(first, record(noisy, 50_000)[:, :1000])
    for other in (
        record(noisy.changed(seed=1), 1000),
        record(noisy, 1000, take=1),
        record(noisy, 1000, -BASELINE_M),
    ):
        assert np.abs(other[0] - first[0]).mean() > 0.1


def test_no_power_leaves_noise_alone():
    assert record(Simulation(waves={"power": 0})).std() == pytest.approx(0.1 / 10**0.5, rel=0.02)


def test_offset_and_skew_add_their_phases():
    thruster = {"offset_y_mm": 0.1, "offset_z_mm": -0.2, "skew_s": 7e-9}
    signal = record(CLEAN.changed(thruster=thruster), 5000)
    assert_is_direct_sum(signal, BASELINE_M + np.array([1e-4, -2e-4]), 7e-9)


def test_only_a_bad_point_is_knocked_aside():
    knocked = CLEAN.changed(thruster={"bad_points": [(4, 45)], "bad_slip_mm": 0.3})
    assert_is_direct_sum(record(knocked, 5000), BASELINE_M + 3e-4)
    elsewhere = Position(4.5, 45).baseline_m
    assert_is_direct_sum(record(knocked, 5000, elsewhere), elsewhere)


@pytest.mark.parametrize("ratio", [0.5, -1.0, 0.0])
def test_gain_ratio_scales_the_second_channel(ratio):
    signal = record(CLEAN.changed(thruster={"gain_ratio": ratio}), 1000)
    assert signal == pytest.approx(record(CLEAN, 1000) * [[1], [ratio]], abs=1e-6)


def test_drift_and_scatter_have_their_set_size_and_belong_to_the_place():
    rough = CLEAN.changed(thruster={"power_drift": 0.4, "position_scatter_mm": 0.02})

    def log_power_and_slip(baseline_m, take=0):
        first, second = fit(record(rough, 2000, baseline_m, take))[:, 0]
        k = MODES.k_rad_m[0]
        slip_m = np.angle(first / second * np.exp(-1j * k @ baseline_m)) / np.linalg.norm(k)
        return 2 * np.log(abs(first) / MODES.amplitude[0]), slip_m

    places = [Position(4, angle).baseline_m for angle in range(60)]
    found = np.array([log_power_and_slip(place) for place in places])
    assert found.std(axis=0) == pytest.approx([0.4, 2e-5], rel=0.3)
    assert log_power_and_slip(places[0], take=1) == pytest.approx(found[0], rel=1e-2)


def test_breathing_and_pickup_reach_both_probes_alike():
    thruster = {"breathing_power": 2, "pickup_hz": [3.3e6], "pickup_power": 0.02}
    added = record(CLEAN.changed(thruster=thruster)) - record(CLEAN)
    assert np.abs(added[0] - added[1]).max() < 1e-5
    power = np.abs(fit(added[0], np.array([20e3, 40e3, 60e3, 3.3e6]))) ** 2 / 2
    assert [power[:3].sum(), power[3]] == pytest.approx([2, 0.02], rel=1e-4)


def test_breathing_modulates_the_waves():
    plain, modulated = record(CLEAN), record(CLEAN.changed(thruster={"breathing_depth": 0.6}))
    cycle = oscillations([20e3], plain.shape[1])[0]
    basis = np.column_stack([(plain * cycle.real).ravel(), (plain * cycle.imag).ravel()])
    parts, leftover, *_ = np.linalg.lstsq(basis, (modulated - plain).ravel())
    assert np.hypot(*parts) == pytest.approx(0.6, rel=1e-4)
    assert leftover[0] / plain.size < 1e-10


def test_lines_describe_what_a_capture_holds():
    thruster = {"breathing_power": 1, "pickup_hz": [9.3e6], "skew_s": 5e-9, "power_drift": 0.5}
    simulation = CLEAN.changed(thruster=thruster)
    frequency_hz, amplitudes = ProbePair(simulation).lines(BASELINE_M)
    found = fit(record(simulation, 20_000), frequency_hz)
    assert found * np.exp(-1j * np.angle(found[0])) == pytest.approx(amplitudes, abs=1e-5)
