from probelab import save_settings
from tests.support import small_settings

TEMPERATURES_EV = {90: 16, 300: 25, 400: 36}
THREE_RUNS = """\
settings = "lab.toml"
[[runs]]
name = "300V"
run.operating_point.discharge_voltage_v = 300
[[runs]]
name = "350V"
run.operating_point.discharge_voltage_v = 350
[[runs]]
name = "400V"
run.operating_point.discharge_voltage_v = 400
"""


def sound(**changes):
    """Strong ion sound at 60° from the y axis, resolved in about 30 bins."""
    points = [(3, 0), (3.7, 20), (4.6, 35), (3.2, 50), (5, 62), (4.1, 75), (3.4, 90), (4.8, 88)]
    waves = {"modes": 200, "k_min_rad_m": 150, "k_max_rad_m": 2500, "direction_deg": 60}
    return small_settings(
        layout={"points": points},
        acquisition={"duration_s": 1e-3, "sample_rate_hz": 2e7, "trigger": {"timeout_s": 60}},
        analysis={"segment_samples": 400, "k_max_rad_m": 6000, "grid_points": 201},
        simulation={"snr": 100, "waves": waves},
    ).changed(**changes)


def write_campaign(folder, text=THREE_RUNS, settings=None):
    save_settings(settings or small_settings(), folder / "lab.toml")
    (folder / "day.toml").write_text(text, encoding="utf-8")
    return folder / "day.toml"
