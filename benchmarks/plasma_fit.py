"""How well the plasma, the group velocity, δn/n and the breathing cycle are recovered.

No seed here served to set any constant. Statistics are drawn, except for the breathing cycle.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import probelab
from benchmarks.harness import report
from probelab.interpretation import curves_of, fit_relations
from probelab.physics import Scales, true_modes
from tests.plasmas import ALONG, inverted, random_world, turbulent_world

FIRST_SEED = 12_000
TOLERANCES = {"drift_velocity_m_s": 0.03, "density_m3": 0.15, "electron_temperature_ev": 0.2}


def fitted(world, inversion):
    plasma, start = world.plasma, time.process_time()
    held = {"ion_mass_u": plasma.ion_mass_u, "magnetic_field_t": plasma.magnetic_field_t}
    return fit_relations(inversion, held), time.process_time() - start


def coverage(errors, sigmas) -> str:
    one, two = (100 * np.mean(np.abs(errors) < n * np.abs(sigmas)) for n in (1, 2))
    return f"within 1σ {one:.0f} %, within 2σ {two:.0f} %"


def plasmas(title: str, cases) -> None:
    errors, sigmas, seconds = [], [], []
    for world, inversion in cases:
        fit, took = fitted(world, inversion)
        true = np.array([getattr(world.plasma, name) for name in TOLERANCES])
        found = np.full((3, 2), np.nan)
        if fit.model == "edi":
            found = np.array([[*vars(fit.parameters[name]).values()] for name in TOLERANCES])
        errors.append(np.abs(found[:, 0] / true - 1))
        sigmas.append(found[:, 1] / true)
        seconds.append(took)
    within = np.less(errors, [*TOLERANCES.values()]).all(axis=1)
    report(f"{title}: within all three tolerances", within.sum(), at_least=0.9 * len(cases))
    for name, error, sigma in zip(
        TOLERANCES, np.transpose(errors), np.transpose(sigmas), strict=True
    ):
        detail = f"worst {100 * error.max():.2g}; {coverage(error, sigma)}"
        report(f"{name}, median error in %", 100 * np.median(error), detail=detail)
    report("slowest fit, CPU seconds", max(seconds), at_most=20)


def group_velocities(title: str, cases) -> None:
    """Set each against the true slope at its k. A bent wave has that k amid the probe's places."""
    tables, spacings = [], []
    for world, inversion in cases:
        curves, modes = curves_of(inversion), true_modes(world)
        k, along = np.hypot(*modes.k_rad_m.T), curves.points
        spacing_m = np.linalg.norm(inversion.statistics.baselines_m, axis=1).mean()
        own = curves.k_rad_m / (1 + world.waves.stretch * spacing_m / 5e-3)
        true = np.interp(own, k, 2 * np.pi * np.gradient(modes.frequency_hz, k))
        sharp = along.group_velocity_m_s, along.group_velocity_sigma_m_s
        rough = along.rough_group_velocity_m_s, along.rough_group_velocity_sigma_m_s
        tables.append((np.array([sharp, rough]) / true)[:, :, np.isfinite(true)])
        drift = world.plasma.drift_velocity_m_s * np.sin(np.radians(world.waves.direction_deg))
        found = curves.each.resonance_spacing_rad_m[0], curves.each.resonance_spacing_sigma_rad_m[0]
        spacings.append(np.array(found) * drift / Scales.of(world.plasma).cyclotron_rad_s)
    for kind, (ratio, sigma) in zip(("", "rough "), np.concatenate(tables, axis=2), strict=True):
        if (given := np.isfinite(ratio)).any():
            error = np.abs(ratio[given] - 1)
            detail = (
                f"{given.sum()} of {len(given)} waves; median {100 * np.median(error):.2g} % off; "
                f"{coverage(error, sigma[given])}"
            )
            name = f"{title}: {kind}group velocities within 10 %, in %"
            report(name, 100 * np.mean(error < 0.1), detail=detail)
    ratio, sigma = np.transpose(spacings)
    if (given := np.isfinite(ratio)).any():
        error = np.abs(ratio[given] - 1)
        detail = (
            f"{given.sum()} given; worst {100 * error.max():.2g}; {coverage(error, sigma[given])}"
        )
        report(
            f"{title}: resonance spacing, median error in %", 100 * np.median(error), detail=detail
        )


