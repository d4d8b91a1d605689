import numpy as np
import pytest

from probelab.physics import EdiOutline
from probelab.physics.dispersion import edi_roots
from probelab.settings import Plasma


@pytest.mark.parametrize(
    "changes",
    [{}, {"kx_debye": 0.08}, {"drift_velocity_m_s": -3e5, "ion_velocity_m_s": 1e4}],
    ids=["paper", "smooth", "backward"],
)
def test_the_outline_follows_the_exact_roots(changes):
    plasma, k_rad_m = Plasma(**changes), np.outer(np.linspace(50, 22e3, 120), [0.28, 0.96])
    quick_hz = EdiOutline(k_rad_m, plasma).frequency_hz(plasma.drift_velocity_m_s)
    assert quick_hz == pytest.approx(edi_roots(k_rad_m, plasma).real / (2 * np.pi), rel=2e-3)
