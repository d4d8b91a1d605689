"""Keeping signals and closing terminals from ending a program before its hardware is safe."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

_ENDING = "SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"
_CONSOLE_ENDS = 2, 5, 6  # Windows: the terminal closes, the user logs off, the PC shuts down.

_turn = threading.Condition()
_unsuspendable: set[object] = set()
_awaiting_input = threading.Event()


def ending_signals() -> list[signal.Signals]:
    """Return the signals that ask a program to end, but none that `nohup` or the like turns off."""
    signals = [getattr(signal, name) for name in _ENDING if hasattr(signal, name)]
    return [s for s in signals if s == signal.SIGINT or signal.getsignal(s) != signal.SIG_IGN]


@contextmanager
def aborting_on_signals(abort: Callable[[], None], *, pass_on: bool = False) -> Iterator[None]:
    """Have whatever would end the program call `abort` instead, and Ctrl-Z wait its turn.

    With `pass_on`, any signal but Ctrl-C takes its usual course once the block has ended. Only
    the main thread can catch signals; a closing Windows terminal is caught on any.
    """
    received: list[int] = []

    def handle(number: int, _frame: object) -> None:
        received.append(number)
        # A handler interrupts the main thread, which may hold a lock that `abort` needs.
        threading.Thread(target=abort).start()
        if _awaiting_input.is_set():
            raise KeyboardInterrupt

    handlers: dict[int, Callable[[int, object], None]] = dict.fromkeys(ending_signals(), handle)
    if sys.platform != "win32" and signal.getsignal(signal.SIGTSTP) == signal.SIG_DFL:
        handlers[signal.SIGTSTP] = _suspend
    try:
        with _outlasting_the_console(abort), ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for number, handler in handlers.items():
                    before = signal.signal(number, handler)
                    stack.callback(signal.signal, number, before or signal.SIG_DFL)
            yield
    finally:
        for number in set(received) - {signal.SIGINT} if pass_on else ():
            signal.raise_signal(number)


@contextmanager
def unsuspended() -> Iterator[None]:
    """Put Ctrl-Z off until the end of this block, which must not be on the main thread."""
    token = object()
    with _turn:
        _unsuspendable.add(token)
    try:
        yield
    finally:
        with _turn:
            _unsuspendable.remove(token)
            _turn.notify_all()


@contextmanager
def interruptible() -> Iterator[None]:
    """Have a caught signal also raise KeyboardInterrupt, since nothing else ends an `input`."""
    _awaiting_input.set()
    try:
        yield
    finally:
        _awaiting_input.clear()


def _suspend(number: int, _frame: object) -> None:
    with _turn:
        _turn.wait_for(lambda: not _unsuspendable)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        signal.signal(number, _suspend)


def _on_console_event(abort: Callable[[], None], over: threading.Event, event: int) -> bool:
    """Windows ends the process when this returns, or about 5 s after the event."""
    if event in _CONSOLE_ENDS:
        abort()
        over.wait()
    return False


@contextmanager
def _outlasting_the_console(abort: Callable[[], None]) -> Iterator[None]:
    over = threading.Event()
    on_event = partial(_on_console_event, abort, over)
    with ExitStack() as stack:
        if sys.platform == "win32":
            import ctypes

            on_event = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_event)
            ctypes.windll.kernel32.SetConsoleCtrlHandler(on_event, True)
            stack.callback(ctypes.windll.kernel32.SetConsoleCtrlHandler, on_event, False)
        stack.callback(over.set)
        yield
