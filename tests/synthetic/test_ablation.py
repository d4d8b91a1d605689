import numpy as np
import pytest

from probelab.analysis.paper import diagnose
from probelab.analysis.spectra import Segmenting
from probelab.physics import true_modes
from probelab.settings import AnalysisSettings, Simulation
from probelab.synthetic import ablate, simulate_statistics
from tests.support import PAPER_BASELINES

GRID = AnalysisSettings()


def test_the_lone_mode_is_found_and_its_crowd_moves_the_peak():
    modes = true_modes(Simulation())
    target = np.abs(modes.k_rad_m[:, 1] - 3782).argmin()
    found = ablate(modes, target, PAPER_BASELINES, 5e4, GRID, segments=1000)
    alone, crowded = found.peaks_rad_m
    assert abs(alone - found.target_kz_rad_m) <= 11.44
    assert found.bin_kz_rad_m.min() < crowded < found.target_kz_rad_m - 200
    assert found.bin_hz == 1.65e6


def test_analytic_coefficients_give_the_profile_of_synthesised_samples():
    waves = {"dispersion": "ion_acoustic", "modes": 5, "k_min_rad_m": 4300, "k_max_rad_m": 4750}
    simulation = Simulation(snr=1e9, redraw_samples=200, waves=waves)
    found = ablate(true_modes(simulation), 0, PAPER_BASELINES, 5e5, GRID)
    assert (len(found.bin_kz_rad_m), found.bin_hz) == (5, 3e6)
    statistics = simulate_statistics(simulation, PAPER_BASELINES, 2e-3, Segmenting(1e8, 200, 3e6))
    sampled = diagnose(statistics, GRID, only=[5])
    assert found.peaks_rad_m[1] == pytest.approx(sampled.peak_k_rad_m[0, 0], abs=12)
    assert np.median(found.profiles[1] / (sampled.profile[0] - 1e-9)) == pytest.approx(1, rel=0.2)
