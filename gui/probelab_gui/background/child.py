"""The inside of a child process: each job on a thread of its own."""

import threading
import traceback
from collections.abc import Callable, Iterator
from importlib import import_module
from queue import SimpleQueue
from typing import Any

from probelab.common import (
    AbortedError,
    ProbelabError,
    aborting_on_signals,
    ending_signals as ending_signals,
)
from probelab_gui.background.messages import Advance, Channel, Kind, Message

_NO_MORE = object()


class Context:
    """A running job's line to the window."""

    def __init__(self, number: int, send: Callable[[Message], None]) -> None:
        self._number = number
        self._send = send
        self._lock = threading.RLock()
        self._cancelled = False
        self._on_cancel: list[Callable[[], None]] = []
        self._orders: SimpleQueue[Any] = SimpleQueue()

    def tell(self, event: object) -> None:
        """Send an event that must arrive."""
        self._send(Message(Kind.EVENT, self._number, event))

    def show(self, snapshot: object) -> None:
        """Send an event that the window may skip once it has a later one of the same type."""
        self._send(Message(Kind.SNAPSHOT, self._number, snapshot))

    def progress(self, doing: str, share: float) -> None:
        """Report progress, or raise AbortedError if the job is cancelled."""
        if self._cancelled:
            raise AbortedError("Cancelled.")
        self.show(Advance(doing, share))

    def on_cancel(self, action: Callable[[], None]) -> None:
        """Have `action` called on cancelling, or now if that is past. It must not wait."""
        with self._lock:
            self._on_cancel.append(action)
            if self._cancelled:
                action()

    def orders(self) -> Iterator[Any]:
        """Yield the window's orders as they come, until the job is cancelled or over."""
        while (order := self._orders.get()) is not _NO_MORE and not self._cancelled:
            yield order

    def receive(self, order: object) -> None:
        """Queue an order for the job."""
        self._orders.put(order)

    def cancel(self) -> None:
        """End the job as soon as it can."""
        with self._lock:
            # A second stop command could halt the probes on their way out of the plume.
            actions, self._cancelled = [] if self._cancelled else self._on_cancel, True
            for action in actions:
                action()
        self._orders.put(_NO_MORE)

    def run(self, task: Callable[["Context"], object]) -> None:
        """Do the job, and send its value or its error."""
        try:
            self._send(Message(Kind.DONE, self._number, task(self)))
        except BaseException as error:
            self._send(Message(Kind.FAILED, self._number, as_message(error)))
        finally:
            self._orders.put(_NO_MORE)


def as_message(error: BaseException) -> ProbelabError:
    """Return any error as one to show. One that is a fault of ours is also printed in full."""
    if isinstance(error, AbortedError):
        return AbortedError(str(error))
    if isinstance(error, ProbelabError | OSError):
        return ProbelabError(str(error))
    traceback.print_exception(error)
    return ProbelabError(f"Something unexpected went wrong: {error!r}.")


def serve(pipe: Any, module: str) -> None:
    """Do jobs until the window quits or dies; then cancel them, which stops the motors."""
    channel = Channel(pipe)
    jobs: dict[int, tuple[Context, threading.Thread]] = {}

    def cancel_all() -> None:
        for context, _thread in list(jobs.values()):
            context.cancel()

    def run(number: int, context: Context, task: Callable[[Context], object]) -> None:
        context.run(task)
        del jobs[number]

    def obey() -> None:
        for message in channel:
            if message.kind is Kind.QUIT:
                break
            if message.kind is Kind.TASK:
                context = Context(message.job, channel.send)
                thread = threading.Thread(target=run, args=(message.job, context, message.content))
                jobs[message.job] = context, thread
                thread.start()
            elif job := jobs.get(message.job):
                job[0].cancel() if message.kind is Kind.CANCEL else job[0].receive(message.content)

    with aborting_on_signals(cancel_all):
        try:
            import_module(module)
            obey()
        finally:
            cancel_all()
            for _context, thread in list(jobs.values()):
                thread.join()
            channel.close()
