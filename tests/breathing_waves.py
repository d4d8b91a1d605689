"""A scan that is quick to simulate, of ion-acoustic waves in a plasma that breathes."""

from tests.support import small_settings


def breathing_settings(swing=0.3):
    """Ten configurations of 4 ms, in which the density swings at a wandering 12 kHz."""
    spacings_mm = 2.2, 2.43, 2.61, 2.87, 3.05, 3.4, 3.75, 4.1, 4.62, 5
    return small_settings(
        layout={"points": [(mm, 90 - 25 * (n % 3)) for n, mm in enumerate(spacings_mm)]},
        acquisition={"duration_s": 4e-3, "sample_rate_hz": 1.2e7},
        analysis={"segment_samples": 200, "f_max_hz": 4.2e6, "k_max_rad_m": 10_000},
        simulation={
            "snr": 100,
            "signal_rms_v": 0.04,
            "plasma": {"density_m3": 5e16},
            "waves": {
                "dispersion": "ion_acoustic",
                "modes": 300,
                "k_min_rad_m": 500,
                "k_max_rad_m": 7000,
                "knee_hz": 3e6,
            },
            "thruster": {
                "breathing_hz": 12e3,
                "breathing_power": 2,
                "breathing_wander": 0.05,
                "breathing_density_swing": swing,
            },
        },
    )
