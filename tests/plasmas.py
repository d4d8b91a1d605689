"""Random plasmas about the paper's, and their inversions from drawn statistics."""

from pathlib import Path

import numpy as np

from probelab.analysis import Inversion, invert
from probelab.analysis.spectra import Segmenting
from probelab.common import Position
from probelab.settings import AnalysisSettings, Simulation, load_settings
from probelab.synthetic import PlasmaForecast, draw_statistics
from tests.support import PAPER_BASELINES

_TURBULENT = load_settings(Path(__file__).parents[1] / "config" / "turbulent.toml")
ALONG = np.array([Position(*point).baseline_m for point in _TURBULENT.layout.points])


def random_world(seed: int, **waves: object) -> Simulation:
    """Return a plasma within these factors of the paper's. Every third has oblique waves."""
    rng, paper = np.random.default_rng(seed), Simulation()
    factors = {
        "density_m3": 2,
        "electron_temperature_ev": 1.6,
        "magnetic_field_t": 1.4,
        "drift_velocity_m_s": 1.4,
        "kx_debye": 1.4,
    }
    plasma = {n: getattr(paper.plasma, n) * f ** rng.uniform(-1, 1) for n, f in factors.items()}
    plasma["ion_mass_u"] = rng.choice([131.293, 83.798])
    direction = rng.uniform(65, 115) if seed % 3 == 0 else 90
    return paper.changed(seed=seed, plasma=plasma, waves={"direction_deg": direction, **waves})


def turbulent_world(seed: int) -> Simulation:
    """Return the waves and probes of config/turbulent.toml in a random plasma."""
    return _TURBULENT.simulation.changed(seed=seed, plasma=random_world(seed).plasma)


def inverted(world: Simulation, baselines_m=PAPER_BASELINES, **settings: object) -> Inversion:
    """Return what 20 ms at each place give."""
    spectra = PlasmaForecast(world).spectra(baselines_m, Segmenting(100e6, 2000, 10e6), world.seed)
    statistics = draw_statistics(spectra, 1000, np.random.default_rng(world.seed))
    return invert(statistics, AnalysisSettings.checked(settings), with_heat_map=False)
