import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import constants
from scipy.integrate import simpson
from scipy.special import ive, wofz

from probelab.common import SettingsError
from probelab.physics.dispersion import dielectric, edi_roots, gordeev, ion_acoustic_roots
from probelab.physics.plasma import Scales
from probelab.settings import Plasma


def along_z(kz):
    return np.outer(kz, [0, 1])


def written_out_dielectric(omega, ky, kz, plasma):
    te, n, b = plasma.electron_temperature_ev, plasma.density_m3, plasma.magnetic_field_t
    e, eps0, me = constants.e, constants.epsilon_0, constants.m_e
    debye2, cyclotron = eps0 * te / (e * n), e * b / me
    rho2 = e * te / me / cyclotron**2
    big_k, x = (ky**2 + kz**2) * debye2, (ky**2 + kz**2) * rho2
    width = np.sqrt(2 * plasma.kx_debye**2 / debye2 * rho2)
    shifted, m = (omega - kz * plasma.drift_velocity_m_s) / cyclotron, np.arange(-900, 901)
    g = shifted / width * np.sum(ive(m, x) * 1j * np.sqrt(np.pi) * wofz((shifted - m) / width))
    ion_plasma2 = n * e**2 / (eps0 * plasma.ion_mass_u * constants.atomic_mass)
    return 1 + big_k + g - big_k * ion_plasma2 / (omega - ky * plasma.ion_velocity_m_s) ** 2


def test_scales_are_those_of_the_papers_table():
    scales = Scales.of(Plasma())
    assert scales.debye_length_m == pytest.approx(83e-6, rel=0.01)
    assert scales.larmor_radius_m == pytest.approx(0.80e-3, rel=0.01)
    assert scales.cyclotron_rad_s / (2 * np.pi) == pytest.approx(420e6, rel=0.01)
    assert scales.ion_plasma_rad_s == pytest.approx(52e6, rel=0.01)


@pytest.mark.parametrize("kind", ["full", "in_plane"])
def test_roots_match_the_reference_table(shared_data, kind):
    table = np.genfromtxt(shared_data / "edi-roots.csv", delimiter=",", names=True)
    omega = edi_roots(along_z(table["kz_rad_m"]), Plasma(), in_plane=kind == "in_plane")
    assert omega.real / (2 * np.pi) == pytest.approx(table[f"{kind}_frequency_hz"], rel=1e-6)
    assert omega.imag == pytest.approx(table[f"{kind}_growth_rate_1_s"], rel=1e-5, abs=0.1)


def test_growth_rate_matches_the_published_value():
    plasma = Plasma(
        electron_temperature_ev=9.168901410487,
        density_m3=1e17,
        magnetic_field_t=8.951640073e-3,
        drift_velocity_m_s=1e5,
        kx_debye=0.03,
    )
    omega = edi_roots(along_z(np.linspace(5090, 5100, 11)), plasma, in_plane=False)
    growth = np.interp(2_001_953.125, omega.real / (2 * np.pi), omega.imag, np.nan, np.nan)
    assert growth == pytest.approx(501_905, rel=1e-4)


@given(st.floats(-7, 7), st.floats(0, 0.05), st.floats(1e-4, 400), st.floats(0.005, 1))
def test_gordeev_series_equals_its_integral_form(real, imag, x, y):
    omega, t = complex(real, imag), np.linspace(0, np.sqrt(70 / y), 40_001)
    integral = simpson(np.exp(-x * (1 - np.cos(t)) - y * t**2 / 2 + 1j * omega * t), x=t)
    series = gordeev(np.array([omega]), np.array([x]), y)[0]
    assert series == pytest.approx(1j * omega * integral, abs=1e-8)


@given(
    st.builds(
        Plasma,
        density_m3=st.floats(5e16, 1e18),
        electron_temperature_ev=st.floats(5, 50),
        magnetic_field_t=st.floats(0.008, 0.03),
        drift_velocity_m_s=st.floats(-1.5e6, 1.5e6),
        ion_mass_u=st.sampled_from([39.948, 83.798, 131.293]),
        ion_velocity_m_s=st.floats(-2e4, 2e4),
        kx_debye=st.floats(0.008, 0.1),
    ),
    st.floats(-np.pi, np.pi),
)
def test_roots_solve_the_relation_for_any_plasma_and_direction(plasma, angle):
    k = np.outer(np.linspace(11, 22_000, 23), [np.cos(angle), np.sin(angle)])
    omega = edi_roots(k, plasma)
    assert np.abs(dielectric(omega, k, plasma)).max() < 1e-8
    for root, (ky, kz) in zip(omega, k, strict=True):
        assert abs(written_out_dielectric(root, ky, kz, plasma)) < 1e-8


def test_waves_grow_along_the_drift_and_are_damped_against_it():
    resonance = Scales.of(Plasma()).cyclotron_rad_s / Plasma().drift_velocity_m_s
    forward, backward = edi_roots(along_z([resonance, -resonance]), Plasma())
    assert forward.imag > 1e5
    assert backward.imag < -1e5
    mirrored = edi_roots(along_z([-resonance]), Plasma(drift_velocity_m_s=-1e4 / 0.015))
    assert mirrored[0] == pytest.approx(forward)


@pytest.mark.parametrize("solve", [edi_roots, ion_acoustic_roots])
def test_an_ion_beam_shifts_an_oblique_wave_by_its_doppler_frequency(solve):
    k = np.array([[4000.0, 6000.0]])
    shift = solve(k, Plasma(ion_velocity_m_s=15e3)) - solve(k, Plasma())
    assert shift[0].real == pytest.approx(4000 * 15e3, rel=0.01)


def test_long_ion_acoustic_waves_travel_at_the_sound_speed():
    sound_m_s = np.sqrt(constants.e * 25 / (131.293 * constants.atomic_mass))
    assert ion_acoustic_roots(along_z([10.0]), Plasma())[0] == pytest.approx(10 * sound_m_s)


def test_a_plasma_that_needs_too_many_harmonics_is_refused():
    with pytest.raises(SettingsError, match="cyclotron harmonics"):
        edi_roots(along_z(np.full(2000, 22e3)), Plasma(magnetic_field_t=1e-5))
