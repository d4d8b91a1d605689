"""Transcripts of what each emulator accepts, refuses and gets wrong on purpose."""

from types import SimpleNamespace

import pytest

from probelab.instruments import Scene
from probelab_simulators.bench import Bench
from probelab_simulators.emulators.keysight import InfiniiVision
from probelab_simulators.emulators.lecroy import Maui
from probelab_simulators.emulators.newport import Esp
from probelab_simulators.emulators.siglent import Sds
from probelab_simulators.emulators.tektronix import Mso
from probelab_simulators.emulators.transports import RawSocket
from probelab_simulators.emulators.velmex import Vxm
from probelab_simulators.emulators.zaber import Chain
from tests.support import small_settings, wait_until

MOTOR = SimpleNamespace(
    axis=1, device=1, motor=1, steps_per_unit=100, back_off_steps=50, home_switch="negative"
)
WIRING = SimpleNamespace(address="ASRL3::INSTR", motors={"linear": MOTOR})


@pytest.fixture
def bench():
    return Scene(small_settings()).shared(Bench)


def talk(device, terminator, *messages):
    """Send messages, letting each move or capture end, and return all that comes back."""
    replies, bench = [], device.bench
    wire = RawSocket(device, replies.append)
    for message in messages:
        wire.feed((message + terminator).encode())
        wait_until(lambda: not bench.motors["linear"].moving)
        wait_until(lambda: all(shot.complete for shot in bench.shots))
        wire.feed(b"")
    return b"".join(replies).decode("latin-1")


@pytest.mark.parametrize(
    ("scope", "messages", "expected"),
    [
        (Mso, ["ch1:sca 0.5", "CH1:SCALE?"], ":CH1:SCALE 5.0000000000E-01\n"),
        (
            Mso,
            ["CH1:SCAL?", "HEAD 0", "*ESR?", "ALLEV?"],
            '32\n113,"Undefined header; CH1:SCAL?"\n',
        ),
        (Mso, ["HEAD 0", "TRIG:FORC", "ALLEV?"], '0,"No events to report - queue empty"\n'),
        (Mso, ["HOR:MODE:RECO 5000", "*ESR?"], "16\n"),
        (
            Mso,
            ["HEAD 0", "HOR:MODE MAN", "HOR:MODE:SAMPLER 1e8", "HOR:MODE:SAMPLER?"],
            "1.2500000000E+08\n",
        ),
        (Mso, ["CURVE?"], ""),
        (InfiniiVision, [":ACQ:SRAT:ANAL 1e8", ":SYST:ERR?"], '-221,"Settings conflict"\n'),
        (InfiniiVision, [":CHAN1:IMP FIFTY", ":CHAN1:IMP?", ":SYST:ERR?"], 'FIFT\n+0,"No error"\n'),
        (Maui, ["*IDN?"], "*IDN LECROY,HDO6104,EMULATED,9.6.0\n"),
        (Maui, ["CHDR OFF", "NOPE?", "CMR?", "CMR?"], "1\n0\n"),
        (Maui, ["CHDR OFF", "C1:WF? DAT1"], "DAT1,#9000000000\n"),
        (Sds, [":CHAN1:PROB 1", ":SYST:ERR?"], '-224,"Illegal parameter value"\n'),
        (Sds, [":CHAN1:SCAL 0.2", ":CHAN1:SCAL?"], "1.00E+00\n"),
        (Sds, [":CHAN1:SWIT ON", ":CHAN1:SCAL 0.49", ":CHAN1:SCAL?"], "2.00E-01\n"),
        (Sds, [":TRIG:STOP", ":ACQ:MMAN FSR", ":ACQ:MMAN?", ":SYST:ERR?"], 'AUTO\n0,"No error"\n'),
        (Sds, [":TRIG:EDGE:SOUR C3", ":TRIG:EDGE:SOUR?"], "LINE\n"),
        (Sds, [":TRIG:STOP", ":TRIG:MODE SING", *[":TRIG:STAT?"] * 2], "Stop\nArm\n"),
        (Sds, [":WAV:DATA?"], "C1:WF DAT2,#9000000000\n\n"),
    ],
)
def test_a_scope_answers_as_its_family_does(bench, scope, messages, expected):
    assert talk(scope(bench), "\n", *messages) == expected


def test_a_tektronix_ignores_an_early_force_and_keeps_a_stale_stop_index(bench):
    scope = Mso(bench)
    set_up = "HEAD 0;DIS:GLO:CH1:STATE 1;HOR:MODE MAN;HOR:MODE:RECO 5000;TRIG:A:LEV:CH1 9"
    talk(scope, "\n", set_up, "ACQ:STOPA SEQ", "ACQ:STATE 1", "TRIG FORC")
    assert talk(scope, "\n", *["TRIG:STATE?"] * 2) == "ARMED\nREADY\n"
    assert talk(scope, "\n", "TRIG FORC", "ACQ:STATE?", "WFMO:NR_P?") == "0\n1250\n"


def test_a_keysight_gives_only_screen_points_outside_raw_mode(bench):
    scope = InfiniiVision(bench)
    talk(scope, "\n", ":CHAN1:DISP 1", ":WAV:POIN MAX", ":SING", *[":OPER:COND?"] * 3)
    assert talk(scope, "\n", ":WAV:PRE?").split(",")[2] == "+62500"
    assert talk(scope, "\n", ":WAV:POIN:MODE RAW", ":WAV:PRE?").split(",")[2] == "+2500000"


@pytest.mark.parametrize(
    ("controller", "terminator", "messages", "expected"),
    [
        (Esp, "\r", ["1PA1", "TB?"], "113, 451322, MOTOR NOT ENABLED\r\n"),
        (
            Esp,
            "\r",
            ["1MO;1PA1e-1", "PA1", "4TP", "1PA", "1TS", *["TE?"] * 5],
            "7\r\n37\r\n9\r\n38\r\n6\r\n",
        ),
        (Esp, "\r", ["1MO;1PA99", "1MD?", "TE?", "1TP"], "1\r\n106\r\n0.00000\r\n"),
        (Esp, "\n", ["VE?"], ""),
        (Chain, "\n", ["/1 1 move abs 5"], "@01 1 RJ IDLE WR BADDATA:"),
        (Chain, "\n", ["/1 1 get pos:AC"], "@01 1 OK IDLE WR 0:"),
        (Chain, "\n", ["/1 1 7 fly"], "@01 1 07 RJ IDLE WR BADCOMMAND:"),
        (Chain, "\n", ["/1 1 get pos:AD", "/2 1 get pos"], ""),
        (Vxm, "", ["V", "C,IA1M100,R", "X", "F", "V", "X"], "JR+0000000\r"),
        (Vxm, "", ["E", "V"], "VR"),
        (Vxm, "", ["F", "C,I1M30,R", "I1M5,R", "", "X"], "^^+0000065\r"),
        (Vxm, "", ["F", "C,I1M0,R", "X"], "^+0001180\r"),
        (Vxm, "", ["F", "C,O1,IA1M-999,R", "X", "C,IA1M-0,R", "X"], "O^-0000070\r^+0000000\r"),
    ],
)
def test_a_controller_answers_as_its_family_does(bench, controller, terminator, messages, expected):
    replies = talk(controller(bench, WIRING), terminator, *messages)
    assert (replies[:-4] if expected.endswith(":") else replies) == expected
