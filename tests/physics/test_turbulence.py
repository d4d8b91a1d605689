import numpy as np
import pytest
from scipy.signal import csd, welch
from scipy.special import j0

from probelab.analysis.spectra import Segmenting
from probelab.physics import ProbePair, true_modes
from probelab.settings import Simulation
from probelab.synthetic import PlasmaForecast

RATE_HZ, BASELINE_M = 50e6, np.array([0.6e-3, 2e-3])
LINE = {"dispersion": "ion_acoustic", "modes": 1, "k_min_rad_m": 5000, "k_max_rad_m": 5000}
TURBULENT = {"coherence_length_mm": 4, "spread_deg": 10, "linewidth_hz": 2e5, "stretch": 0.06}
CHAIN = {"crosstalk": 0.1, "corner1_hz": 4e6, "corner2_hz": 2e6, "tip_diameter_mm": 0.3}


def samples(world, count=2**20):
    return (
        np.hstack(list(ProbePair(world).capture(BASELINE_M, count, RATE_HZ))) / world.signal_rms_v
    )


def spectra(world):
    first, second = samples(world)
    frequency_hz, cross = csd(first, second, RATE_HZ, nperseg=1000, noverlap=0)
    powers = [welch(x, RATE_HZ, nperseg=1000, noverlap=0)[1] for x in (first, second)]
    return frequency_hz, cross, *powers


def test_a_turbulent_mode_is_a_gaussian_line_with_the_stated_coherence():
    world = Simulation(snr=1e9).changed(waves=LINE | TURBULENT)
    frequency_hz, cross, power, _ = spectra(world)
    centre = np.average(frequency_hz, weights=power)
    assert centre == pytest.approx(true_modes(world).frequency_hz[0], rel=0.003)
    assert np.average((frequency_hz - centre) ** 2, weights=power) == pytest.approx(4e10, rel=0.08)
    assert power.sum() * frequency_hz[1] == pytest.approx(1, rel=0.04)
    decay = np.hypot(0.6, 2) / 4 + (5000 * np.radians(10) * 0.6e-3) ** 2 / 2
    assert cross.sum() / power.sum() == pytest.approx(np.exp(-decay - 10j * 1.012), abs=0.02)


def test_random_waves_are_gaussian_and_steady_in_time():
    first = samples(Simulation(snr=1e9).changed(waves=LINE | {"linewidth_hz": 2e6}))[0]
    assert np.mean(first**4) / np.mean(first**2) ** 2 == pytest.approx(3, abs=0.05)
    by_place_in_frame = np.mean(first.reshape(-1, 8, 4096) ** 2, axis=(0, 2))
    np.testing.assert_allclose(by_place_in_frame, 1, rtol=0.04)


def test_a_steady_mode_passes_tips_crosstalk_and_poles():
    world = Simulation(snr=1e9).changed(waves=LINE, thruster=CHAIN)
    frequency_hz, wave = true_modes(world).frequency_hz[0], np.exp(-10j)
    channels = (
        j0(0.75)
        * np.array([1 + 0.1 * wave, wave + 0.1])
        / (1 + 1j * frequency_hz / np.array([4e6, 2e6]))
    )
    _, cross, first, second = spectra(world)
    measured = np.array([first.sum(), second.sum(), cross.sum()]) * RATE_HZ / 1000
    assert measured == pytest.approx(
        [*np.abs(channels) ** 2, channels[1] * channels[0].conj()], rel=0.005
    )


def test_a_common_signal_has_its_share_of_the_power_on_both_probes():
    first, second = samples(Simulation(snr=1e9).changed(waves=LINE, thruster={"common_ratio": 50}))
    assert np.mean(first**2) == pytest.approx(51, rel=0.05)
    assert np.mean((first - second) ** 2) == pytest.approx(2 - 2 * np.cos(10), rel=0.01)


def test_a_knee_flattens_the_powers_below_it():
    modes = true_modes(Simulation().changed(waves={"dispersion": "ion_acoustic", "knee_hz": 2e6}))
    assert np.ptp(modes.amplitude**2 * (1 + (modes.frequency_hz / 2e6) ** 2)) < 1e-12
    assert np.sum(modes.amplitude**2) / 2 == pytest.approx(1)


def test_the_forecast_is_what_the_samples_give():
    waves = {"modes": 200, "wavenumber": "full", "knee_hz": 2e6} | TURBULENT
    world = Simulation().changed(waves=waves, thruster=CHAIN | {"common_ratio": 2})
    expected = PlasmaForecast(world).spectra(BASELINE_M[None], Segmenting(RATE_HZ, 1000, 8e6), 0)
    _, cross, first, second = (values[1:161] * world.signal_rms_v**2 for values in spectra(world))
    np.testing.assert_allclose([first, second], expected.power[0], rtol=0.14)
    assert np.abs((cross - expected.cross[0]) / np.sqrt(first * second)).max() < 0.12
