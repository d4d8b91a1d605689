"""How well the plasma, the group velocity and the breathing cycle are recovered.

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
from probelab.physics import true_modes
from tests.plasmas import inverted, random_world

FIRST_SEED = 9000
TOLERANCES = {"drift_velocity_m_s": 0.03, "density_m3": 0.15, "electron_temperature_ev": 0.2}


def fitted(world):
    inversion, plasma, start = inverted(world), world.plasma, time.process_time()
    held = {"ion_mass_u": plasma.ion_mass_u, "magnetic_field_t": plasma.magnetic_field_t}
    return inversion, fit_relations(inversion, held), time.process_time() - start


def group_errors(world, inversion) -> np.ndarray:
    curves, modes = curves_of(inversion), true_modes(world)
    k, group = np.hypot(*modes.k_rad_m.T), curves.points.group_velocity_m_s
    true = np.interp(curves.k_rad_m, k, 2 * np.pi * np.gradient(modes.frequency_hz, k))
    return np.abs(group / true - 1)[np.isfinite(group)]


def plasmas(count: int) -> None:
    errors, sigmas, seconds, groups = [], [], [], []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        world = random_world(seed)
        inversion, fit, took = fitted(world)
        true = np.array([getattr(world.plasma, name) for name in TOLERANCES])
        found = np.full((3, 2), np.nan)
        if fit.model == "edi":
            found = np.array([[*vars(fit.parameters[name]).values()] for name in TOLERANCES])
        errors.append(np.abs(found[:, 0] / true - 1))
        sigmas.append(found[:, 1] / true)
        seconds.append(took)
        groups.append(group_errors(world, inversion))
    within = np.less(errors, [*TOLERANCES.values()]).all(axis=1)
    report("plasmas within all three tolerances", within.sum(), at_least=0.9 * count)
    for name, error, sigma in zip(
        TOLERANCES, np.transpose(errors), np.transpose(sigmas), strict=True
    ):
        covered = f"within 1σ {np.sum(error < sigma)}, within 2σ {np.sum(error < 2 * sigma)}"
        worst = f"worst {100 * error.max():.2g}"
        report(f"{name}, median error in %", 100 * np.median(error), detail=f"{worst}; {covered}")
    report("slowest fit, CPU seconds", max(seconds), at_most=20)
    group = np.concatenate(groups)
    detail = f"of {len(group)}; median error {100 * np.median(group):.2g} %"
    report("group velocities within 10 %, in %", 100 * np.mean(group < 0.1), detail=detail)
    seeds = range(FIRST_SEED, FIRST_SEED + count // 3)
    models = [fitted(random_world(seed, dispersion="ion_acoustic"))[1].model for seed in seeds]
    report("ion-acoustic plasmas called so", models.count("ion_acoustic"), at_least=len(seeds))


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
        density = cycle.swings["density_m3"]
        error = 100 * abs(density.amplitude - swing)
        report(f"error of a {swing:.0%} swing, in points", error, at_most=6, detail=str(density))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plasmas", type=int, default=20)
    plasmas(parser.parse_args().plasmas)
    breathing()
