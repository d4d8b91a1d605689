from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import find_peaks

from probelab.analysis import invert
from probelab.analysis.paper import diagnose
from probelab.analysis.spectra import Segmenting
from probelab.physics import true_modes
from probelab.settings import AnalysisSettings, Simulation
from probelab.synthetic import compare_with_truth, rank_classes, simulate_statistics
from tests.support import PAPER_BASELINES

SIMULATION = Simulation(redraw_samples=500, waves={"modes": 200})
GRID = AnalysisSettings(estimator="paper", grid_points=1001)


@pytest.fixture(scope="module")
def inversion():
    statistics = simulate_statistics(SIMULATION, PAPER_BASELINES, 2e-4, Segmenting(1e8, 500, 7e6))
    return invert(statistics, GRID, with_heat_map=False)


def test_gaps_and_ranks_follow_the_papers_definitions(inversion):
    truth = compare_with_truth(inversion, true_modes(SIMULATION))
    shape = diagnose(inversion.statistics, GRID)
    k = shape.profile_k_rad_m
    gaps, ranks = [], []
    for frequency_hz, kz in zip(truth.mode_frequency_hz, truth.mode_kz_rad_m, strict=True):
        profile = shape.profile[max(round(frequency_hz / 2e5) - 1, 0)]
        near = np.abs(k - kz) < max(500, 0.05 * kz)
        gaps.append(np.interp(kz, k, profile) - profile[~near].max())
        padded = np.pad(profile, 1, constant_values=-np.inf)
        peaks = find_peaks(padded, distance=500 / (k[1] - k[0]))[0] - 1
        hits = near[peaks[np.argsort(-profile[peaks])]]
        ranks.append(hits.argmax() + 1 if hits.any() else 0)
    assert truth.mode_likelihood_gap == pytest.approx(gaps)
    assert truth.mode_peak_rank.tolist() == ranks
    assert len(set(rank_classes(truth.mode_peak_rank))) >= 4
    assert truth.rank_class_percent[0] == pytest.approx(100 * np.mean(np.equal(ranks, 1)))
    reused = compare_with_truth(inversion, true_modes(SIMULATION), diagnostics=shape)
    assert reused.mode_peak_rank.tolist() == ranks


def test_occupancy_counts_the_modes_of_the_analysed_bins(inversion):
    modes = true_modes(SIMULATION)
    truth = compare_with_truth(inversion, modes)
    counts = np.histogram(modes.frequency_hz, [0, *np.arange(3e5, 7.2e6, 2e5)])[0]
    assert truth.bin_occupancy.tolist() == counts.tolist()
    assert len(truth.mode_error_percent) == counts.sum() < 200
    assert truth.bins_with_modes == np.count_nonzero(counts)
    assert truth.sharing_percent == pytest.approx(100 - 100 * np.sum(counts == 1) / counts.sum())


def test_modes_beyond_the_grid_have_no_gap_and_no_peak(inversion):
    modes = true_modes(SIMULATION)
    truth = compare_with_truth(inversion, replace(modes, k_rad_m=modes.k_rad_m + 40_000))
    assert np.isnan(truth.mode_likelihood_gap).all()
    assert truth.rank_class_percent.tolist() == [0, 0, 0, 0, 100]


def test_modes_all_above_the_last_bin_leave_nothing_to_count(inversion):
    modes = true_modes(SIMULATION)
    truth = compare_with_truth(inversion, replace(modes, frequency_hz=modes.frequency_hz + 9e6))
    assert np.isnan([*truth.rank_class_percent, *truth.resonance_error_percent]).all()


def test_rank_classes_have_the_papers_edges():
    assert rank_classes(np.array([1, 2, 3, 4, 10, 11, 0])).tolist() == [0, 1, 1, 2, 2, 3, 4]
