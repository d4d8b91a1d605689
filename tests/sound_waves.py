"""A scan that is quick to simulate, and whose convergence depends on the dwell."""

from tests.support import small_settings

POINTS = [(3, 0), (4.6, 11), (3.4, 24), (5, 37), (3.9, 52), (3.1, 63), (4.8, 77), (3.7, 90)]


def sound_settings(snr=3, **changes):
    """Eight configurations of 1 ms, with waves in the first two of three bands."""
    return small_settings(
        layout={"points": POINTS},
        acquisition={"duration_s": 1e-3, "sample_rate_hz": 1e7},
        analysis={
            "segment_samples": 100,
            "f_max_hz": 3e6,
            "k_max_rad_m": 4000,
            "band_edges_hz": [0, 1e6, 2.3e6, 3e6],
        },
        simulation={"snr": snr, "waves": {"modes": 40, "k_min_rad_m": 500, "k_max_rad_m": 3000}},
    ).changed(**changes)


def fading_settings(direction_deg=90, length_mm=3, **changes):
    """The grid and turbulent ion-acoustic waves, on a stage that reaches 1.2 mm and 185°."""
    waves = {"coherence_length_mm": length_mm, "spread_deg": 25, "direction_deg": direction_deg}
    return sound_settings(
        10,
        layout={"points": [], "order": "informative"},
        motion={"linear": {"offset_mm": 1.2}, "rotary": {"max_deg": 185}},
        simulation={
            "waves": waves | {"dispersion": "ion_acoustic", "knee_hz": 2e6, "linewidth_hz": 5e4}
        },
    ).changed(**changes)
