"""The stage drivers on PyVISA's serial resources."""

import os
import sys

import pytest

from probelab.plugin import check_stage
from probelab_drivers.newport import Newport
from tests.drivers.rigs import STAGES, emulated

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs serial URLs and ptys")


@pytest.mark.parametrize("name", STAGES)
def test_a_driver_conforms_through_pyserial(name):
    with emulated(name) as (stage, bench):
        port = stage._link._settings.address.split("::")[2]
        address = f"ASRLsocket://127.0.0.1:{port}::INSTR"
        settings = stage.settings_model.checked(STAGES[name] | {"address": address})
        check_stage(type(stage)(settings), "linear", 2.0)
        assert bench.motors["linear"].homed


def test_a_port_gets_its_familys_line_settings_and_a_stop_after_closing():
    import termios

    master, slave = os.openpty()
    stage = Newport(Newport.settings_model(address=f"ASRL{os.ttyname(slave)}::INSTR"))
    stage._link.open()
    _, _, flags, _, speed, _, _ = termios.tcgetattr(slave)
    stage.close()
    stage.stop()
    sent = os.read(master, 100)
    for descriptor in (master, slave):
        os.close(descriptor)
    assert (speed, bool(flags & termios.CRTSCTS), sent) == (termios.B19200, True, b"ST\r")
