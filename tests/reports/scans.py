from tests.support import small_settings


def short_scan(**changes):
    """Nine configurations of 0.2 ms, enough to resolve the strong waves below 1 MHz."""
    return small_settings(
        acquisition={"duration_s": 2e-4},
        layout={"points": [(mm, deg) for mm in (3, 3.7, 5) for deg in (0, 35, 90)]},
        analysis={"segment_samples": 2000, "f_max_hz": 5e5, "k_max_rad_m": 28_600},
        simulation={"waves": {"modes": 200}},
    ).changed(**changes)
