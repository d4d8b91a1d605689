import numpy as np
import pytest

from probelab.interpretation import breathing_of, estimate_text, fit_relations
from probelab.interpretation.measured import Measured
from tests.plasmas import inverted, random_world


@pytest.fixture(scope="module")
def steady():
    world = random_world(42, modes=700)
    inversion, held = inverted(world), {"ion_mass_u": world.plasma.ion_mass_u}
    return inversion, fit_relations(inversion, held), breathing_of([inversion] * 4, 2e4, held)


def test_every_part_shares_the_error_of_an_unknown_field_and_the_swing_does_not(steady):
    _, fit, cycle = steady
    drift = fit.parameters["drift_velocity_m_s"]
    assert (cycle.cycle_drift_sigma_m_s > 0.99 * drift.sigma).all()
    assert cycle.swings["drift_velocity_m_s"].sigma < drift.sigma / drift.value / 3


def test_the_error_of_a_waves_wavenumber_is_that_along_it(steady):
    inversion, _, cycle = steady
    own = cycle.cycle_row_k_sigma_rad_m[cycle.cycle_row_part == 0]
    assert np.array_equal(own, Measured.of(inversion).sigma_rad_m)


def test_a_value_is_given_to_the_second_digit_of_its_error():
    assert estimate_text(658_987, 6712) == "659000 ± 6700"
    assert estimate_text(-0.001, 1.23) == "0.0 ± 1.2"
