"""Opening a PyVISA resource, and making up for what pyvisa-py's TCP sessions lack."""

import select
import socket
from contextlib import suppress
from functools import cache
from typing import Any

import pyvisa
from pyvisa.constants import ControlFlow, InterfaceType
from pyvisa.resources import MessageBasedResource, SerialInstrument

from probelab.common import InstrumentError
from probelab.instruments.visa.settings import SerialSettings, VisaSettings

_LIBRARIES = {"pyvisa-py": "@py", "vendor": "@ivi"}
_CHUNK_BYTES = 2**20
# pyvisa-py spends a VXI-11 time-out too fast when one read takes many round trips.
_VXI11_CHUNK_BYTES = 2**17


class _WatchfulSocket(socket.socket):
    """Raises when the peer has closed. pyvisa-py would wait out its time-out, pyvicp for ever."""

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if data := super().recv(size, flags):
            return data
        raise ConnectionResetError("the instrument closed the connection")

    def recv_into(self, buffer: Any, nbytes: int = 0, flags: int = 0) -> int:
        if count := super().recv_into(buffer, nbytes, flags):
            return count
        raise ConnectionResetError("the instrument closed the connection")


class _Unprinted(bytes):
    def __repr__(self) -> str:
        return f"<{len(self)} bytes>"


class _Vxi11Socket(_WatchfulSocket):
    """pyvisa-py formats all that it receives for a debug log, which takes most of a download."""

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        return _Unprinted(super().recv(size, flags))


class Session:
    """One open resource. Its methods raise whatever the back end raises."""

    def __init__(self, settings: VisaSettings, timeout_s: float) -> None:
        self._socket: socket.socket | None = None
        self._mode: tuple[float, bool] | None = None
        self._surplus = b""
        timeout_ms = round(1e3 * timeout_s)
        try:
            resource = _manager(settings.backend).open_resource(
                settings.address, open_timeout=timeout_ms
            )
        except ValueError as error:
            # So pyvisa-py says that a USB device is absent, which may pass, and that an interface
            # needs another package, which will not.
            if "no device found" in str(error).lower():
                raise
            raise InstrumentError(f"Cannot open {settings.address}: {error}") from error
        try:
            if not isinstance(resource, MessageBasedResource):
                raise InstrumentError(f"{settings.address} is not an instrument that takes text.")
            self._resource = resource
            resource.timeout, resource.chunk_size = timeout_ms, _CHUNK_BYTES
            if isinstance(resource, SerialInstrument) and isinstance(settings, SerialSettings):
                resource.baud_rate = settings.baud_rate
                resource.flow_control = (
                    ControlFlow.rts_cts if settings.rts_cts else ControlFlow.none
                )
            self._improve_socket()
        except BaseException:
            resource.close()
            raise

    def write(self, data: bytes) -> None:
        """Send bytes as they are."""
        self._resource.write_raw(data)

    def read(self, count: int, timeout_s: float, *, line: bool = False) -> bytes:
        """Read `count` bytes, or with `line` stop early at a line feed or the message's end."""
        data, self._surplus = self._surplus, b""
        if len(data) < count and not (line and b"\n" in data):
            data += self._receive(count - len(data), timeout_s, line)
        # Over USB, pyvisa-py can hand over more than was asked for.
        end = (line and data.find(b"\n", 0, count) + 1) or count
        self._surplus = data[end:]
        return data[:end]

    def _receive(self, count: int, timeout_s: float, line: bool) -> bytes:
        if self._mode != (timeout_s, line):
            self._mode = timeout_s, line
            self._resource.timeout = 1e3 * timeout_s
            # With a terminator set, each line feed in a block would end a low-level read.
            self._resource.read_termination = "\n" if line else None
        return self._resource.read_bytes(count, break_on_termchar=line)

    def discard_input(self, quiet_s: float, limit_s: float) -> None:
        """Drop old replies: by a device clear, or on a byte stream by reading until it is quiet."""
        resource = self._resource
        if resource.interface_type == InterfaceType.vicp:
            return  # Its replies are numbered, and pyvicp's clear can sleep for 100 s.
        with suppress(pyvisa.VisaIOError):
            if isinstance(resource, SerialInstrument) or resource.resource_class == "SOCKET":
                for _ in range(round(limit_s / quiet_s)):
                    self.read(_CHUNK_BYTES, quiet_s)
            else:
                resource.clear()
        self._surplus = b""

    def is_hung_up(self) -> bool:
        """Return whether the peer is known to have closed. A write would still seem to succeed.

        No other thread may be reading.
        """
        if self._socket is None:
            return False
        try:
            if select.select([self._socket], [], [], 0)[0]:
                self._socket.recv(1, socket.MSG_PEEK)
        except (OSError, ValueError):
            return True
        return False

    def close(self) -> None:
        """Release the resource. Never raises."""
        with suppress(Exception):
            self._resource.close()
        if self._socket:
            self._socket.close()

    def _improve_socket(self) -> None:
        """Reach into a pyvisa-py TCP session, which has no public way to do any of this."""
        session = getattr(self._resource.visalib, "sessions", {}).get(self._resource.session)
        client = getattr(session, "interface", None)
        if session and self._replace_socket(session, "interface", _WatchfulSocket):
            session.max_recv_size = _CHUNK_BYTES  # A raw socket reads 4,096 bytes at a time.
        elif self._replace_socket(client, "sock", _Vxi11Socket):
            self._resource.chunk_size = _VXI11_CHUNK_BYTES
        else:
            self._replace_socket(client, "_socket", _WatchfulSocket)  # VICP.

    def _replace_socket(self, holder: object, name: str, kind: type[socket.socket]) -> bool:
        plain = getattr(holder, name, None)
        if not isinstance(plain, socket.socket):
            return False
        timeout_s = plain.gettimeout()
        self._socket = kind(plain.family, plain.type, fileno=plain.detach())
        setattr(holder, name, self._socket)
        self._socket.settimeout(timeout_s)
        # Nagle's algorithm would hold a stop back until the last command is acknowledged.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return True


@cache
def _manager(backend: str) -> pyvisa.ResourceManager:
    """Return the back end's one manager. Closing it would close every driver's resource."""
    try:
        return pyvisa.ResourceManager(_LIBRARIES[backend])
    except (OSError, ValueError) as error:
        raise InstrumentError(
            f"The {backend} VISA library does not load ({str(error).strip()}). Install one, such "
            'as NI-VISA, or set backend = "pyvisa-py".'
        ) from error
