"""The drawn statistics against those of synthesised samples."""

import numpy as np
import pytest

from probelab.analysis.spectra import Capture, Segmenting, Statistics, measure, wrap
from probelab.physics import ProbePair
from probelab.settings import Simulation
from probelab.synthetic import PlasmaForecast, draw_statistics
from probelab.synthetic.drawn_statistics import pooled

SEGMENTING = Segmenting(2e7, 100, 1e7)
SEGMENTS, REPEATS = 50, 600
BASELINES = np.tile([1e-3, 3e-3], (REPEATS, 1))
WAVES = {"dispersion": "ion_acoustic", "modes": 400, "k_min_rad_m": 300}


def both(simulation, segmenting=SEGMENTING, repeats=REPEATS):
    expected = PlasmaForecast(simulation).spectra(BASELINES[:repeats], segmenting, simulation.seed)
    samples = repeats * SEGMENTS * segmenting.segment_samples
    blocks = ProbePair(simulation).capture(BASELINES[0], samples, segmenting.sample_rate_hz)
    pieces = np.split(np.hstack(list(blocks)), repeats, axis=1)
    sampled = Statistics.join(
        [measure(lambda p=piece: [Capture([p])], segmenting, BASELINES[0]) for piece in pieces]
    )
    return expected, draw_statistics(expected, SEGMENTS, np.random.default_rng(0)), sampled


@pytest.fixture(scope="module")
def scans():
    """Coherence falls from about 0.95 in the first bins to none in the last."""
    return both(Simulation().changed(snr=1, waves=WAVES, redraw_samples=100))


QUANTITIES = {
    "power": lambda s, phase: s.power[:, 1],
    "cross along the wave": lambda s, phase: (s.cross * np.exp(-1j * phase)).real,
    "cross across it": lambda s, phase: (s.cross * np.exp(-1j * phase)).imag,
    "coherence": lambda s, phase: s.coherence,
    "mean phase": lambda s, phase: wrap(s.mean_phase - phase),
    "phase variance": lambda s, phase: s.phase_variance,
}


@pytest.mark.parametrize("name", QUANTITIES)
def test_each_statistic_has_the_mean_and_the_scatter_of_sampled_scans(scans, name):
    expected, *pair = scans
    drawn, sampled = (QUANTITIES[name](s, np.angle(expected.cross)) for s in pair)
    shift = (drawn.mean(axis=0) - sampled.mean(axis=0)) / sampled.std(axis=0)
    ratio = drawn.std(axis=0) / sampled.std(axis=0)
    assert np.abs(shift).max() < 0.3
    assert np.median(ratio) == pytest.approx(1, abs=0.1)
    assert ratio == pytest.approx(1, abs=0.5 if name == "phase variance" else 0.3)


def test_neighbouring_bins_share_their_noise_as_with_hanns_window(scans):
    _, *pair = scans
    noise = [s.cross[:, 15:] - s.cross[:, 15:].mean(axis=0) for s in pair]
    drawn, sampled = (np.mean(n[:, 1:] * n[:, :-1].conj()) / np.mean(abs(n) ** 2) for n in noise)
    assert drawn == pytest.approx(sampled, abs=0.03)


@pytest.mark.parametrize(
    ("changes", "rate_hz"),
    [
        ({"snr": 1e4, "waves": {"modes": 3, "k_min_rad_m": 100, "k_max_rad_m": 9000}}, 2e7),
        ({"waves": {"k_min_rad_m": 8000}}, 8e6),
        ({"thruster": {"gain_ratio": -2, "skew_s": 3e-8, "offset_z_mm": 0.2}}, 2e7),
        ({"thruster": {"pickup_hz": [3.05e6], "breathing_power": 5}}, 2e7),
    ],
    ids=["leakage", "waves above half the sample rate", "calibration", "common lines"],
)
def test_expected_spectra_are_the_mean_of_sampled_ones(changes, rate_hz):
    simulation = Simulation().changed(waves=WAVES, redraw_samples=100).changed(**changes)
    expected, _, sampled = both(simulation, Segmenting(rate_hz, 100, 1e7), 60)
    assert sampled.power.mean(axis=0) == pytest.approx(expected.power[0], rel=0.1)
    scale = np.sqrt(expected.power[0].prod(axis=0))
    assert np.abs((sampled.cross.mean(axis=0) - expected.cross[0]) / scale).max() < 0.1


@pytest.mark.parametrize("changes", [{"snr": 1e18}, {"snr": 1e-9}, {"thruster": {"gain_ratio": 0}}])
def test_extreme_signals_give_finite_statistics(changes):
    simulation = Simulation().changed(waves=WAVES | {"modes": 1}, **changes)
    expected = PlasmaForecast(simulation).spectra(BASELINES[:2], SEGMENTING, 0)
    drawn = draw_statistics(expected, 10, np.random.default_rng(0))
    assert all(np.isfinite(column).all() for column in vars(drawn).values())
    assert drawn.coherence.max() <= 1 + 1e-9


@pytest.mark.parametrize("name", QUANTITIES)
def test_two_pooled_draws_are_like_one_sampled_scan_of_their_length(scans, name):
    expected, _, whole = scans
    rng = np.random.default_rng(1)
    parts = (draw_statistics(expected, segments, rng) for segments in (15, SEGMENTS - 15))
    drawn, sampled = (
        QUANTITIES[name](s, np.angle(expected.cross)) for s in (pooled(*parts), whole)
    )
    shift = (drawn.mean(axis=0) - sampled.mean(axis=0)) / sampled.std(axis=0)
    assert np.abs(shift).max() < 0.4
    assert np.median(drawn.std(axis=0) / sampled.std(axis=0)) == pytest.approx(1, abs=0.1)
