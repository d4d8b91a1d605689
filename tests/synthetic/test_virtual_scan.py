import numpy as np
import pytest

from probelab.analysis.paper import paper_peaks
from probelab.analysis.spectra import Segmenting, nearest_bins
from probelab.physics import true_modes
from probelab.settings import AnalysisSettings, Simulation
from probelab.synthetic import simulate_statistics
from tests.support import PAPER_BASELINES


@pytest.mark.parametrize("direction_deg", [90, -90, 35, 160, -120])
def test_waves_of_any_direction_come_out_with_their_signs(direction_deg):
    waves = {"modes": 4, "k_min_rad_m": 2500, "k_max_rad_m": 18e3, "direction_deg": direction_deg}
    simulation = Simulation(waves=waves)
    statistics = simulate_statistics(simulation, PAPER_BASELINES, 2e-4, Segmenting(1e8, 2000, 1e7))
    assert statistics.configurations.tolist() == list(range(1, 26))
    assert (statistics.segments == 10).all()
    bins = nearest_bins(true_modes(simulation).frequency_hz, statistics.bin_width_hz)
    angle = np.radians(direction_deg)
    expected = np.outer(np.linspace(2500, 18e3, 4), [np.cos(angle), np.sin(angle)])
    found = paper_peaks(statistics, AnalysisSettings()).k_rad_m[bins]
    assert found == pytest.approx(expected, abs=12)
