import re
from dataclasses import replace
from pathlib import Path

import pytest

from probelab import Settings
from probelab.plugin import Scene, check_digitizer, check_stage
from probelab_simulators.digitizer import SimulatedDigitizer
from probelab_simulators.stage import SimulatedStage
from tests.drivers.rigs import FEW_MODES, emulated

GUIDE = Path(__file__).parents[2] / "docs" / "plugins.md"


def joined(driver_class):
    driver = driver_class(driver_class.settings_model())
    driver.join(Scene(Settings().changed(simulation={"waves": FEW_MODES})))
    return driver


class Stale(SimulatedDigitizer):
    """Never takes a second capture."""

    def arm(self, wait):
        if not self.has_record():
            super().arm(wait)


class Short(SimulatedDigitizer):
    """Loses a sample."""

    def read_blocks(self):
        return (replace(block, codes=block.codes[1:]) for block in super().read_blocks())


class Boastful(SimulatedDigitizer):
    """Reports the rate that it was asked for."""

    def configure(self, request):
        super().configure(replace(request, sample_rate_hz=125e6))
        return request


class Relative(SimulatedStage):
    """Takes positions for distances."""

    def start_move(self, axis, position):
        super().start_move(axis, self.position(axis) + position)


def test_the_simulator_conforms():
    digitizer, stage = joined(SimulatedDigitizer), joined(SimulatedStage)
    check_digitizer(digitizer)
    check_stage(stage, "linear", 2.0)
    assert len(digitizer._bench.shots) == 4


@pytest.mark.parametrize(
    ("flawed", "promise"),
    [(Stale, "a new record"), (Short, "exactly the record's length"), (Boastful, "at the rate")],
)
def test_a_flawed_digitizer_is_told_which_promise_it_broke(flawed, promise):
    with pytest.raises(AssertionError, match=promise):
        check_digitizer(joined(flawed))


def test_a_flawed_stage_is_told_which_promise_it_broke():
    with pytest.raises(AssertionError, match="reach the position 2"):
        check_stage(joined(Relative), "linear", 2.0)


def test_the_guides_driver_passes_the_guides_test():
    driver, test = re.findall(r"```python\n(.*?)```", GUIDE.read_text(encoding="utf-8"), re.S)[:2]
    with emulated("newport") as (stage, bench):
        address = stage._link._settings.address
        test = re.sub("from my_stage .*", "", re.sub('TCPIP[^"]*', address, test))
        names = {"__name__": "my_stage"}
        exec(driver + test, names)
        names["test_my_stage_conforms"]()
        assert bench.motors["linear"].homed
