import pytest

from probelab import run_scan
from tests.campaigns.days import TEMPERATURES_EV, sound


@pytest.fixture(scope="session")
def day(tmp_path_factory):
    """Three dry runs whose sound speed rises with the voltage. Tests must not change them."""
    folder = tmp_path_factory.mktemp("day")
    for volts, electron_ev in TEMPERATURES_EV.items():
        point = {"discharge_voltage_v": volts, "gas": "=xenon $_$"}
        plasma = {"electron_temperature_ev": electron_ev}
        settings = sound(run={"operating_point": point}, simulation={"plasma": plasma})
        run_scan(settings, folder / f"{volts}V")
    return folder
