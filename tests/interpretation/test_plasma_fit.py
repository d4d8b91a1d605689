import numpy as np
import pytest
from scipy.constants import atomic_mass, e

from probelab.common import SettingsError
from probelab.interpretation import fit_relations, held_values
from tests.interpretation.drawn import along_curves, on_curve
from tests.plasmas import ALONG, inverted, random_world, turbulent_world

XENON = {"ion_mass_u": 131.293, "magnetic_field_t": 0.015}


def known(plasma):
    return {name: getattr(plasma, name) for name in XENON}


def test_an_edi_curve_gives_its_plasma_with_no_first_guess():
    world = random_world(42, modes=700)
    fit = fit_relations(inverted(world), known(world.plasma))
    assert fit.model == "edi"
    for name, within in ("drift_velocity_m_s", 0.03), ("density_m3", 0.15), ("kx_debye", 0.2):
        found, true = fit.parameters[name], getattr(world.plasma, name)
        assert found.value == pytest.approx(true, rel=within)
        assert abs(found.value - true) < 4 * found.sigma < within * true
    assert fit.parameters["magnetic_field_t"].sigma == 0


def test_ion_acoustic_waves_are_not_called_edi_and_have_no_drift():
    world = random_world(43, dispersion="ion_acoustic", modes=700)
    fit = fit_relations(inverted(world), known(world.plasma) | {"kx_debye": 0.01})
    assert fit.model == "ion_acoustic"
    assert "drift_velocity_m_s" not in fit.parameters
    assert fit.parameters["density_m3"].value == pytest.approx(world.plasma.density_m3, rel=0.05)
    assert fit.to_dict()["parameters"]["ion_velocity_m_s"] == {"value": None, "sigma": None}


def test_a_straight_line_gives_the_temperature_and_no_density():
    fit = fit_relations(on_curve(lambda f: 2 * np.pi * f / 3000), XENON)
    te_ev = 3000**2 * 131.293 * atomic_mass / e
    assert fit.model == "ion_acoustic"
    assert fit.parameters["electron_temperature_ev"].value == pytest.approx(te_ev, rel=0.03)
    assert str(fit.parameters["density_m3"]) == "cannot be known"


def test_a_curve_that_is_neither_gives_none_and_still_its_residuals():
    fit = fit_relations(on_curve(lambda f: 15e3 * np.sqrt(f / 4e6)), XENON)
    assert fit.to_dict() == {"model": "none", "parameters": {}}
    assert np.median(np.abs(fit.fit_distance)) > 1
    assert fit.modes() is None


def acoustic_hz(k):
    return 640 * k / np.hypot(1, k / 1e4)


@pytest.mark.parametrize(
    "hz_of_k",
    [
        [lambda k: 4e6 * (k / 15e3) ** 0.8],
        [lambda k: np.hypot(8e5, 270 * k)],
        [lambda k: 2e5 + 270 * k],
        [lambda k: 5.5e6 - 300 * k],
        [lambda k: acoustic_hz(k) + 5e4 * np.sin(k / 640)],
        [lambda k: acoustic_hz(k) * (1 + 0.3 * np.cos(k / 1200) ** 8)],
        [acoustic_hz, lambda k: 200 * k],
    ],
    ids=["power", "cut-off", "offset", "backward", "ripple", "peaks", "two trains"],
)
def test_curves_of_other_shapes_give_none_and_the_reason(hz_of_k):
    fit = fit_relations(along_curves(*hz_of_k), XENON)
    assert fit.model == "none"
    assert "is the nearest, but" in fit.notes[0]


def test_one_wavenumber_at_every_frequency_is_no_resonance():
    inversion = on_curve(lambda f: 6e3 + 0 * f, direction_deg=60)
    assert fit_relations(inversion, XENON).model == "none"


def test_acoustic_waves_with_a_high_cut_off_are_not_called_edi():
    inversion = along_curves(lambda k: acoustic_hz(np.hypot(k, 2500)), direction_deg=60)
    assert fit_relations(inversion, XENON).model != "edi"


def test_broad_lines_and_bent_fronts_leave_the_intervals_true():
    world = turbulent_world(235)
    fit = fit_relations(inverted(world, ALONG), known(world.plasma))
    for name in "drift_velocity_m_s", "density_m3", "electron_temperature_ev":
        found, true = fit.parameters[name], getattr(world.plasma, name)
        assert abs(found.value - true) < 2 * found.sigma < 0.12 * true
    assert not fit.parameters["ion_velocity_m_s"].known


def test_a_direction_without_waves_is_not_fitted():
    fit = fit_relations(on_curve(lambda f: f / 400, top_hz=1e6), XENON, direction_deg=-90)
    assert fit.model == "none"
    assert "fewer than 12" in fit.verdict


@pytest.mark.parametrize("held", [{"density": 1e17}, {"ion_mass_u": -1}, {"kx_debye": np.nan}])
def test_values_that_no_plasma_has_are_refused_by_name(held):
    with pytest.raises(SettingsError, match=next(iter(held))):
        held_values(held)
