from dataclasses import replace

import numpy as np
import pytest

from probelab.analysis import invert
from probelab.analysis.spectra import Capture, Segmenting, Statistics, measure
from probelab.interpretation import curves_of, fit_relations, tip_warnings
from probelab.physics import Scales, true_modes
from probelab.settings import AnalysisSettings, Simulation
from tests.interpretation.drawn import along_curves, on_curve
from tests.plasmas import ALONG, inverted, turbulent_world

PROBE = {
    "tip_diameter_mm": 0.2,
    "shunt_ohm": 1e3,
    "capacitance_f": 99.5e-12,
    "mean_current_a": 2e-3,
}
WORLD = Simulation().changed(
    waves={"wavenumber": "full", "knee_hz": 2e6},
    thruster={"corner1_hz": 1.6e6, "corner2_hz": 1.6e6, "tip_diameter_mm": 0.2},
    snr=100,
)


@pytest.fixture(scope="module")
def curves():
    return curves_of(inverted(WORLD, calibration={"probe1": PROBE, "probe2": PROBE}))


def test_a_parabola_has_twice_its_phase_velocity_as_group_velocity():
    inversion = on_curve(lambda f: 15e3 * np.sqrt(f / 4e6), direction_deg=130)
    found = curves_of(inversion)
    ratio = found.points.group_velocity_m_s / found.points.phase_velocity_m_s
    assert np.isfinite(ratio).sum() > 40
    assert ratio[np.isfinite(ratio)] == pytest.approx(2, rel=0.1)
    assert found.each.curve_direction_deg[0] == pytest.approx(130, abs=0.2)
    assert np.isnan(found.each.resonance_spacing_rad_m).all()
    assert not found.dn_over_n.known


def test_a_folded_curve_has_forward_and_backward_groups_and_its_resonance_spacing(curves):
    modes, group = true_modes(WORLD), curves.points.group_velocity_m_s
    either = np.fmax(group, curves.points.rough_group_velocity_m_s)
    assert np.nanmin(either) < 0 < np.nanmax(either)
    k, known = modes.k_rad_m[:, 1], np.isfinite(group)
    true = np.interp(curves.k_rad_m[known], k, 2 * np.pi * np.gradient(modes.frequency_hz, k))
    assert known.sum() > 30
    assert np.mean(np.abs(group[known] / true - 1) < 0.1) > 0.85
    spacing = Scales.of(WORLD.plasma).cyclotron_rad_s / WORLD.plasma.drift_velocity_m_s
    assert curves.each.resonance_spacing_rad_m[0] == pytest.approx(spacing, rel=0.04)


def test_turbulent_waves_have_group_velocities_with_true_intervals():
    world = turbulent_world(412).changed(waves={"stretch": 0})
    found, modes = curves_of(inverted(world, ALONG)), true_modes(world)
    k, along = modes.k_rad_m[:, 1], found.points
    true = np.interp(found.k_rad_m, k, 2 * np.pi * np.gradient(modes.frequency_hz, k))
    sharp = np.abs(along.group_velocity_m_s / true - 1)
    rough = np.abs(along.rough_group_velocity_m_s - true) / along.rough_group_velocity_sigma_m_s
    assert not np.isfinite(sharp + rough).any()
    assert np.sum(sharp < 0.1) > max(10, 0.9 * np.isfinite(sharp).sum())
    assert np.sum(rough < 2) > max(30, 0.8 * np.isfinite(rough).sum())


def test_curves_that_are_not_listed_still_have_a_group_velocity():
    inversion = on_curve(lambda f: f / 300)
    numbers = np.where(inversion.points.bin < 48, 1 + inversion.points.bin // 2, 25)
    found = curves_of(replace(inversion, points=replace(inversion.points, curve=numbers)))
    assert np.nanmedian(found.points.group_velocity_m_s[numbers == 25]) == pytest.approx(
        2 * np.pi * 300, rel=0.02
    )
    assert "24 longest of 25 curves" in found.warnings[0]


def test_a_smooth_ripple_is_not_given_twice_its_period():
    ripple = lambda k: 300 * k + 1e5 * (1 + k / 9e3) * np.sin(2 * np.pi * k / 3000)  # noqa: E731
    spacing = curves_of(along_curves(ripple)).each.resonance_spacing_rad_m[0]
    assert spacing == pytest.approx(3000, rel=0.03)


def test_the_density_fluctuation_is_freed_of_circuits_and_tips(curves):
    modes, edges = true_modes(WORLD), [0, 2000, 6000, 10_000, 18_000]
    true = np.histogram(modes.k_rad_m[:, 1], edges, weights=(0.1 * modes.amplitude / 2) ** 2 / 2)[0]
    k, squares = np.nan_to_num([curves.k_rad_m, curves.points.dn_over_n**2])
    assert np.histogram(k, edges, weights=squares)[0] ** 0.5 == pytest.approx(true**0.5, rel=0.15)


def test_wavenumbers_beyond_the_tips_are_marked_and_given_no_power(curves):
    assert np.array_equal(curves.points.beyond_tips, curves.k_rad_m > 18_700)
    assert curves.points.beyond_tips.any()
    assert np.isnan(curves.points.dn_over_n[curves.points.beyond_tips]).all()
    settings = AnalysisSettings().changed(calibration={"probe2": PROBE})
    assert "18.7 krad/m" in tip_warnings(settings)[0]
    assert tip_warnings(settings.changed(k_max_rad_m=18e3)) == []


def test_measured_surface_waves_give_their_phase_velocities(shared_data):
    folder = shared_data / "arrays" / "oysand"
    with np.load(folder / "recording.npz") as file:
        shots, places, rate_hz = file["samples"], file["positions_m"], float(file["sample_rate_hz"])

    def pair(other):
        captures = [Capture([shot[[0, other]]]) for shot in shots]
        return measure(lambda: captures, Segmenting(rate_hz, 1000, 60), places[other] - places[0])

    statistics = Statistics.join([pair(other) for other in range(5, 24)])
    inversion = invert(statistics, AnalysisSettings(k_max_rad_m=1.55), with_heat_map=False)
    found, points = curves_of(inversion), inversion.points
    truth = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1)
    f, k = truth[(truth[:, 1] == 0) & (truth[:, 0] >= 8) & (truth[:, 0] <= 30)][:, [0, 2]].T
    rows = np.flatnonzero((points.rank == 1) & np.isin(points.frequency_hz, f))
    assert found.points.phase_velocity_m_s[rows] == pytest.approx(2 * np.pi * f / k, rel=0.03)
    assert np.isnan(found.points.direction_deg).all()
    assert fit_relations(inversion, {}).model == "none"
