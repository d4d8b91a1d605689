import socket
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest
import pyvisa
from hypothesis import given, strategies as st

from probelab.plugin import InstrumentError, PassingFaultError, VisaLink, VisaSettings
from probelab.settings import Faults
from probelab_simulators.emulators.device import Device
from probelab_simulators.emulators.server import serve
from tests.drivers.rigs import impatient
from tests.support import wait_until

SOCKET, VXI11, VICP = (
    "TCPIP::192.0.2.1::1::SOCKET",
    "TCPIP::192.0.2.1::INSTR",
    "VICP::192.0.2.1::INSTR",
)
every_transport = pytest.mark.parametrize("address", [SOCKET, VXI11, VICP])


class Parrot(Device):
    """Answers each query with the pieces that the test has put in `answer`."""

    keeps_replies = True

    def __init__(self):
        super().__init__()
        self.answer, self.heard = [], []

    def split(self, received):
        *messages, rest = received.split("\n")
        return list(filter(None, messages)), rest

    def execute(self, message):
        self.heard.append(message)
        common = {"*IDN?": "ACME,Parrot,0,1.0\n", "*OPC?": "1\n"}
        if message.endswith("?"):
            self.reply(common.get(message, self.answer))


@contextmanager
def linked(address=SOCKET, timeout_s=20):
    parrot = Parrot()
    with serve(parrot, VisaSettings(address=address), Faults()) as replaced:
        link = VisaLink(VisaSettings(**replaced, timeout_s=timeout_s), "parrot")
        with closing(link):
            link.open()
            yield link, parrot


def assert_transfers(link, parrot, payload, prefix=b""):
    size = str(len(payload))
    parrot.answer = [prefix + f"#{len(size)}{size}".encode(), payload, b"\n"]
    assert b"".join(link.query_block("DATA?", len(payload))) == payload
    assert link.query("*OPC?") == "1"


@every_transport
def test_payloads_with_line_feeds_transfer_whole(address):
    with linked(address) as (link, parrot):
        awkward = st.sampled_from([b"\n", b"\r\n", b"#", b"\0", b"\xff", b"#15", b"\n" * 300])

        @given(
            st.lists(awkward | st.binary(min_size=1), min_size=1), st.sampled_from([b"", b"DAT1,"])
        )
        def check(parts, prefix):
            assert_transfers(link, parrot, b"".join(parts), prefix)

        check()


@every_transport
def test_exact_multiples_of_every_chunk_size_transfer_whole(address):
    noise = np.random.default_rng(0).bytes(2**23)
    with linked(address) as (link, parrot):
        # Less 10, it is the whole reply that is a multiple.
        for size in (4096, 20480, 2**17, 2**20 - 10, 2**20, 2**22, 2**22 + 2, 2**23):
            assert_transfers(link, parrot, noise[:size])


@every_transport
@pytest.mark.parametrize(
    "answer",
    [b"#14abc\n", b"#14abcde\n", b"#12ab\n", b"#0abcd\n", b"#2x4abcd\n", b"no data\n", b"x" * 99],
)
def test_a_block_that_is_not_as_announced_yields_nothing(address, answer):
    with linked(address) as (link, parrot), impatient(link):
        parrot.answer = [answer]
        with pytest.raises(PassingFaultError, match="The parrot at"):
            next(link.query_block("DATA?", 4))


@every_transport
def test_a_hang_up_in_mid_block_is_noticed_without_a_time_out(address):
    with linked(address, timeout_s=600) as (link, parrot):
        parrot.answer, parrot.next_fault = [b"#18", b"abcdefgh", b"\n"], "dropped_connection"
        with pytest.raises(PassingFaultError, match="cannot be reached"):
            list(link.query_block("DATA?", 8))


@every_transport
@pytest.mark.parametrize("query", ["LEVEL?", "*IDN?", "*OPC?"])
def test_a_late_reply_never_answers_a_later_query(address, query):
    with linked(address) as (link, parrot):
        parrot.answer, parrot.next_fault = [b"7\n"], "late_reply"
        with impatient(link), pytest.raises(PassingFaultError, match="in time"):
            link.query(query)
        with pytest.raises(PassingFaultError, match="not connected"):
            link.query("LEVEL?")
        link.open()
        assert link.identify() == "ACME,Parrot,0,1.0"
        parrot.answer = [b"8\n"]
        assert link.query_number("LEVEL?") == 8


def test_a_command_in_mid_download_is_refused():
    with linked() as (link, parrot):
        parrot.answer = [b"#75000000", bytes(5_000_000), b"\n"]
        next(link.query_block("DATA?", 5_000_000))
        with pytest.raises(PassingFaultError, match="middle of a download"):
            link.query("*OPC?")


@pytest.mark.parametrize("answer", [b"nan\n", b"1,2\n", b"\n", b"\xff\x1b[2J\n"])
def test_a_reply_that_is_no_number_is_a_fault_shown_as_plain_text(answer):
    with linked() as (link, parrot):
        parrot.answer = [answer]
        with pytest.raises(PassingFaultError, match=r"^[ -~]*$"):
            link.query_number("LEVEL?")


def test_an_interrupt_finds_a_new_connection_when_the_peer_has_silently_closed():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(20)
        address = f"TCPIP::127.0.0.1::{server.getsockname()[1]}::SOCKET"
        link = VisaLink(VisaSettings(address=address), "stage")
        link.open()
        server.accept()[0].close()
        wait_until(link._session.is_hung_up)
        link.interrupt("STOP")
        with server.accept()[0] as connection:
            assert connection.recv(99) == b"STOP\n"


def test_commands_are_paced(monkeypatch):
    with linked() as (link, _):
        pauses, link._gap_s = [], 0.05
        monkeypatch.setattr(time, "sleep", pauses.append)
        link.write("A", "B")
        assert pauses == [0.05, 0.05]


@pytest.mark.parametrize("form", ["TCPIP::127.0.0.1::{}::SOCKET", "TCPIP::127.0.0.1,{}::INSTR"])
def test_an_address_where_nothing_listens_is_named(form):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        link = VisaLink(
            VisaSettings(address=form.format(reserved.getsockname()[1]), timeout_s=0.2), "scope"
        )
        with pytest.raises(PassingFaultError, match=r"scope at TCPIP::127.*Check the address"):
            link.open() or link.identify()


def test_a_missing_vendor_library_is_a_lasting_error(monkeypatch):
    def missing(library):
        raise OSError(f"no {library}")

    monkeypatch.setattr(pyvisa, "ResourceManager", missing)
    link = VisaLink(VisaSettings(address="my_alias", backend="vendor"), "scope")
    with pytest.raises(InstrumentError, match=r"no @ivi.*pyvisa-py") as caught:
        link.open()
    assert not isinstance(caught.value, PassingFaultError)


def test_bytes_that_usb_hands_over_unasked_are_kept(monkeypatch):
    with linked() as (link, _):
        transfers = iter([b"#14ab", b"cd\nfirst\nsec", b"ond\n"])
        monkeypatch.setattr(link._session._resource, "read_bytes", lambda *_, **__: next(transfers))
        assert b"".join(link.query_block("DATA", 4)) == b"abcd"
        assert [link.read_line(), link.read_line()] == ["first", "second"]


def test_an_absent_usb_device_may_come_back(monkeypatch):
    def absent(*_, **__):
        raise ValueError("No device found.")

    monkeypatch.setattr(pyvisa.ResourceManager, "open_resource", absent)
    with pytest.raises(PassingFaultError, match="the cable and the power"):
        VisaLink(VisaSettings(address="USB0::1::2::3::INSTR"), "scope").open()
