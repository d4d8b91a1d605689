import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from probelab import Settings
from probelab.plugin import (
    CaptureSetup,
    Channel,
    Scene,
    Trigger,
    VisaSettings,
    check_digitizer,
    check_stage,
)
from probelab_simulators.digitizer import SimulatedDigitizer
from probelab_simulators.stage import SimulatedStage
from tests.drivers.rigs import FEW_MODES, assert_true_samples, emulated, set_up

DOCS = Path(__file__).parents[2] / "docs"


def joined(driver_class, **options):
    driver = driver_class(driver_class.settings_model(**options))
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
    driver = (DOCS / "examples/my_stage.py").read_text("utf-8")
    (test,) = re.findall(r"```python\n(.*?)```", (DOCS / "plugins.md").read_text("utf-8"), re.S)
    with emulated("newport") as (stage, bench):
        address = stage._link._settings.address
        test = re.sub("from my_stage .*", "", re.sub('TCPIP[^"]*', address, test))
        names = {"__name__": "my_stage"}
        exec(driver + test, names)
        names["test_my_stage_conforms"]()
        assert bench.motors["linear"].homed


def rewriting(codes=lambda codes: codes, scale=lambda scale: scale, dtype=None):
    class Flawed(SimulatedDigitizer):
        """Decodes wrongly."""

        def describe_record(self):
            record = super().describe_record()
            return replace(
                record, scales=tuple(map(scale, record.scales)), dtype=dtype or record.dtype
            )

        def read_blocks(self):
            return (replace(block, codes=codes(block.codes)) for block in super().read_blocks())

    return Flawed


class OneInput(SimulatedDigitizer):
    """Reads both probes from the first input."""

    def read_blocks(self):
        first = [block for block in super().read_blocks() if block.probe == 0]
        return (replace(block, probe=probe) for probe in (0, 1) for block in first)


@pytest.mark.parametrize("bits", [8, 12, 16])
@pytest.mark.parametrize(
    ("flawed", "promise"),
    [
        (OneInput, "its own input"),
        (rewriting(lambda codes: codes.byteswap()), "byte order"),
        (rewriting(lambda codes: codes.view("u2"), dtype=np.uint16), "sign"),
        (rewriting(lambda codes: codes ^ np.int16(-0x8000)), "sign"),
        (rewriting(lambda codes: ~codes), "sign"),
        (rewriting(scale=lambda scale: replace(scale, gain_v=-scale.gain_v)), "sign"),
        (rewriting(scale=lambda scale: replace(scale, offset_v=0.0)), "offset"),
        (rewriting(scale=lambda scale: replace(scale, offset_v=-scale.offset_v)), "offset"),
    ],
)
def test_wrong_decoding_is_caught(flawed, promise, bits):
    with pytest.raises(AssertionError, match=promise):
        check_digitizer(joined(flawed, bits=bits))


@pytest.mark.parametrize("range_v", [0.3, 0.8, 2, 200])
def test_a_sound_digitizer_passes_with_a_signal_of_any_size(range_v):
    channels = Channel(input=1, range_v=range_v), Channel(input=2, range_v=range_v)
    digitizer = joined(SimulatedDigitizer)
    check_digitizer(digitizer, CaptureSetup(1e8, 20_000, channels, Trigger()))
    assert len(digitizer._bench.shots) >= 4


def test_the_guides_digitizer_conforms_and_gives_true_samples():
    names = {"__name__": "my_scope"}
    exec((DOCS / "examples/my_scope.py").read_text("utf-8"), names)
    with emulated("tektronix") as (built_in, bench):
        scope = names["MyScope"](VisaSettings(address=built_in._link._settings.address))
        check_digitizer(scope)
        set_up(scope, bench)
        assert_true_samples(scope, bench)
        scope.close()
