"""The one link through which every driver talks to its instrument."""

import math
import re
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from pyvisa import VisaIOError
from pyvisa.constants import StatusCode

from probelab.common import InstrumentError, PassingFaultError
from probelab.instruments.control import impatient, patience_s
from probelab.instruments.visa.session import Session
from probelab.instruments.visa.settings import VisaSettings
from probelab.instruments.visa.transcript import transcribe

_PIECE_BYTES = 2**20
_SLOWEST_BYTES_S = 2e6
_LONGEST_LINE = 4096
_LONGEST_PREFIX = 64
_QUIET_S = 0.02
_BLOCK_QUIET_S, _BLOCK_PATIENCE_S = 0.25, 60.0
_IDENTITY = r"[A-Za-z][ -~]{3,},[ -~]+,[ -~]*,[ -~]+$"


class VisaLink:
    """Commands, replies and binary blocks over one VISA resource.

    Any time-out, lost connection or garbled reply closes the link and raises PassingFaultError,
    so that a late reply is never taken for the answer to the next question. Around a command and
    your own reading of its reply, hold the lock `exchange`.
    """

    def __init__(
        self, settings: VisaSettings, name: str, *, terminator: str = "\n", gap_s: float = 0.0
    ) -> None:
        """`terminator` ends each command, and `gap_s` is a pause after each that has no reply."""
        self.name = f"The {name} at {settings.address}"
        self.exchange = threading.RLock()
        """Hold this across a command and the reading of its reply."""
        self._label = name
        self._settings = settings
        self._terminator = terminator
        self._gap_s = gap_s
        self._wire = threading.RLock()  # Never held during a read, so `interrupt` gets it at once.
        self._session: Session | None = None
        self._was_opened = False
        self._in_block = False
        self._last_command = ""

    def impatient(self, seconds: float) -> AbstractContextManager[None]:
        """Shorten the time-out within a block, for a query that may get no answer."""
        return impatient(seconds)

    def open(self) -> None:
        """Connect afresh, and drop any replies that are left from before."""
        with self.exchange:
            with self._wire:
                self.close()
                self._session, self._was_opened = self._connect(), True
            with self._guarded() as session:
                session.discard_input(_QUIET_S, self._timeout_s)

    def close(self) -> None:
        """Disconnect. Never raises."""
        with self._wire:
            session, self._session, self._in_block = self._session, None, False
            if session:
                session.close()

    def write(self, *commands: str) -> None:
        """Send commands that get no reply."""
        with self.exchange:
            for command in commands:
                self._send(command)
                if self._gap_s:
                    time.sleep(self._gap_s)

    def query(self, command: str) -> str:
        """Send a command and return its line of reply, stripped."""
        with self.exchange:
            self._send(command)
            return self.read_line()

    def query_number(self, command: str) -> float:
        """Send a command and return its reply, which must be one finite number."""
        reply = self.query(command)
        with suppress(ValueError):
            if math.isfinite(number := float(reply)):
                return number
        raise self.garbled(reply)

    def query_until(self, command: str, pattern: str) -> re.Match[str]:
        """Send a command, and skip lines until one holds the pattern.

        Instruments answer in order, so this also skips every reply that is still on its way.
        """
        with self.exchange:
            self._send(command)
            deadline = time.monotonic() + self._timeout_s
            while True:
                data = self._read_to_line_feed()
                match = re.search(pattern, data.decode("latin-1").strip())
                if match and data.endswith(b"\n"):
                    return match
                if time.monotonic() > deadline:
                    raise self.garbled(data)

    def identify(self) -> str:
        """Get in step with an IEEE 488.2 instrument, and return its answer to *IDN?."""
        with self.exchange:
            self._send("*IDN?")
            if not self._read_to_line_feed().isascii():
                # An old block is still coming, and reading it line by line would take minutes.
                with self._guarded() as session:
                    session.discard_input(_BLOCK_QUIET_S, _BLOCK_PATIENCE_S)
            # Two different questions, since a late reply may itself be an identity.
            self.query_until("*IDN?", _IDENTITY)
            self.query_until("*OPC?", r"^(\*OPC |\+)?1$")
            return self.query("*IDN?").removeprefix("*IDN ")

    def read_line(self) -> str:
        """Return the next line, stripped."""
        data = self._read_to_line_feed()
        if not data.endswith(b"\n"):
            raise self.garbled(data)
        return data.decode("latin-1").strip()

    def read_bytes(self, count: int, extra_s: float = 0.0) -> bytes:
        """Return exactly `count` bytes, whatever they hold."""
        with self._guarded() as session:
            return self._heard(session.read(count, self._timeout_s + extra_s))

    def query_block(
        self,
        command: str,
        size: int,
        *,
        trailer: bytes = b"\n",
        at_most: bool = False,
        header_unit: int = 1,
    ) -> Iterator[bytes]:
        """Send a command, and yield the IEEE 488.2 block that it returns, in even pieces.

        The block must hold `size` bytes, or with `at_most` an even number from 2 up to that. The
        last piece comes only once the trailer has shown that no byte is missing. `header_unit`
        is the bytes that the header counts as one.
        """
        with self.exchange:
            self._send(command)
            left = header_unit * self.read_block_header(size / _SLOWEST_BYTES_S)
            if left != size and not (at_most and 0 < left < size and left % 2 == 0):
                raise self.fault(f"offered {left:,} bytes for {command}, not {size:,}")
            self._in_block = True
        while left:
            count = min(left, _PIECE_BYTES)
            piece = self.read_bytes(count, count / _SLOWEST_BYTES_S)
            left -= count
            if not left:
                if (end := self.read_bytes(len(trailer))) != trailer:
                    raise self.garbled(end)
                self._in_block = False
            yield piece

    def read_block_header(self, extra_s: float = 0.0) -> int:
        """Return the length in `#<digits><length>`, which may follow an echoed command."""
        prefix = self.read_bytes(1, extra_s)
        while not prefix.endswith(b"#"):
            if len(prefix) > _LONGEST_PREFIX or prefix.endswith(b"\n"):
                raise self.garbled(prefix)
            prefix += self.read_bytes(1, extra_s)
        digits = self.read_bytes(1)
        length = self.read_bytes(int(digits)) if digits in b"123456789" else b""
        if not length.isdigit():
            raise self.garbled(prefix + digits + length)
        return int(length)

    def interrupt(self, command: str) -> None:
        """Send a command now: while another thread awaits a reply, or on a new connection.

        Nothing is sent before the first `open`.
        """
        data = (command + self._terminator).encode("ascii")
        with self._wire:
            if not self._was_opened:
                return
            transcribe(self._label, ">", data)
            with suppress(Exception):
                if self._session and not self._is_hung_up(self._session):
                    self._session.write(data)
                    return
            self.close()
            session = self._connect()
            try:
                session.write(data)
            except Exception as error:
                raise self.fault(f"did not take {command!r} ({error})") from error
            finally:
                # Closing on unread input resets the connection, which can lose the command.
                with suppress(Exception):
                    session.discard_input(_QUIET_S, _QUIET_S)
                session.close()

    def fault(self, symptom: str) -> PassingFaultError:
        """Close the link, and return the error to raise."""
        self.close()
        transcribe(self._label, "!", symptom.encode())
        return PassingFaultError(f"{self.name} {symptom}.")

    def garbled(self, reply: str | bytes) -> PassingFaultError:
        """Close the link, and return the error for a reply that makes no sense."""
        return self.fault(f"answered {self._last_command!r} with {reply[:60]!a}")

    def _is_hung_up(self, session: Session) -> bool:
        # A thread in an exchange sees a hang-up by itself, and closes the link.
        if not self.exchange.acquire(blocking=False):
            return False
        try:
            return session.is_hung_up()
        finally:
            self.exchange.release()

    def _connect(self) -> Session:
        try:
            return Session(self._settings, self._timeout_s)
        except InstrumentError:
            raise
        except Exception as error:  # The back ends raise many types, bare Exception among them.
            raise self.fault(
                f"cannot be opened ({error}). Check the address, the cable and the power"
            ) from error

    def _send(self, command: str) -> None:
        if self._in_block:
            raise self.fault("was left in the middle of a download")
        self._last_command = command
        with self._wire, self._guarded() as session:
            data = (command + self._terminator).encode("ascii")
            transcribe(self._label, ">", data)
            session.write(data)

    def _read_to_line_feed(self) -> bytes:
        with self._guarded() as session:
            return self._heard(session.read(_LONGEST_LINE, self._timeout_s, line=True))

    def _heard(self, data: bytes) -> bytes:
        transcribe(self._label, "<", data)
        return data

    @property
    def _timeout_s(self) -> float:
        return patience_s(self._settings.timeout_s)

    @contextmanager
    def _guarded(self) -> Iterator[Session]:
        """Yield the session, and turn whatever the back end raises into a passing fault."""
        if (session := self._session) is None:
            raise PassingFaultError(f"{self.name} is not connected.")
        try:
            yield session
        except Exception as error:
            if isinstance(error, VisaIOError) and error.error_code == StatusCode.error_timeout:
                raise self.fault(f"did not answer {self._last_command!r} in time") from error
            raise self.fault(
                f"cannot be reached ({error}). Check the address, the cable and the power"
            ) from error
        except BaseException:
            self.close()  # After Ctrl-C the reply is still on its way.
            raise
