"""The three ways in which a VISA library reaches an instrument over TCP."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Callable

from probelab_simulators.emulators.device import Device


class Transport(ABC):
    """The framing of one connection."""

    def __init__(self, device: Device, send: Callable[[bytes], None]) -> None:
        self._device = device
        self._send = send
        self._input = bytearray()

    def feed(self, data: bytes) -> None:
        """Take the bytes that have arrived, if any, and send what is ready."""
        self._input += data
        self._consume()
        self._device.tick()
        self._flush()

    @abstractmethod
    def _consume(self) -> None: ...

    @abstractmethod
    def _flush(self) -> None: ...

    def _take(self, count: int) -> bytes:
        taken = bytes(self._input[:count])
        del self._input[:count]
        return taken

    def _deliver(self, message: bytes) -> None:
        """Pass on a framed message, whose end stands for a terminator."""
        for part in self._device.split(message.decode("latin-1") + "\n")[0]:
            self._device.receive(part)


class RawSocket(Transport):
    """A bare byte stream, which also stands in for a serial line."""

    def _consume(self) -> None:
        messages, rest = self._device.split(self._input.decode("latin-1"))
        self._input[:] = rest.encode("latin-1")
        for message in messages:
            self._device.receive(message)

    def _flush(self) -> None:
        for piece, _ in self._device.output():
            self._send(piece)


class Vicp(Transport):
    """LeCroy's frames: flags, version, sequence number, a spare byte and the payload's length."""

    PORT = 1861
    _HEADER = struct.Struct(">BBBxI")
    _DATA, _CLEAR, _END = 0x80, 0x10, 0x01
    _sequence = 0
    _message = b""

    def _consume(self) -> None:
        while len(self._input) >= self._HEADER.size:
            flags, _, sequence, length = self._HEADER.unpack_from(self._input)
            if len(self._input) < self._HEADER.size + length:
                return
            self._message += self._take(self._HEADER.size + length)[self._HEADER.size :]
            if flags & self._CLEAR:
                self._device.clear()
            if flags & self._END:
                message, self._message, self._sequence = self._message, b"", sequence
                self._deliver(message)
                self._flush()

    def _flush(self) -> None:
        held = b""  # The last piece carries the end flag, so each waits for the next.
        for piece, last in self._device.output():
            if held:
                flags = self._DATA | (self._END if last else 0)
                self._send(self._HEADER.pack(flags, 1, self._sequence, len(held)) + held)
            held = piece


class Vxi11(Transport):
    """The core channel of VXI-11: ONC RPC calls in which the client asks for each reply."""

    _CREATE_LINK, _WRITE, _READ, _CLEAR, _DESTROY_LINK = 10, 11, 12, 15, 23
    _UNSUPPORTED, _TIMED_OUT = 8, 15
    _COUNT_REACHED, _END = 1, 4
    _LARGEST_READ = 2**20
    _ARGUMENTS = 40  # Length of a call's header with null credentials.
    _unread = memoryview(b"")
    _in_reply = False

    def _consume(self) -> None:
        while len(self._input) >= 4:
            length = int.from_bytes(self._input[:4]) & 0x7FFFFFFF
            if len(self._input) < 4 + length:
                return
            call = self._take(4 + length)[4:]
            result = self._call(int.from_bytes(call[20:24]), call[self._ARGUMENTS :])
            accepted = call[:4] + _words(1, 0, 0, 0, 0)
            self._send(_words(0x80000000 | len(accepted) + len(result)) + accepted + result)

    def _flush(self) -> None:
        """Send nothing: a VXI-11 instrument never speaks unasked."""

    def _call(self, procedure: int, arguments: bytes) -> bytes:
        if procedure == self._CREATE_LINK:
            return _words(0, 1, 0, self._LARGEST_READ)
        if procedure == self._READ:
            return self._read(min(int.from_bytes(arguments[4:8]), self._LARGEST_READ))
        if procedure not in (self._WRITE, self._CLEAR, self._DESTROY_LINK):
            return _words(self._UNSUPPORTED)
        # As IEEE 488.2 has it, a new message discards an unread reply.
        self._device.clear()
        self._unread, self._in_reply = memoryview(b""), False
        if procedure != self._WRITE:
            return _words(0)
        length = int.from_bytes(arguments[16:20])
        self._deliver(arguments[20 : 20 + length])
        return _words(0, length)

    def _read(self, count: int) -> bytes:
        self._refill()
        data, self._unread = bytes(self._unread[:count]), self._unread[count:]
        if not data:
            return _words(self._TIMED_OUT, 0, 0)
        self._refill()
        reason = self._COUNT_REACHED * (len(data) == count) | self._END * (not self._in_reply)
        return _words(0, reason, len(data)) + data + bytes(-len(data) % 4)

    def _refill(self) -> None:
        if not self._unread:
            for piece, last in self._device.output():
                self._unread, self._in_reply = memoryview(piece), not last
                if piece or last:
                    return


def _words(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)
