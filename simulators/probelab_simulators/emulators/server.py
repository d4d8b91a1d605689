"""Serving an emulated instrument on loopback."""

import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from probelab.instruments.visa import VisaSettings
from probelab.settings import Faults
from probelab_simulators.emulators.device import Device, HangUpError
from probelab_simulators.emulators.transports import RawSocket, Transport, Vicp, Vxi11

_TICK_S = 0.02
_TIMEOUT_WITH_FAULTS_S = 1.0
_VICP_TRIES = 8


@contextmanager
def serve(device: Device, settings: VisaSettings, faults: Faults) -> Iterator[dict[str, object]]:
    """Serve a device, and yield the settings that lead a driver to it.

    The configured address is never opened. It only picks the transport, so that a rehearsal
    takes the same path through the VISA library as the real scan.
    """
    listener, transport, address = _listen(settings.address.upper())
    overrides: dict[str, object] = {"address": address, "backend": "pyvisa-py"}
    if faults != Faults():
        overrides["timeout_s"] = min(settings.timeout_s, _TIMEOUT_WITH_FAULTS_S)
    server = _Server(device, listener, transport)
    server.start()
    try:
        yield overrides
    finally:
        server.closing.set()
        server.join()


def _listen(configured: str) -> tuple[socket.socket, type[Transport], str]:
    if configured.startswith("VICP"):
        # VICP's port is fixed, so dry runs keep apart by address. macOS has only 127.0.0.1.
        for _ in range(_VICP_TRIES):
            host = ".".join(["127", *(str(1 + secrets.randbelow(254)) for _ in range(3))])
            with suppress(OSError):
                return socket.create_server((host, Vicp.PORT)), Vicp, f"VICP::{host}::INSTR"
    listener = socket.create_server(("127.0.0.1", 0))
    port = listener.getsockname()[1]
    if configured.startswith(("TCPIP", "VICP")) and not configured.endswith("SOCKET"):
        return listener, Vxi11, f"TCPIP::127.0.0.1,{port}::inst0::INSTR"
    return listener, RawSocket, f"TCPIP::127.0.0.1::{port}::SOCKET"


class _Server(threading.Thread):
    """Talks to one client at a time, as the instruments do."""

    def __init__(self, device: Device, listener: socket.socket, transport: type[Transport]) -> None:
        super().__init__(name=f"{type(device).__name__} emulator", daemon=True)
        self.closing = threading.Event()
        self._device = device
        self._listener = listener
        self._transport = transport

    def run(self) -> None:
        with self._listener:
            self._listener.settimeout(_TICK_S)
            while not self.closing.is_set():
                with suppress(OSError, HangUpError), self._listener.accept()[0] as connection:
                    self._converse(connection)

    def _converse(self, connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.settimeout(_TICK_S)
        if not self._device.keeps_replies:
            self._device.clear()
        transport = self._transport(self._device, partial(self._send, connection))
        while not self.closing.is_set():
            data = b""
            with suppress(TimeoutError):
                if not (data := connection.recv(2**16)):
                    return
            transport.feed(data)

    def _send(self, connection: socket.socket, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            if self.closing.is_set():
                raise HangUpError
            with suppress(TimeoutError):
                rest = rest[connection.send(rest) :]