def fluctuations(seeds) -> None:
    """Compare δn/n in four ranges of k, behind circuits of 1.6 MHz and tips of 0.2 mm."""
    probe = {"tip_diameter_mm": 0.2, "shunt_ohm": 1e3, "capacitance_f": 99.5e-12}
    probe["mean_current_a"], errors = 2e-3, []
    thruster = {"corner1_hz": 1.6e6, "corner2_hz": 1.6e6, "tip_diameter_mm": 0.2}
    edges = [0, 2000, 6000, 10_000, 14_000]
    for seed in seeds:
        world = random_world(seed, wavenumber="full", knee_hz=2e6).changed(thruster=thruster)
        curves = curves_of(inverted(world, calibration={"probe1": probe, "probe2": probe}))
        modes = true_modes(world)
        squares = (world.signal_rms_v * modes.amplitude / 2) ** 2 / 2  # Over the mean of 2 V.
        true = np.histogram(np.hypot(*modes.k_rad_m.T), edges, weights=squares)[0]
        k, seen = np.nan_to_num([curves.k_rad_m, curves.points.dn_over_n**2])
        ratios = np.histogram(k, edges, weights=seen)[0] / true
        errors.append(np.sqrt([seen.sum() / squares.sum(), *ratios]) - 1)
    total, *ranges = (100 * each[np.abs(each).argmax()] for each in np.transpose(errors))
    detail = f"between the wavenumbers {edges}: {np.round(ranges, 1)}"
    report("δn/n of all waves, worst error in %", abs(total), at_most=15, detail=detail)


def breathing() -> None:
    for swing in 0.3, 0:
        thruster = {
            "breathing_power": 3,
            "breathing_wander": 0.08,
            "breathing_density_swing": swing,
        }
        waves = {"wavenumber": "full", "knee_hz": 2e6}
        world = {"seed": FIRST_SEED, "signal_rms_v": 0.05, "waves": waves, "thruster": thruster}
        with tempfile.TemporaryDirectory() as folder:
            run = probelab.run_scan(
                probelab.Settings().changed(simulation=world), Path(folder, "r")
            )
            cycle = probelab.analyze_breathing(run.folder, magnetic_field_t=0.015)
            print(probelab.fit_plasma(run.folder, magnetic_field_t=0.015).verdict)
        density = cycle.swings["density_m3"]
        error = 100 * abs(density.amplitude - swing)
        level = swing * np.sinc(1 / 8) * np.cos(np.radians(cycle.cycle_phase_deg))
        parts = coverage(cycle.cycle_density_m3 - 2e17 * (1 + level), cycle.cycle_density_sigma_m3)
        detail = f"{density}; parts {parts}"
        report(f"error of a {swing:.0%} swing, in points", error, at_most=6, detail=detail)


def main(count: int) -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + count)
    plane = [(world, inverted(world)) for world in map(random_world, seeds)]
    turbulent = [(world, inverted(world, ALONG)) for world in map(turbulent_world, seeds)]
    for title, cases in ("plane waves", plane), ("turbulent waves", turbulent):
        plasmas(title, cases)
        group_velocities(title, cases)
    worlds = [random_world(seed, dispersion="ion_acoustic") for seed in seeds]
    acoustic = [(world, inverted(world)) for world in worlds]
    models = [fitted(*case)[0].model for case in acoustic]
    report("ion-acoustic plasmas called so", models.count("ion_acoustic"), at_least=count)
    group_velocities("ion-acoustic waves", acoustic)
    fluctuations(seeds)
    breathing()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plasmas", type=int, default=20)
    main(parser.parse_args().plasmas)
