import numpy as np
import pytest

from probelab.analysis import Advice, Convergence, Status, invert
from probelab.analysis.spectra import Segmenting
from probelab.physics import true_modes
from probelab.settings import AnalysisSettings, Simulation
from probelab.synthetic import match_scores, simulate_statistics
from tests.analysis.plane_waves import inverted
from tests.analysis.real_waves import BINS, SIZES, coherence, curve, found_and_false, recorded
from tests.support import PAPER_BASELINES, along_the_waves

# Each has its coherence length in mm, and its width across in rad/m.
SHAPES = {
    "exponential": (lambda k, s, t: np.exp(-np.hypot(s, t) / 4e-3), 4, 250),
    "gaussian": (lambda k, s, t: np.exp(-(s**2 + t**2) / 5e-3**2), 5, 283),
    "shorter for short waves": (
        lambda k, s, t: np.exp(-np.hypot(s, t) * k / 40),
        4e4 / SIZES,
        SIZES / 40,
    ),
    "fan": (
        lambda k, s, t: np.exp(-np.hypot(s, t) / 8e-3 - (0.03 * k * t) ** 2 / 2),
        8,
        62 + np.hypot(62, 0.03 * SIZES),
    ),
}


@pytest.mark.parametrize(
    ("shape", "direction_deg"), list(zip(SHAPES, (90, 200, 35, -70), strict=True))
)
def test_any_decay_gives_one_row_a_bin_with_its_widths_and_power(shape, direction_deg):
    envelope, length_mm, across = SHAPES[shape]
    k = curve(direction_deg)
    result = invert(recorded(coherence(k, envelope=envelope)), AnalysisSettings(grid_points=101))
    points, spectrum = result.points, result.spectrum
    found, false = found_and_false(result, k)
    assert (found >= 0.98 * BINS, false, len(points.bin)) == (True, 0, BINS)
    assert np.median(points.coherence_length_mm / length_mm) == pytest.approx(1, abs=0.2)
    assert np.median(points.width_across_rad_m / across) == pytest.approx(1, abs=0.2)
    step = spectrum.spectrum_k_rad_m[1] - spectrum.spectrum_k_rad_m[0]
    for density, true in (spectrum.spectrum_ky, k[:, 0]), (spectrum.spectrum_kz, k[:, 1]):
        assert density.sum() * step == pytest.approx(20 * BINS, rel=0.15)
        assert (
            np.sum(np.abs(spectrum.spectrum_k_rad_m[density.argmax(axis=1)] - true) < 250) == found
        )
    assert result.verdict.converged


@pytest.mark.parametrize(("stretch", "direction_deg"), [(0.03, 135), (0.06, 40), (-0.06, 250)])
def test_a_bent_wave_is_one_branch_with_its_wavenumber_at_the_fixed_probe(stretch, direction_deg):
    k = curve(direction_deg)
    result = inverted(recorded(coherence(k, stretch=stretch)))
    assert found_and_false(result, k, tolerance=60) == (BINS, 0)
    assert np.median(result.points.bend_1_m) == pytest.approx(stretch / 10e-3, rel=0.05)
    assert result.notes == ()


def test_two_trains_keep_shapes_of_their_own():
    sharp, broad = curve(160), curve(70, SIZES[::-1])
    gamma = (coherence(sharp) + coherence(broad, envelope=SHAPES["exponential"][0])) / 2
    result = inverted(recorded(gamma))
    assert found_and_false(result, broad, sharp) == (BINS, 0)
    widths, of_broad = result.points.width_across_rad_m, result.points.ky_rad_m > 0
    assert np.median(widths[of_broad]) == pytest.approx(250, rel=0.25)
    assert np.median(widths[~of_broad]) < 50


@pytest.mark.parametrize(
    ("envelope", "advice"),
    [
        (lambda k, s, t: np.exp(-((0.25 * k * t) ** 2) / 2), Advice.BASELINES_ALONG),
        (lambda k, s, t: np.exp(-np.hypot(s, t) * k / 8), Advice.SHORTER_BASELINES),
    ],
)
def test_lost_coherence_is_no_silence_and_its_advice_names_the_cause(envelope, advice):
    k, power = curve(sizes=SIZES * 1.3), np.where(np.arange(BINS) < 95, 20, 0)
    result = inverted(recorded(coherence(k, envelope=envelope), power=power))
    assert found_and_false(result, k, tolerance=1000)[1] <= 1
    assert result.verdict.bands[3].state == Convergence.NOT_CONVERGED
    assert advice in result.verdict.bands[3].advice
    assert all(Advice.FINER_BINS not in band.advice for band in result.verdict.bands)


def test_loud_waves_with_no_coherence_left_keep_the_result_open():
    coherent = np.arange(BINS)[:, None] < 40
    power = np.where(np.arange(BINS) < 90, 20, 0)
    result = inverted(recorded(coherence(curve()) * coherent, power=power))
    states = [band.state for band in result.verdict.bands]
    assert states == [Convergence.CONVERGED] * 2 + [Convergence.NOT_CONVERGED] * 3
    assert result.verdict.bands[3].advice == (Advice.SHORTER_BASELINES,)
    assert "S(k, f) lacks it" in result.notes[0]


def test_noise_that_falls_with_frequency_is_no_hidden_wave():
    result = inverted(recorded(0 * coherence(curve()), power=1e4 / np.arange(1, BINS + 1) ** 2))
    assert result.verdict.state == Convergence.NO_SIGNAL


def test_baselines_along_the_waves_do_not_claim_a_width_across_them():
    baselines, k = along_the_waves(3), curve()
    result = inverted(recorded(coherence(k, baselines, SHAPES["exponential"][0]), baselines))
    assert found_and_false(result, k) == (BINS, 0)
    assert np.isnan(result.points.width_across_rad_m).all()


def test_intervals_hold_the_truth_when_the_probe_stands_astray():
    held = []
    for seed in range(8):
        true = PAPER_BASELINES + np.random.default_rng(seed).normal(0, 15e-6, (25, 2))
        k = curve(45 * seed)[::2]
        result = inverted(recorded(coherence(k, true), segments=100, seed=seed), top=1)
        sigma = np.column_stack([result.points.ky_sigma_rad_m, result.points.kz_sigma_rad_m])
        held.append(np.abs(result.k_rad_m - k) < sigma)
        assert result.chain.position_scatter_mm == pytest.approx(0.015, rel=0.5)
    assert 0.5 < np.mean(held) < 0.85


def test_a_curve_that_leaves_the_range_does_not_come_back_as_a_backward_wave():
    lattice, k = np.outer(np.arange(5, 24), [0, 0.2e-3]), curve(sizes=250 * np.arange(1, BINS + 1))
    result = inverted(recorded(coherence(k, lattice), lattice), k_max_rad_m=15_500)
    resolved = result.points.status == Status.RESOLVED
    assert result.points.k_along_rad_m[resolved].min() > 0
    assert found_and_false(result, k)[0] >= 58


@pytest.mark.parametrize("seed", [11, 202, 207, 7003])
def test_bins_far_too_coarse_for_the_waves_resolve_nothing_false(seed):
    world = Simulation(seed=seed)
    statistics = simulate_statistics(world, PAPER_BASELINES, 160e-6, Segmenting(2.5e9, 2000, 10e6))
    result = inverted(statistics)
    assert not match_scores(result.points, true_modes(world)).precision < 100
    assert not result.verdict.converged
